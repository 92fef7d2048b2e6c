"""Reading the past, restoring, undeleting and forking, through the commands and S3."""
import datetime
import hashlib
import json
import re
import shlex
import time

import pytest

from harness import random_bytes, wait_for
from test_history import contents, disk_use, error_of, fill

MIB = 1 << 20
FILES = {"docs/a": b"first a", "docs/b": random_bytes(300_000), "other": b"other"}


@pytest.fixture
def bucket(shared_store, request):
    name = re.sub("[^a-z]+", "-", request.node.name)[5:35].strip("-")
    shared_store.s3().create_bucket(Bucket=name)
    fill(shared_store.s3(), name, FILES)
    return name


def key_for(store, name, grant):
    made = store.json("key", "add", name, "--allow", grant)
    return store.s3(made["access_key"], made["secret_key"])


def version_of(store, bucket):
    return f"version:{store.json('diff', bucket, 'now')['to']['version']}"


def second_passed():
    """A whole second that is later than all that has happened, and earlier than all that will."""
    second = int(time.time()) + 2
    wait_for(lambda: time.time() > second + 0.3, "the second to pass")
    return datetime.datetime.fromtimestamp(second, datetime.timezone.utc)


def refused(store, *args):
    done = store.cli(*args, check=False)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1, done
    return done.stderr


def test_the_past_is_read_by_any_client_and_by_the_times_that_are_printed(shared_store, bucket):
    store, s3 = shared_store, shared_store.s3()
    reader = key_for(store, "past-reader", f"{bucket}/docs/:read")
    version = version_of(store, bucket)
    listed = store.cli("ls", f"{bucket}/docs/a", env={"TZ": "Asia/Kolkata"}).stdout
    told = store.cli("history", f"{bucket}/docs/a", env={"TZ": "America/New_York"}).stdout
    then = second_passed()
    s3.put_object(Bucket=bucket, Key="docs/a", Body=b"second a")
    s3.delete_object(Bucket=bucket, Key="docs/b")

    view = f"{bucket}--at--{then:%Y%m%dt%H%M%Sz}"
    assert contents(s3, view) == FILES
    assert reader.get_object(Bucket=view, Key="docs/b")["Body"].read() == FILES["docs/b"]
    assert error_of(reader.get_object, Bucket=view, Key="other") == "AccessDenied"
    assert error_of(s3.put_object, Bucket=view, Key="new") == "AccessDenied"
    for never in ["20010101t000000z", "29990101t000000z", "20260231t000000z", f"{then:%Y%m%dt%H%M%Sz}x", "@", "a@b"]:
        assert store.http("GET", f"/{bucket}--at--{never.replace('@', '%40')}")[0] == 404, never

    printed = [re.search(r"\d{4}-\S+ \S+ [-+]\d{4}", text).group() for text in (listed, told)]
    for words in [version, then.isoformat(), *printed]:
        assert store.cli("get", f"{bucket}/docs/a", "-", "--at", words, env={"TZ": "Asia/Tokyo"}).stdout == "first a"
    assert store.cli("get", f"{bucket}/docs/a", "-", "--at", "now").stdout == "second a"
    assert [one["key"] for one in store.json("ls", bucket, "--at", version)["objects"]] == list(FILES)
    for words in ["yesterday", "yesterday 00:01", "6mo ago"]:
        assert "before the bucket's history begins" in refused(store, "ls", bucket, "--at", words)
    assert "ambiguous" in refused(store, "ls", bucket, "--at", "6M ago")

    store.cli("snapshot", "create", bucket, "earlier", "--at", version)
    store.cli("snapshot", "create", bucket, f"{then:%Y%m%dt%H%M%Sz}")
    store.cli("bucket", "set", bucket, "--history", "0")
    store.cli("gc", "--wait")
    assert contents(s3, f"{bucket}--at--earlier") == FILES
    assert contents(s3, view) == contents(s3, bucket)


