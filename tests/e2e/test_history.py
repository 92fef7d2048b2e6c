"""History, snapshots, rollback and reclaiming, through the commands and S3."""
import contextlib
import datetime
import os
import subprocess
import time
import zoneinfo
from concurrent.futures import ThreadPoolExecutor

import pytest
from botocore.exceptions import ClientError

from harness import random_bytes, wait_for


def contents(s3, bucket):
    pages = s3.get_paginator("list_objects_v2").paginate(Bucket=bucket)
    return {entry["Key"]: s3.get_object(Bucket=bucket, Key=entry["Key"])["Body"].read()
            for page in pages for entry in page.get("Contents", [])}


def fill(s3, bucket, objects):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda item: s3.put_object(Bucket=bucket, Key=item[0], Body=item[1]), objects.items()))


def error_of(call, **arguments):
    with pytest.raises(ClientError) as caught:
        call(**arguments)
    return caught.value.response["Error"]["Code"]


def disk_use(store):
    used = 0
    for path in store.data.rglob("*"):
        with contextlib.suppress(FileNotFoundError):  # the running store has removed it
            used += path.stat().st_blocks * 512 if path.is_file() else 0
    return used


GOOD = {"empty": b"", "small": b"small", "a/large": random_bytes(300_000)}


def test_one_command_undoes_ransomware_on_every_node_and_is_itself_undone(cluster):
    a, b, c = cluster
    s3 = a.s3()
    s3.create_bucket(Bucket="files")
    fill(s3, "files", GOOD)
    b.cli("snapshot", "create", "files", "good")
    fill(s3, "files", {"small": b"scrambled", "ransom.txt": b"pay"})
    s3.delete_object(Bucket="files", Key="a/large")
    bad = contents(c.s3(), "files")

    changes = {one["key"]: one["change"] for one in c.json("diff", "files", "good")["changes"]}
    assert changes == {"a/large": "removed", "ransom.txt": "added", "small": "modified"}
    unconfirmed = b.cli("rollback", "files", "--to", "good", check=False)
    assert unconfirmed.returncode != 0 and "1 added, 1 modified, 1 removed" in unconfirmed.stdout
    assert contents(s3, "files") == bad

    undo = b.json("rollback", "files", "--to", "good", "--yes")["undo_version"]
    assert [contents(node.s3(), "files") for node in cluster] == [GOOD] * 3
    assert a.json("history", "files")["versions"][0]["note"] == "rollback to snapshot good"
    c.cli("rollback", "files", "--to", undo, "--yes")
    assert contents(s3, "files") == bad


def test_times_are_read_as_people_write_them(shared_store):
    s3 = shared_store.s3()
    s3.create_bucket(Bucket="times")
    fill(s3, "times", GOOD)
    shown = shared_store.json("history", "times")["versions"][0]["time"]
    then = datetime.datetime.fromisoformat(shown)
    wait_for(lambda: time.time() > then.timestamp(), "the second to pass")
    fill(s3, "times", {"later": b""})
    india = then.astimezone(zoneinfo.ZoneInfo("Asia/Kolkata"))
    for words in [shown, shown.lower(), india.isoformat(), india.strftime("%Y-%m-%d %H:%M:%S"),
                  then.strftime(" %Y-%m-%d  %H:%M:%S.000 UTC")]:
        changes = shared_store.json("diff", "times", words, env={"TZ": "Asia/Kolkata"})["changes"]
        assert [one["key"] for one in changes] == ["later"], words
    assert shared_store.json("diff", "times", "0s ago")["changes"] == []
    for words, cause in [("10m ago", "before the bucket's history"), ("2026-02-31 10:00", "calendar"),
                         ("2999-01-01", "history runs from"), ("ten ago", "ten"), ("tuesday", "no snapshots")]:
        done = shared_store.cli("rollback", "times", "--to", words, "--yes", check=False)
        assert done.returncode == 1 and cause in done.stderr, words
    assert "later" in contents(s3, "times")


