"""A bucket's past in the console."""
import itertools
from datetime import datetime, timezone

import pytest
from selenium.webdriver.common.keys import Keys

from browser import MARKUP
from harness import wait_for

NUMBERS = itertools.count()
BEFORE = {"docs/a": b"good a", "docs/a.bak": b"good copy", "docs/b": b"good b", "top": b"good top"}


class Damaged:
    """A bucket that held BEFORE at `version`, until the key `vandal` overwrote, deleted and added objects."""

    def __init__(self, store):
        number = next(NUMBERS)
        self.store, self.s3, self.name, self.vandal = store, store.s3(), f"bucket-{number}", f"vandal-{number}"
        self.s3.create_bucket(Bucket=self.name)
        for key, body in BEFORE.items():
            self.s3.put_object(Bucket=self.name, Key=key, Body=body, Metadata={"kept": "yes"})
        latest = store.json("history", self.name)["versions"][0]
        self.version, self.time = latest["version"], datetime.fromisoformat(latest["time"])
        self.key = store.json("key", "add", self.vandal, "--allow", f"{self.name}:write")
        # The timeline has one entry for each second.
        wait_for(lambda: datetime.now(timezone.utc) > self.time, "the next second")
        other = store.s3(self.key["access_key"], self.key["secret_key"])
        for key in ("docs/a", "docs/a.bak", "top", MARKUP):
            other.put_object(Bucket=self.name, Key=key, Body=b"bad")
        other.delete_object(Bucket=self.name, Key="docs/b")

    def contents(self, bucket=None):
        bucket = bucket or self.name
        return {one["Key"]: self.s3.get_object(Bucket=bucket, Key=one["Key"])["Body"].read()
                for one in self.s3.list_objects_v2(Bucket=bucket).get("Contents", [])}


@pytest.fixture
def bucket(shared_store):
    return Damaged(shared_store)


def test_the_past_is_browsed_along_the_timeline_and_an_object_and_a_folder_are_restored(browser, bucket):
    browser.sign_in(bucket.store, view="timeline", bucket=bucket.name)
    browser.click("Browse", beside="root")
    browser.click("docs/")
    browser.sees(f"As it was at version {bucket.version}", "by root")
    browser.click("Newer")
    browser.sees(f"by {bucket.vandal}")
    browser.run("document.querySelector('input[type=range]').focus()")
    browser.press(Keys.LEFT)
    browser.sees(f"As it was at version {bucket.version}")
    assert browser.focused() == "Timeline" and "Upload" not in browser.text()

    browser.click("a")
    browser.sees("good a")
    browser.click("Restore")
    browser.agree("Restore")
    browser.sees("Restored 1 object")
    assert bucket.contents() == {"docs/a": b"good a", "docs/a.bak": b"bad", "top": b"bad", MARKUP: b"bad"}
    assert bucket.s3.head_object(Bucket=bucket.name, Key="docs/a")["Metadata"] == {"kept": "yes"}

    browser.click("docs")
    browser.click("Restore this folder")
    browser.sees("docs/b\tcomes back")
    browser.agree("Restore")
    browser.until(lambda: bucket.contents() == {**BEFORE, "top": b"bad", MARKUP: b"bad"}, "the folder")
    browser.click("Fork")
    browser.fill("Name", "forked")
    browser.agree("Fork")
    assert bucket.contents("forked") == BEFORE


def test_it_says_who_changed_what_and_undoes_one_keys_changes(browser, bucket):
    bucket.s3.put_object(Bucket=bucket.name, Key="top", Body=b"mended")
    browser.sign_in(bucket.store, view="object", bucket=bucket.name, key="docs/b")
    browser.sees("There is no such object now", f"deleted\t{bucket.vandal}", "written\troot")
    browser.click("View before")
    browser.sees("good b")
    browser.go(view="timeline", bucket=bucket.name)
    browser.sees(bucket.vandal)
    # The row above the last good version has the first of the damage.
    browser.run("""[...document.querySelectorAll('tr')].find((row) => row.cells[1].textContent === arguments[0])
                   .previousSibling.querySelector('a').click()""", str(bucket.version))
    browser.sees("docs/a\tchanged\t6 B → 3 B")
    browser.click(f"Undo what {bucket.vandal} did from here on")
    browser.sees(f"{MARKUP}\tgoes", "root has changed it since")
    browser.agree("Restore")
    browser.sees("Restored 4 objects. Left 1 object alone")
    assert bucket.contents() == {**BEFORE, "top": b"mended"}


def test_a_key_that_is_no_admin_goes_to_a_time_and_restores_from_it(browser, bucket):
    browser.command("Emulation.setTimezoneOverride", timezoneId="Asia/Kolkata")
    browser.sign_in(bucket.store, bucket.key, view="objects", bucket=bucket.name)
    browser.click("Go to a time")
    browser.fill("At this local time", "2020-01-01T00:00:01")
    browser.click("Go")
    browser.sees("before the bucket's history begins")
    local = datetime.fromtimestamp(bucket.time.timestamp() + 5.5 * 3600, timezone.utc)
    browser.fill("At this local time", f"{local:%Y-%m-%dT%H:%M:%S}")
    browser.agree("Go")
    browser.sees(f"As it was at {local:%Y-%m-%d %H:%M:%S} +0530")
    assert "Roll back" not in browser.text()
    browser.click("Select all")
    browser.click("Restore")
    browser.agree("Restore")
    browser.sees("Restored 4 objects")
    assert bucket.contents() == {**BEFORE, MARKUP: b"bad"}


def test_a_restore_from_the_timeline_keeps_to_its_prefix(browser, bucket):
    browser.sign_in(bucket.store, view="timeline", bucket=bucket.name)
    browser.click("Restore", beside="root")
    browser.fill("Only under this prefix", "docs/a")
    browser.agree("Show what would change")
    browser.agree("Restore")
    browser.sees("Restored 2 objects")
    assert bucket.contents() == {"docs/a": b"good a", "docs/a.bak": b"good copy", "top": b"bad", MARKUP: b"bad"}


def test_snapshots_are_taken_scheduled_rolled_back_to_and_removed(browser, bucket):
    browser.sign_in(bucket.store, view="objects", bucket=bucket.name, at=f"version:{bucket.version}")
    browser.click("Keep as a snapshot")
    browser.fill("Name", "1")  # which must not be taken for a version
    browser.agree("Take it")
    browser.click("Select docs/")
    browser.click("Restore")
    browser.agree("Restore")
    browser.sees("Restored 3 objects")
    browser.go(view="timeline", bucket=bucket.name)
    browser.click("Roll back", beside="Remove")
    browser.sees(f"{MARKUP}\tgoes", "top\tis put back as it was")
    browser.agree("Roll back")
    assert bucket.contents() == BEFORE
    browser.click("Browse", beside="Remove")
    browser.sees("As it was at snapshot 1", "docs/")
    browser.go(view="timeline", bucket=bucket.name)
    browser.click("Remove")
    browser.agree("Remove")
    assert bucket.store.json("snapshot", "list", bucket.name)["snapshots"] == []
    browser.click("Schedule")
    browser.fill("daily", 10)
    browser.agree("Save")
    browser.sees("The schedule keeps 10 daily")