def test_history_says_who_changed_a_key(shared_store, bucket):
    store, s3 = shared_store, shared_store.s3()
    app = key_for(store, "changer", f"{bucket}:write")
    app.put_object(Bucket=bucket, Key="docs/a", Body=b"x")
    app.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": "docs/a"}, {"Key": "other"}]})
    s3.put_object(Bucket=bucket, Key="docs/a", Body=b"again")
    app.put_object_tagging(Bucket=bucket, Key="docs/a", Tagging={"TagSet": [{"Key": "a", "Value": "b"}]})
    s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration={"Rules": [
        {"Status": "Enabled", "Filter": {"Prefix": "docs/a"}, "Expiration": {"Date": "2020-01-01T00:00:00Z"}}]})
    wait_for(lambda: s3.list_objects_v2(Bucket=bucket, Prefix="docs/a")["KeyCount"] == 0, "the rule to be applied")
    changes = [(one["change"], one["by"]) for one in store.json("history", f"{bucket}/docs/a")["versions"]]
    assert changes == [("deleted", "lifecycle"), ("amended", "changer"), ("written", "root"), ("deleted", "changer"),
                       ("written", "changer"), ("written", "root")]
    assert any("changer" in one["by"] for one in store.json("history", bucket)["versions"])
    assert "has not changed" in store.cli("history", f"{bucket}/docs/").stdout


def test_restoring_a_folder_leaves_the_rest_asks_first_and_is_undone(shared_store, bucket):
    store, s3 = shared_store, shared_store.s3()
    good = version_of(store, bucket)
    fill(s3, bucket, {"docs/a": b"scrambled", "docs/new": b"new", "other": b"changed"})
    s3.delete_object(Bucket=bucket, Key="docs/b")
    bad = contents(s3, bucket)

    plan = store.json("restore", f"{bucket}/docs/", "--from", good, "--dry-run")
    assert {one["key"]: one["change"] for one in plan["changes"]} == {"docs/a": "reverted", "docs/b": "brought_back"}
    unconfirmed = store.cli("restore", f"{bucket}/docs/", "--from", good, check=False)
    assert unconfirmed.returncode == 1 and "1 brought back, 1 reverted" in unconfirmed.stdout
    store.cli("bucket", "set", bucket, "--quota", "1000")
    assert "quota" in refused(store, "restore", f"{bucket}/docs/b", "--from", good, "--yes")
    assert contents(s3, bucket) == bad

    store.cli("bucket", "set", bucket, "--quota", "none")
    said = store.cli("restore", f"{bucket}/docs/", "--from", good, "--yes").stdout
    assert contents(s3, bucket) == {**FILES, "docs/new": b"new", "other": b"changed"}
    assert "nothing to restore" in store.cli("restore", f"{bucket}/docs/", "--from", good).stdout
    store.cli(*shlex.split(said.split("undoes it: strew ")[1]), "--yes")
    assert contents(s3, bucket) == bad


def test_a_restore_from_too_late_a_point_can_be_followed_by_one_from_earlier(shared_store, bucket):
    store, s3 = shared_store, shared_store.s3()
    laptop = key_for(store, "laptop", f"{bucket}:write")
    good = version_of(store, bucket)
    laptop.put_object(Bucket=bucket, Key="docs/a", Body=b"ransom")
    late = version_of(store, bucket)
    laptop.delete_object(Bucket=bucket, Key="docs/a")
    for point, expected in [(late, b"ransom"), (good, FILES["docs/a"])]:
        store.cli("restore", bucket, "--from", point, "--by", "laptop", "--yes")
        assert contents(s3, bucket)["docs/a"] == expected
    again = store.json("restore", bucket, "--from", good, "--by", "laptop", "--dry-run")
    assert again["changes"] == again["left"] == []


def test_copies_of_copies_in_parts_stay_whole_and_few(shared_store, bucket):
    s3, body = shared_store.s3(), random_bytes(5 * MIB)
    where = {"Bucket": bucket, "Key": "x"}
    s3.put_object(**where, Body=body)
    for doubling in range(16):
        upload, tail = s3.create_multipart_upload(**where)["UploadId"], 1 << doubling
        parts = [{"PartNumber": number, "ETag": s3.upload_part_copy(
            **where, UploadId=upload, PartNumber=number, CopySource=where,
            CopySourceRange=f"bytes={start}-{len(body) - 1}")["CopyPartResult"]["ETag"]}
            for number, start in [(1, 0), (2, len(body) - tail)]]
        s3.complete_multipart_upload(**where, UploadId=upload, MultipartUpload={"Parts": parts})
        body += body[-tail:]
    assert s3.get_object(**where)["Body"].read() == body
    assert len(shared_store.json("inspect", f"{bucket}/x")["segments"]) < 50


