"""How a node uses its host: memory, a folder for the indexes, and the arms of hard disks."""
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from damage import Contents, await_full_tolerance, extent_stats
from disk_model import HardDisks
from harness import random_bytes, refusal, wait_for
from s3_support import MIB, RawRequest, keys_in, new_bucket, read


def at_once(count, step):
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(step, range(count)))


def put_raw(store, bucket, key, body):
    assert RawRequest(store, "PUT", f"/{bucket}/{key}", {"Content-Length": len(body)}).send(body).answer()[0] == 200


def segment_sizes(store, bucket, key):
    return [segment["size"] for segment in store.json("inspect", f"{bucket}/{key}")["segments"]]


def test_the_least_memory_is_kept_to_and_cuts_no_object_smaller(servers):
    store = servers.store(args=["--memory", "256MiB"])
    bucket, body = new_bucket(store.s3()), random_bytes(40 * MIB)
    at_once(24, lambda number: put_raw(store, bucket, number, body))
    assert all(at_once(24, lambda number: store.http("GET", f"/{bucket}/{number}")[2] == body))
    assert store.peak_memory() < 256 * MIB
    assert {tuple(segment_sizes(store, bucket, number)) for number in range(24)} == {(16 * MIB, 16 * MIB, 8 * MIB)}


@pytest.mark.parametrize("flag, value, said", [
    ("--memory", "64MiB", "at least 256.0 MiB"), ("--memory", "plenty", "plenty"), ("--index-dir", "", "is empty"),
    ("--index-dir", "data/drive-0/indexes", "inside drive"), ("--index-dir", "/dev/null/indexes", "/dev/null")])
def test_resources_that_will_not_do_are_refused(tmp_path, flag, value, said):
    assert said in refusal("serve", "--data", "data", flag, value, cwd=tmp_path)


def test_indexes_move_to_their_folder_and_back_and_can_be_lost_at_any_time(servers):
    store = servers.store()
    contents, folder, plain_args = Contents(store), store.folder / "ssd/indexes", list(store.args)

    def restart(args, meanwhile=lambda: None):
        store.stop()
        meanwhile()
        store.args = args
        store.start()
        contents.check()
        contents.put()
        assert await_full_tolerance(store)["repair"]["written_bytes"] == 0

    restart([*plain_args, "--index-dir", folder])
    assert len(list(folder.iterdir())) == 6 and not list(store.data.glob("*/index*"))
    outdated = shutil.copytree(folder, store.folder / "outdated")
    restart(store.args, lambda: shutil.rmtree(folder))
    restart(store.args, lambda: (shutil.rmtree(folder), shutil.copytree(outdated, folder)))
    restart(plain_args)
    restart([*plain_args, "--index-dir", folder])

    shutil.rmtree(folder)
    for _ in range(12):
        contents.put()
    store.cli("scrub", "--wait")
    wait_for(lambda: store.json("status")["health"] == "ok", "the drives to be back")
    contents.check()
    store.kill()
    store.start()
    contents.check()


@pytest.fixture
def on_disks(servers):
    store = servers.store(start=False)
    disks = HardDisks(store)
    return store.start(), disks


def test_bodies_that_arrive_together_are_read_with_one_move_and_freed_one_by_one(on_disks):
    store, disks = on_disks
    bucket, bodies = new_bucket(store.s3()), [random_bytes(300_000 + number, number) for number in range(192)]
    store.cli("bucket", "set", bucket, "--history", "0", "--yes")
    disks.slow()
    at_once(32, lambda first: [put_raw(store, bucket, number, bodies[number]) for number in range(first, 192, 32)])
    s3 = store.restart().s3()
    assert len(keys_in(s3, bucket)) == 192
    before = disks.work()
    assert [read(s3, bucket, str(number)) for number in range(192)] == bodies
    assert disks.work(before).moves < 192 * 2.5

    def used():
        return sum(found.st_blocks * 512 for found in extent_stats(store.drives))

    full = used()
    s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": str(number)} for number in range(192) if number % 8]})
    wait_for(lambda: store.cli("gc") and used() < full / 5, "the room of the deleted bodies")
    assert [read(s3, bucket, str(number)) for number in range(0, 192, 8)] == bodies[::8]


def test_drives_that_are_put_back_from_a_copy_do_not_trust_their_later_indexes(servers, tmp_path):
    store = servers.store(args=["--index-dir", tmp_path / "indexes"])
    s3, body = store.s3(), random_bytes(300_000)
    bucket = new_bucket(s3)
    store.cli("bucket", "set", bucket, "--history", "0")
    s3.put_object(Bucket=bucket, Key="k", Body=body)
    store.stop()
    shutil.copytree(store.data, tmp_path / "copy")
    store.start().s3().delete_object(Bucket=bucket, Key="k")
    store.cli("gc", "--wait")
    store.stop()
    shutil.rmtree(store.data)
    shutil.copytree(tmp_path / "copy", store.data)
    assert read(store.start().s3(), bucket, "k") == body
