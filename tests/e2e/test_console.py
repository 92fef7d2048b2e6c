"""The web console, used as a person would."""
import pytest

from browser import Browser
from contents import BUCKET, fill, listed, read
from harness import random_bytes, wait_for

MARKUP = "<img src=x onerror=document.title='ran'>"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    made = Browser(tmp_path_factory.mktemp("downloads"))
    yield made
    made.driver.quit()


def test_the_overview_needs_a_key_and_follows_a_failing_drive(browser, store):
    fill(store)
    browser.sign_in(store, secret_key="wrong")
    browser.sees("signature")
    assert "drive-0" not in browser.text()
    browser.sign_in(store)
    browser.sees("All data survives 2 more drive failures")
    store.destroy(3)
    store.http("GET", f"/{BUCKET}/first/300000")
    for text in ("All data survives 1 more drive failure", "degraded", "offline", "≤"):
        browser.sees(text)


def test_objects_are_uploaded_inspected_downloaded_and_deleted(browser, store, tmp_path):
    (tmp_path / "ü (1)+.bin").write_bytes(body := random_bytes(300_000))
    browser.sign_in(store, host="127.0.0.1")
    browser.click("Buckets")
    browser.find("main input").send_keys(BUCKET + "\n")
    browser.click(BUCKET)
    browser.find("input[type=file]").send_keys(str(tmp_path / "ü (1)+.bin"))
    browser.click("Download", beside="ü (1)+.bin")
    assert read(store.s3(), "ü (1)+.bin") == body
    saved = browser.downloads / "ü (1)+.bin"
    wait_for(lambda: saved.exists() and saved.read_bytes() == body, "the download")
    browser.click("ü (1)+.bin")
    browser.sees("at 4+2: it survives 2 more drive failures")
    assert all(str(drive) in browser.text() for drive in store.drives)

    store.http("PUT", f"/{BUCKET}/up/../x", b"meant")
    store.http("PUT", f"/{BUCKET}/x", b"not meant")
    for label in (BUCKET, "up/", "../", "Delete"):
        browser.click(label)
    browser.click("Delete", beside="Cancel")
    browser.sees("There is nothing here")
    assert set(listed(store.s3())) == {"x", "ü (1)+.bin"}


def test_a_bucket_is_rolled_back_from_its_timeline(browser, store):
    objects = fill(store)
    browser.sign_in(store)
    browser.click("Buckets")
    browser.click("Timeline", beside=BUCKET)
    browser.sees("Snapshots")
    browser.find("main input").send_keys("before-the-script\n")
    browser.sees("Browse")
    store.s3().delete_object(Bucket=BUCKET, Key="first/5000")
    store.s3().put_object(Bucket=BUCKET, Key=MARKUP, Body=b"")
    browser.click("Roll back", beside="before-the-script")
    browser.sees(MARKUP)
    browser.sees("first/5000")
    browser.click("Roll back", beside="Cancel")
    wait_for(lambda: set(listed(store.s3())) == set(objects), "the rollback")


def test_a_snapshot_named_like_a_version_is_not_taken_for_it(browser, store):
    objects = fill(store)
    store.cli("snapshot", "create", BUCKET, "1")
    store.s3().delete_object(Bucket=BUCKET, Key="first/5000")
    browser.sign_in(store)
    browser.click("Buckets")
    browser.click("Timeline", beside=BUCKET)
    browser.click("Roll back", beside="Browse")
    browser.click("Roll back", beside="Cancel")
    wait_for(lambda: set(listed(store.s3())) == set(objects), "the rollback")


def test_names_stay_text_and_stored_pages_cannot_reach_the_console(browser, store):
    s3 = store.s3()
    s3.create_bucket(Bucket=BUCKET)
    s3.put_object(Bucket=BUCKET, Key=MARKUP, Body=b"")
    s3.put_object(Bucket=BUCKET, Key="page.html", ContentType="text/html", ACL="public-read",
                  Body=b"<body><script>document.body.append('my origin is ' + origin)</script>")
    browser.sign_in(store)
    browser.click("Buckets")
    browser.click(BUCKET)
    browser.click(MARKUP)
    browser.sees("0 B at 4+2")
    assert MARKUP in browser.text() and browser.driver.title == "Strew"
    assert browser.driver.execute_script("return localStorage.length + sessionStorage.length + document.cookie") == "0"
    browser.driver.get(browser.driver.current_url.partition("/-/")[0] + f"/{BUCKET}/page.html")
    browser.sees("my origin is null")


def test_a_user_who_is_no_admin_gets_only_their_buckets(browser, store):
    fill(store)
    user = store.json("key", "add", "user")
    store.s3(user["access_key"], user["secret_key"]).create_bucket(Bucket="theirs")
    browser.sign_in(store, user["access_key"], user["secret_key"])
    browser.sees("theirs")
    assert BUCKET not in browser.text()