def test_a_snapshot_is_a_read_only_bucket_that_keeps_its_bucket_alive(shared_store):
    s3 = shared_store.s3()
    s3.create_bucket(Bucket="kept")
    shared_store.cli("bucket", "set", "kept", "--history", "0", "--yes")
    fill(s3, "kept", GOOD)
    shared_store.cli("snapshot", "create", "kept", "v1.0")
    s3.delete_objects(Bucket="kept", Delete={"Objects": [{"Key": key} for key in GOOD]})
    shared_store.cli("gc", "--wait")
    assert contents(s3, "kept--at--v1.0") == GOOD
    assert error_of(s3.put_object, Bucket="kept--at--v1.0", Key="new") == "AccessDenied"
    assert error_of(s3.list_objects_v2, Bucket="kept--at--other") == "NoSuchBucket"
    assert error_of(s3.delete_bucket, Bucket="kept") == "BucketNotEmpty"
    assert [one["name"] for one in shared_store.json("snapshot", "list", "kept")["snapshots"]] == ["v1.0"]
    assert shared_store.cli("snapshot", "remove", "kept", "v1.0", check=False).returncode != 0
    shared_store.cli("snapshot", "remove", "kept", "v1.0", "--yes")
    s3.delete_bucket(Bucket="kept")


@pytest.mark.parametrize("size, count", [(1 << 20, 90), (12_000, 2400)])
def test_deleting_two_thirds_gives_the_space_back(store, size, count):
    s3 = store.s3()
    s3.create_bucket(Bucket="space")
    objects = {f"{number:05}": random_bytes(size, number) for number in range(count)}
    fill(s3, "space", objects)
    doomed = [{"Key": key} for key in objects if int(key) % 3]
    for at in range(0, len(doomed), 1000):
        s3.delete_objects(Bucket="space", Delete={"Objects": doomed[at:at + 1000]})
    live = size * count // 3
    space = store.json("status")["space"]
    assert (space["live_bytes"], space["reclaimable_bytes"]) == (live, 0) and space["history_bytes"] >= 2 * live

    store.cli("bucket", "set", "space", "--history", "0")
    store.cli("gc", "--wait")
    assert disk_use(store) <= 1.2 * 1.5 * live
    assert store.json("status")["space"] == {"live_bytes": live, "history_bytes": 0, "reclaimable_bytes": 0}
    assert contents(store.restart().s3(), "space") == {key: body for key, body in objects.items() if int(key) % 3 == 0}


@pytest.mark.parametrize("size", [1 << 20, 16_000])
def test_full_drives_refuse_writes_go_on_with_the_rest_and_recover(servers, size):
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("small file systems need the right to make a mount namespace")
    store = servers.store(start=False)
    for drive in store.drives:
        drive.mkdir(parents=True)
    mounts = "".join(f"mount -t tmpfs -o size=16m none '{drive}' && " for drive in store.drives)
    store.wrapper = ["unshare", "-m" if os.geteuid() == 0 else "-rm", "sh", "-c", mounts + 'exec "$0" "$@"']
    s3 = store.start().s3()
    s3.create_bucket(Bucket="full")
    stored, refusals = [], set()

    def write(number):
        if refusals:
            return
        try:
            s3.put_object(Bucket="full", Key=str(number), Body=random_bytes(size, number))
            stored.append(number)
        except ClientError as refusal:
            refusals.add((refusal.response["ResponseMetadata"]["HTTPStatusCode"], refusal.response["Error"]["Message"]))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range((64 << 20) // size)))
    assert refusals and all(status == 507 and "full" in message for status, message in refusals)
    assert len(stored) * size > 24 << 20
    assert s3.get_object(Bucket="full", Key=str(stored[-1]))["Body"].read() == random_bytes(size, stored[-1])

    kept = stored[::4]
    doomed = [{"Key": str(number)} for number in set(stored) - set(kept)]
    for at in range(0, len(doomed), 1000):
        assert "Errors" not in s3.delete_objects(Bucket="full", Delete={"Objects": doomed[at:at + 1000]})

    def takes_writes():
        refusals.clear()
        write(-1)
        return not refusals

    wait_for(takes_writes, "the store to make room by itself", timeout=120)
    assert contents(s3, "full") == {str(number): random_bytes(size, number) for number in [*kept, -1]}
