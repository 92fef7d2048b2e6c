"""Running a store from the console: keys, buckets' settings, drives and nodes."""
import pytest
from botocore.exceptions import ClientError

from contents import BUCKET, fill
from harness import wait_for
from s3_support import MASTER_KEY


def may(store, key, method, path):
    return store.http(method, path, key=key)[0] == 200


def listed_bucket(store, name):
    return next(one for one in store.json("bucket", "list")["buckets"] if one["name"] == name)


def test_a_key_is_made_with_a_scope_changed_rotated_and_removed(browser, shared_store):
    store = shared_store
    for bucket in ("photos", "backups"):
        store.s3().create_bucket(Bucket=bucket)
    browser.sign_in(store, view="keys")
    browser.click("Add a key")
    browser.fill("Name", "no spaces")
    browser.click("Remove")
    browser.click("Add")
    browser.sees("Name at least one bucket")
    for bucket, prefix, access in [("photos", "", "read"), ("backups", "a:b/", "read and write")]:
        browser.click("Add a bucket")
        for label, value in [("Bucket", bucket), ("Prefix", prefix), ("May", access)]:
            browser.fill(label, value)
    browser.click("Add")
    browser.sees("A key's name has 1 to 64 letters")
    browser.fill("Name", "app")
    browser.fill("It expires", "After a time")
    browser.agree("Add")
    key = browser.value("Access key"), browser.value("Secret key")
    browser.agree("Close")
    browser.sees("read photos", "write backups/a:b/")
    assert may(store, key, "GET", "/photos") and not may(store, key, "PUT", "/photos/x")
    [made] = store.json("key", "list")["keys"]
    assert made["allow"] == ["photos:read", "backups/a:b/:write"] and made["expires"] and not made["admin"]

    browser.click("Edit")
    browser.find("dialog[open]")  # the page behind it has a button of the same name
    browser.click("Remove")
    browser.agree("Save")
    assert store.json("key", "list")["keys"] == [{**made, "allow": ["backups/a:b/:write"]}]
    browser.click("Rotate")
    browser.agree("Rotate")
    rotated = key[0], browser.value("Secret key")
    browser.agree("Close")
    assert may(store, rotated, "GET", "/") and not may(store, key, "GET", "/")
    browser.click("Remove")
    browser.agree("Remove")
    assert not may(store, rotated, "GET", "/")


def test_a_buckets_settings_are_changed(browser, servers):
    store = servers.store(env=MASTER_KEY)
    s3 = store.s3()
    store.cli("policy", "add", "WIDE", "3+3")
    fill(store)
    foreign = {"ID": "theirs", "Status": "Enabled", "Filter": {"Tag": {"Key": "k", "Value": "v"}},
               "Expiration": {"Days": 9}}
    s3.put_bucket_lifecycle_configuration(Bucket=BUCKET, LifecycleConfiguration={"Rules": [foreign]})
    browser.sign_in(store, view="buckets")
    browser.sees(f"{BUCKET}\t6\t4.3 MiB")
    browser.click("Settings")
    for setting, values, verb in [
            ("Storage policy", {"Store new objects under": "WIDE"}, "Save"),
            ("History", {"Keep every past state": "For a set time", "Time": 36, "Unit": "hours"}, "Save"),
            ("Quota", {"The bucket may hold": "Up to", "Quota": 1.5}, "Save"),
            ("Versioning", {}, "Turn on"), ("Encryption", {}, "Turn on")]:
        browser.click("Change", beside=setting)
        for label, value in values.items():
            browser.fill(label, value)
        browser.agree(verb)
    browser.sees("WIDE", "36 hours", "1.5 GiB", "Versioning\tOn", "On for new objects")
    now = listed_bucket(store, BUCKET)
    assert (now["policy"], now["history_seconds"], now["quota_bytes"]) == ("WIDE", 36 * 3600, 3 << 29)
    written = s3.put_object(Bucket=BUCKET, Key="new", Body=b"")
    assert written["VersionId"] and written["ServerSideEncryption"] == "AES256"

    browser.click("Add a policy")
    browser.click("Fill in: anyone may read every object")
    browser.agree("Save")
    browser.sees("Access public")
    assert store.http("GET", f"/{BUCKET}/new", signed=False)[0] == 200
    browser.click("Remove the policy")
    browser.agree("Remove")
    assert store.http("GET", f"/{BUCKET}/new", signed=False)[0] == 403

    browser.click("Add a rule")
    browser.fill("Delete", "older versions")
    browser.fill("Only under this prefix", "tmp/")
    browser.agree("Add")
    kept, added = s3.get_bucket_lifecycle_configuration(Bucket=BUCKET)["Rules"]
    assert kept == foreign
    assert (added["Filter"], added["NoncurrentVersionExpiration"]) == ({"Prefix": "tmp/"}, {"NoncurrentDays": 30})
    browser.click("Remove", beside="objects after 9 days")
    browser.agree("Remove")
    assert s3.get_bucket_lifecycle_configuration(Bucket=BUCKET)["Rules"] == [added]