def test_one_keys_damage_is_undone_and_later_writes_of_others_stay(shared_store, bucket):
    store, s3 = shared_store, shared_store.s3()
    thief = key_for(store, "thief", f"{bucket}:write")
    good = version_of(store, bucket)
    s3.put_object(Bucket=bucket, Key="docs/a", Body=b"newer a")
    fill(thief, bucket, {"docs/a": b"scrambled", "other": b"scrambled", "ransom.txt": b"pay"})
    thief.delete_object(Bucket=bucket, Key="docs/b")
    fill(s3, bucket, {"other": b"rewritten", "later": b"later"})
    store.cli("key", "remove", "thief", "--yes")

    done = store.json("restore", bucket, "--from", good, "--by", "thief", "--yes")
    assert done["left"] == [{"key": "other", "reason": "changed_since", "by": "root"}]
    assert contents(s3, bucket) == {**FILES, "docs/a": b"newer a", "other": b"rewritten", "later": b"later"}


def test_a_restore_keeps_locked_versions(shared_store):
    store, s3 = shared_store, shared_store.s3()
    s3.create_bucket(Bucket="locked", ObjectLockEnabledForBucket=True)
    s3.put_object(Bucket="locked", Key="old", Body=b"good")
    good = version_of(store, "locked")
    held = {key: s3.put_object(Bucket="locked", Key=key, Body=b"held", ObjectLockLegalHoldStatus="ON")["VersionId"]
            for key in ("old", "new")}
    done = store.json("restore", "locked", "--from", good, "--by", "root", "--yes")
    assert [(one["key"], one["reason"]) for one in done["left"]] == [("new", "locked")]
    assert contents(s3, "locked") == {"old": b"good", "new": b"held"}
    assert s3.get_object(Bucket="locked", Key="old", VersionId=held["old"])["Body"].read() == b"held"
    store.cli("bucket", "fork", "locked", "locked-too")
    assert "object lock" in refused(store, "bucket", "purge", "locked", "--fork", "--yes")


