"""Mirrors in the console."""
from contents import BUCKET, check, fill
from harness import ACCESS_KEY, SECRET_KEY


def test_a_mirror_is_added_verified_mended_and_removed(browser, servers):
    store, other = servers.store(), servers.store()
    objects = fill(store)
    other.s3().create_bucket(Bucket=BUCKET)
    other.s3().put_object(Bucket=BUCKET, Key="in the way", Body=b"theirs")
    browser.narrow()
    browser.sign_in(store, view="mirrors")
    browser.click("Add a remote")
    for label, value in [("Name", "away"), ("Address", other.endpoint), ("Access key", ACCESS_KEY),
                         ("Secret key", SECRET_KEY)]:
        browser.fill(label, value)
    browser.agree("Add")
    browser.click("Add a mirror")
    browser.fill("Bucket", BUCKET)
    browser.fill("Bucket on the remote", BUCKET)
    browser.click("Add")
    browser.sees("Overwrite the target?")
    assert store.json("mirror", "list")["mirrors"] == []
    browser.agree("Overwrite")
    browser.sees(f"away/{BUCKET}", "current")
    assert browser.overflow() == []
    check(other, objects)

    other.s3().delete_object(Bucket=BUCKET, Key="first/5000")
    browser.click("Verify")
    browser.sees("first/5000", "is missing there")
    browser.agree("Close")
    browser.click("Edit")
    browser.agree("Save")
    store.cli("mirror", "wait", BUCKET)
    check(other, objects)

    browser.go(view="settings", bucket=BUCKET)
    browser.click("Delete this bucket")
    browser.sees(f"Its mirror deletes the objects in away/{BUCKET} too")
    browser.agree("Cancel")
    browser.click("Mirrors")
    for beside in ("Verify", "Change the key"):
        browser.click("Remove", beside=beside)
        browser.agree("Remove")
    assert store.json("mirror", "list")["mirrors"] == [] and store.json("remote", "list")["remotes"] == []