def test_a_bucket_is_deleted_with_all_it_holds_undeleted_and_purged(browser, shared_store):
    store, s3 = shared_store, shared_store.s3()
    browser.sign_in(store, view="buckets")
    browser.click("Create a bucket")
    browser.fill("Name", "doomed")
    browser.click("Keep every version of each object")
    browser.agree("Create")
    for _ in range(2):
        assert s3.put_object(Bucket="doomed", Key="k", Body=b"x")["VersionId"]
    s3.create_multipart_upload(Bucket="doomed", Key="open")
    store.cli("snapshot", "create", "doomed", "held")
    browser.click("Settings")
    browser.click("Delete this bucket")
    browser.sees("has snapshots cannot be deleted")
    store.cli("snapshot", "remove", "doomed", "held", "--yes")
    browser.click("Delete this bucket")
    browser.fill("Type its name to go on", "dome")
    browser.click("Delete")
    browser.sees("That is not the name")
    assert len(s3.list_object_versions(Bucket="doomed")["Versions"]) == 2
    browser.fill("Type its name to go on", "doomed")
    browser.agree("Delete")
    browser.sees("Deleted the bucket doomed")
    with pytest.raises(ClientError):
        s3.head_bucket(Bucket="doomed")

    browser.click("Undelete")
    browser.fill("Name", "revived")
    browser.agree("Undelete")
    browser.click("Roll back", beside="2 objects")
    browser.agree("Roll back")
    assert s3.get_object(Bucket="revived", Key="k")["Body"].read() == b"x"

    s3.create_bucket(Bucket="brief")
    s3.delete_bucket(Bucket="brief")
    browser.click("Buckets")
    browser.click("Purge", beside="brief")
    browser.agree("Purge")
    assert store.json("bucket", "list")["deleted"] == []


def test_a_failed_drive_is_seen_replaced_and_forgotten(browser, store, tmp_path):
    fill(store)
    browser.sign_in(store)
    browser.sees("All data survives 2 more drive failures")
    store.destroy(3)
    store.http("GET", f"/{BUCKET}/first/300000")
    browser.sees("All data survives 1 more drive failure", "degraded", "offline")
    browser.click("Manage drives")
    browser.click("Drain", beside="drive-0")
    browser.click("Drain")
    browser.find("dialog [role=alert]:not(:empty)")  # too few would be left
    browser.agree("Cancel")
    browser.click("Pause repair")
    browser.agree("Pause")
    assert store.json("status")["repair"]["paused"]
    browser.click("Resume repair")
    browser.sees("Repair goes on")
    (tmp_path / "spare").mkdir()
    browser.click("Add a drive")
    browser.fill("Path", tmp_path / "spare")
    browser.agree("Add")
    browser.click("Abandon", beside="drive-3")
    browser.agree("Abandon")
    store.cli("repair", "wait")
    browser.click("Forget", beside="drive-3")
    browser.insist("Forget")
    browser.misses("drive-3")
    status = store.json("status")
    assert [drive["state"] for drive in status["drives"]] == ["online"] * 6
    browser.click("Scrub now")
    browser.sees("being read and checked")

    store.destroy(0, 1, 2, 4)
    wait_for(lambda: not store.ready(), "the quorum to go")
    browser.open(store)
    browser.sees("Too few drives answer")


def test_drives_and_nodes_are_drained_taken_back_and_removed(browser, servers):
    cluster = servers.cluster(names="abc", drives=2, policy="2+1")
    node = cluster["a"]

    def states(name):
        return [drive["state"] for drive in node.json("status")["drives"] if drive["node"] == name]

    browser.sign_in(node, view="drives")
    browser.click("Drain", beside="/b/0")
    browser.agree("Drain")
    wait_for(lambda: "abandoned" in states("b"), "the drain")
    browser.click("Take back", beside="/b/0")
    browser.insist("Take back")
    wait_for(lambda: states("b") == ["online"] * 2, "the drive's return")
    browser.click("Drain the node", beside="Node c")
    browser.agree("Drain")
    node.cli("repair", "wait")
    browser.click("Remove the node", beside="Node c")
    browser.insist("Remove")
    assert [one["name"] for one in node.json("node", "list")["nodes"]] == ["a", "b"]
