"""More is lost than the policy promises to survive."""
import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import random_bytes, strew, wait_for
from s3_support import keys_in


def filled_store(servers, drives):
    """With more small objects than a status lists, and some that have slices of their own."""
    store = servers.store(drives=drives)
    s3 = store.s3()
    objects = {("large", str(number)): random_bytes(40_000, number) for number in range(60)}
    objects.update({("small", str(number)): random_bytes(3000, number) for number in range(2000)})
    for bucket in ("large", "small"):
        s3.create_bucket(Bucket=bucket)
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda where: store.http("PUT", "/%s/%s" % where, objects[where])[0], objects)) == {200}
    store.cli("snapshot", "create", "small", "sealed")  # which takes the last objects out of the head
    return store, objects


def unreadable(store, objects):
    def is_gone(where):
        status, _, body = store.http("GET", "/%s/%s" % where)
        assert status == 503 or body == objects[where]
        return status == 503

    with ThreadPoolExecutor(8) as pool:
        return {where for where, gone in zip(objects, pool.map(is_gone, objects)) if gone}


def named_lost(store):
    return {(one["bucket"], one["key"]) for one in store.json("repair", "list")["lost"]}


def check_it_lists_and_takes_writes(store, objects):
    s3 = store.s3()
    for bucket in ("large", "small"):
        assert keys_in(s3, bucket) == sorted(key for where, key in objects if where == bucket)
        s3.put_object(Bucket=bucket, Key="new", Body=b"new")


def test_losing_three_of_twelve_drives_costs_only_the_objects_that_had_slices_on_all_three(servers):
    store, objects = filled_store(servers, 12)
    on = {key: {one["drive"] for one in store.json("inspect", f"large/{key}")["segments"][0]["slices"]}
          for bucket, key in objects if bucket == "large"}
    lost = set(sorted(on["0"])[:3])
    paths = [drive["path"] for drive in store.json("status")["drives"] if drive["id"] in lost]
    store.stop()
    store.destroy(*[number for number, drive in enumerate(store.drives) if str(drive) in paths])
    store.start()

    gone = unreadable(store, objects)
    struck = {("large", key) for key in on if lost <= on[key]}
    assert {where for where in gone if where[0] == "large"} <= struck
    check_it_lists_and_takes_writes(store, objects)
    wait_for(lambda: named_lost(store) >= gone | struck, "the losses to be named")
    # An object is named with the segment that it shares, though the one slice that it lies in may be left.
    assert {bucket for bucket, _ in named_lost(store) - struck} <= {"small"}
    assert store.json("status")["health"] == "critical"


def test_recover_and_the_list_of_repairs_name_all_that_is_lost(servers):
    store, objects = filled_store(servers, 6)
    store.stop()
    store.destroy(0, 1, 2)
    found = json.loads(strew("recover", "--data", store.data, "--yes", "--json").stdout)
    assert found["buckets"] == {"large": "damaged", "small": "damaged"}
    assert found["losses"]["small"] == {"head": "recovered", "objects": 2000, "lost_objects": 2000,
                                        "lost_index_parts": 0, "unchecked": ""}
    for drive in store.drives[:3]:
        drive.mkdir()
    store.start()
    wait_for(lambda: named_lost(store) == set(objects), "the losses to be named")
    assert "names them all" in store.cli("status").stdout
    check_it_lists_and_takes_writes(store, objects)
    assert "nothing was changed" in store.cli("repair", "forget", "small", "--yes").stdout


def test_recover_and_the_list_of_repairs_name_what_only_a_snapshot_held(servers):
    store, objects = filled_store(servers, 6)
    store.cli("bucket", "set", "small", "--history", "0")
    for start in (0, 1000):
        keys = [{"Key": str(number)} for number in range(start, start + 1000)]
        store.s3().delete_objects(Bucket="small", Delete={"Objects": keys})
    store.stop()
    for drive in store.drives[:3]:
        for log in [*drive.glob("extent-*"), *drive.glob("records-*")]:
            os.truncate(log, 8192)  # so that the drive is still there, with only its labels
    found = json.loads(strew("recover", "--data", store.data, "--yes", "--json").stdout)
    assert found["missing_drives"] == [] and found["buckets"] == {"large": "damaged", "small": "damaged"}
    assert found["losses"]["small"]["snapshots_damaged"] and found["losses"]["small"]["objects"] == 0
    store.start().cli("repair", "pause")
    wait_for(lambda: named_lost(store) == set(objects), "the losses to be named")


def test_after_recover_a_bucket_that_has_lost_part_of_its_index_lists_and_takes_writes(servers):
    store, objects = filled_store(servers, 12)
    store.stop()
    store.destroy(0, 1, 2, 3, 4)
    for drive in store.drives[:5]:
        drive.touch()  # which keeps a new drive from taking its place
    strew("recover", "--data", store.data, "--yes")
    s3 = store.start().s3()
    for bucket in ("large", "small"):
        assert set(keys_in(s3, bucket)) <= {key for where, key in objects if where == bucket}
        s3.put_object(Bucket=bucket, Key="new", Body=b"new")


@pytest.mark.parametrize("noticed_by", ["read", "audit"])
def test_an_object_that_vanished_from_every_drive_is_named(servers, noticed_by):
    store = servers.store(drives=1, policy="1+0")
    store.s3().create_bucket(Bucket="gone")
    store.s3().put_object(Bucket="gone", Key="k", Body=random_bytes(3_000_000))
    store.kill()
    for extent in store.drives[0].glob("extent-*"):
        extent.unlink()
    store.start()
    if noticed_by == "read":
        assert store.http("GET", "/gone/k")[0] == 503
    else:
        store.cli("scrub", "--audit", check=False)
    lost = wait_for(lambda: store.json("status")["lost"], "the loss to be named")
    assert [one["key"] for one in lost] == ["k"] and store.json("status")["health"] == "critical"
    assert "Safety: some data cannot be read now" in store.cli("status").stdout