def test_a_deleted_bucket_comes_back_also_under_another_name(shared_store, bucket):
    store, s3 = shared_store, shared_store.s3()
    s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": [
        {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": f"arn:aws:s3:::{bucket}/*"},
        {"Effect": "Deny", "Principal": "*", "Action": "s3:GetObject", "Resource": [f"arn:aws:s3:::{bucket}/x*"]}]}))
    s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": key} for key in FILES]})
    s3.delete_bucket(Bucket=bucket)
    assert error_of(s3.list_objects_v2, Bucket=bucket) == "NoSuchBucket"
    assert bucket not in [one["Name"] for one in s3.list_buckets()["Buckets"]]
    s3.create_bucket(Bucket=bucket)
    store.cli("gc", "--wait")
    [kept] = [one for one in store.json("bucket", "list")["deleted"] if one["name"] == bucket]
    assert kept["history_bytes"] >= 300_000

    assert "--as" in refused(store, "bucket", "undelete", bucket)
    said = store.cli("bucket", "undelete", bucket, "--as", "revived").stdout
    store.cli(*said.split("them back: strew ")[1].split(), "--yes")
    assert (contents(s3, "revived"), contents(s3, bucket)) == (FILES, {})
    s3.put_object(Bucket="revived", Key="x", Body=b"secret")
    assert [store.http("GET", f"/revived/{key}", signed=False)[0] for key in ("other", "x")] == [200, 403]

    s3.delete_bucket(Bucket=bucket)
    assert "--yes" in refused(store, "bucket", "purge", bucket)
    store.cli("bucket", "purge", bucket, "--yes")
    assert "no deleted bucket" in refused(store, "bucket", "undelete", bucket)


def test_forks_and_copies_store_nothing_and_outlive_their_sources(servers):
    store = servers.store(env={"STREW_MASTER_KEY": "ab" * 32})
    s3 = store.s3()
    s3.create_bucket(Bucket="source")
    body = random_bytes(12 * MIB)
    s3.put_object(Bucket="source", Key="plain", Body=body)
    s3.put_object(Bucket="source", Key="sealed", Body=body, ServerSideEncryption="AES256", ChecksumAlgorithm="CRC32")
    then = version_of(store, "source")
    s3.delete_object(Bucket="source", Key="plain")
    used = disk_use(store)

    store.cli("bucket", "fork", "source", "fork", "--at", then)
    s3.copy_object(Bucket="source", Key="back", CopySource="fork/plain")
    s3.copy_object(Bucket="fork", Key="sealed", CopySource="fork/sealed", ServerSideEncryption="AES256",
                   Metadata={"new": "yes"}, MetadataDirective="REPLACE")

    def copy_in_parts(key, source):
        where = {"Bucket": "fork", "Key": key}
        where["UploadId"] = s3.create_multipart_upload(**where)["UploadId"]
        parts = []
        for number, (first, end) in enumerate([(0, 7 * MIB), (7 * MIB, 12 * MIB)], 1):
            etag = s3.upload_part_copy(**where, PartNumber=number, CopySource=source,
                                       CopySourceRange=f"bytes={first}-{end - 1}")["CopyPartResult"]["ETag"]
            assert etag.strip('"') == hashlib.md5(body[first:end]).hexdigest()
            parts.append({"PartNumber": number, "ETag": etag})
        s3.complete_multipart_upload(**where, MultipartUpload={"Parts": parts})

    copy_in_parts("parts", "source/back")
    copy_in_parts("parts-again", "fork/parts")
    s3.copy_object(Bucket="fork", Key="whole-again", CopySource="fork/parts")
    assert disk_use(store) < used + 6 * MIB
    s3.copy_object(Bucket="fork", Key="opened", CopySource="fork/sealed")
    assert "ServerSideEncryption" not in s3.head_object(Bucket="fork", Key="opened")
    assert s3.get_object(Bucket="fork", Key="sealed", ChecksumMode="ENABLED")["Metadata"] == {"new": "yes"}
    sizes = {one["name"]: (one["objects"], one["live_bytes"]) for one in store.json("bucket", "list")["buckets"]}
    assert sizes == {"source": (2, 2 * len(body)), "fork": (6, 6 * len(body))}
    assert b'strew_bucket_objects{bucket="fork"} 6' in store.http("GET", "/-/metrics")[2]
    store.cli("bucket", "set", "fork", "--quota", str(6 * len(body) + MIB))
    assert error_of(s3.copy_object, Bucket="fork", Key="over", CopySource="fork/plain") == "QuotaExceeded"

    store.cli("bucket", "purge", "source", "--fork", "--yes")
    store.cli("bucket", "set", "fork", "--history", "0")
    s3.delete_object(Bucket="fork", Key="plain")
    store.cli("gc", "--wait")
    keys = ["opened", "parts", "parts-again", "sealed", "whole-again"]
    assert contents(store.restart().s3(), "fork") == dict.fromkeys(keys, body)
    s3.delete_objects(Bucket="fork", Delete={"Objects": [{"Key": key} for key in keys]})
    s3.delete_bucket(Bucket="fork")
    store.cli("gc", "--wait")
    assert disk_use(store) < 6 * MIB


def test_periods_and_schedules_are_hard_to_get_wrong(shared_store, bucket):
    store = shared_store
    assert "ambiguous" in refused(store, "bucket", "set", bucket, "--history", "6M")
    for words, seconds in [("6m", 360), ("6mo", 180 * 86400), ("1y", 365 * 86400), ("default", None)]:
        assert store.json("bucket", "set", bucket, "--history", words)["history_seconds"] == seconds
    for rules, cause in [("hourly", "no rule"), ("often=3", "no rule"), ("daily=1,daily=2", "twice"),
                         ("daily=0", "nothing"), ("hourly=800,daily=200", "at most")]:
        assert cause in refused(store, "snapshot", "schedule", bucket, "--keep", rules)
    store.cli("snapshot", "schedule", bucket, "--keep", "hourly=24,daily=7,monthly=12")
    assert store.json("snapshot", "schedule", bucket)["keep"] == {"hourly": 24, "daily": 7, "monthly": 12}
    taken = wait_for(lambda: store.json("snapshot", "list", bucket)["snapshots"], "the first snapshot")
    assert contents(store.s3(), f"{bucket}--at--{taken[0]['name']}") == FILES
    assert store.json("snapshot", "schedule", bucket, "--keep", "none")["keep"] is None
