"""A store of one process, through lost, moved and damaged drives, and kill -9."""
import itertools
import os
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from botocore.exceptions import BotoCoreError, ClientError

from contents import BUCKET, check, fill, listed, read
from harness import free_port, random_bytes, refusal, wait_for


def serve_refusal(*args):
    return refusal("serve", *args, "--listen", f"127.0.0.1:{free_port()}")


@pytest.mark.parametrize("drives, policy, lost", [
    (6, "4+2", (0, 1)), (6, "4+2", (4, 5)), (6, "4+2", (1, 3)),
    (16, "10+6", (0, 1, 2, 3, 4, 5)), (16, "10+6", (10, 11, 12, 13, 14, 15)), (16, "10+6", (0, 3, 6, 9, 12, 15)),
    (3, "1+2", (1,)), (1, "1+0", ()),
])
def test_a_store_restarts_reads_and_writes_without_as_many_drives_as_it_may_lose(servers, drives, policy, lost):
    store = servers.store(drives=drives, policy=policy)
    objects = fill(store)
    store.stop()
    store.destroy(*lost)
    store.args = ["--data", store.data, "--listen", store.listen]
    check(store.start(), objects)
    objects |= fill(store, "second")
    check(store.restart(), objects)
    assert len(store.json("status")["drives"]) == drives
    assert not any(store.drives[number].exists() for number in lost)


def test_drives_are_known_by_identity_and_not_by_path(store):
    objects = fill(store)
    store.stop()
    spare = store.data / "spare"
    for source, target in zip(store.drives + [spare], [spare] + store.drives):
        source.rename(target)
    check(store.start(), objects)
    assert store.json("inspect", f"{BUCKET}/first/300000")["tolerance"] == 2


def test_a_store_moves_with_its_drives_alone(store):
    objects = fill(store)
    store.stop()
    moved = [drive.rename(store.folder / f"moved-{drive.name}") for drive in reversed(store.drives)]
    shutil.rmtree(store.data)
    store.args = [word for path in moved for word in ("--drive", path)] + ["--listen", store.listen]
    check(store.start(), objects)


def test_a_store_starts_without_a_drive_that_is_no_directory(store):
    objects = fill(store)
    store.stop()
    store.destroy(2)
    store.drives[2].write_text("not a drive")
    check(store.start(), objects)
    assert store.drives[2].read_text() == "not a drive"


def test_damaged_bytes_are_never_served(store):
    objects = fill(store)
    store.stop()
    chance = random.Random(1)
    for path in [path for drive in store.drives[:2] for path in drive.rglob("*") if path.is_file()]:
        if (size := path.stat().st_size) > 100_000:
            with open(path, "r+b") as file:
                for offset in range(10_000, min(size, 4 << 20), 20_000):
                    file.seek(offset)
                    file.write(chance.randbytes(16))
    check(store.start(), objects)


def test_past_its_tolerance_a_store_says_so_and_recovers_when_a_drive_returns(store):
    objects = fill(store)
    store.stop()
    away = store.drives[0].rename(store.folder / "away")
    store.destroy(1, 2)
    store.start(wait=False).wait_log("not ready")
    for target in ("/", f"/{BUCKET}?list-type=2", f"/{BUCKET}/first/1", f"/{BUCKET}/absent"):
        assert store.http("GET", target)[0] == 503
    assert store.http("GET", "/-/live", signed=False)[0] == 200
    store.stop()
    away.rename(store.drives[0])
    check(store.start(), objects)


def test_kill_9_under_writes_loses_nothing_acknowledged_and_shows_nothing_partial(store):
    store.s3().create_bucket(Bucket=BUCKET)
    acknowledged = []

    def body_of(key):
        return random_bytes(random.Random(key).choice((100, 9000, 70_000, 70_000, 600_000, 4_500_000)), key)

    def write_until_cut_off(s3, prefix):
        with pytest.raises(BotoCoreError):
            for key in (f"{prefix}/{number}" for number in itertools.count()):
                s3.put_object(Bucket=BUCKET, Key=key, Body=body_of(key))
                acknowledged.append(key)

    for life in range(3):
        with ThreadPoolExecutor(6) as pool:
            writers = [pool.submit(write_until_cut_off, store.s3(), f"{life}/{writer}") for writer in range(6)]
            goal = len(acknowledged) + 30
            try:
                wait_for(lambda: len(acknowledged) >= goal, "writes")
            finally:
                store.kill()
        for writer in writers:
            writer.result()
        s3 = store.start().s3()
        present = listed(s3)
        assert set(acknowledged) <= set(present)
        assert [key for key in present if read(s3, key) != body_of(key)] == []


def test_a_policy_that_differs_from_the_stored_one_is_mentioned_and_not_applied(store):
    store.stop()
    store.args += ["--policy", "10+6"]
    assert "10+6" in store.start().wait_log("keeps its policy 4+2")


def test_a_policy_wider_than_the_drives_is_refused_and_nothing_is_made(tmp_path):
    assert "policy 10+6 needs 16 drives" in serve_refusal("--data", tmp_path / "data", "--policy", "10+6")
    assert list(tmp_path.iterdir()) == []


def test_a_busy_port_and_a_locked_drive_are_refused(store):
    assert store.listen in refusal("serve", "--data", store.folder / "other", "--listen", store.listen)
    assert not (store.folder / "other").exists()
    assert str(store.drives[0]) in serve_refusal("--data", store.data)
    assert store.ready()


def test_a_drive_of_another_cluster_is_refused(servers):
    ours, theirs = servers.store(), servers.store()
    ours.stop()
    theirs.stop()
    ours.destroy(0)
    theirs.drives[0].rename(ours.drives[0])
    assert f"{ours.drives[0]} belongs to another cluster" in serve_refusal("--data", ours.data)


def test_a_copy_of_a_drive_is_refused(store):
    store.stop()
    store.destroy(1)
    shutil.copytree(store.drives[0], store.drives[1])
    assert "copies of one drive" in serve_refusal("--data", store.data)


def test_a_directory_with_foreign_files_is_refused_and_left_alone(tmp_path):
    (tmp_path / "drive-3").mkdir()
    (tmp_path / "drive-3/thesis.txt").write_text("precious")
    assert str(tmp_path / "drive-3") in serve_refusal("--data", tmp_path)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["drive-3", "thesis.txt"]


def test_one_directory_cannot_be_two_drives(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "b").symlink_to("a")
    drives = ["--drive", tmp_path / "a", "--drive", tmp_path / "b"]
    assert "the same directory" in serve_refusal(*drives, "--policy", "1+1")


@pytest.mark.parametrize("leave_empty_folder", [False, True])
def test_the_old_path_of_an_added_drive_that_has_moved_does_not_become_a_drive(store, leave_empty_folder):
    old, new = store.folder / "added", store.folder / "moved"
    added = store.json("drive", "add", "local", old, "--force")["id"]
    store.stop()
    old.rename(new)
    if leave_empty_folder:
        old.mkdir()
    store.args = [word for path in (*store.drives, new) for word in ("--drive", path)] + ["--listen", store.listen]
    store.start().cli("repair", "wait")
    paths = {drive["id"]: drive["path"] for drive in store.json("status")["drives"]}
    assert len(paths) == 7 and paths[added] == str(new)
    assert list(old.glob("*")) == []


@pytest.mark.parametrize("wrong_parity", [False, True])
def test_a_download_that_meets_rot_in_the_cache_goes_on_only_with_checked_bytes(servers, wrong_parity):
    store = servers.store(drives=3, policy="2+1")
    s3, half = store.s3(), 4 << 20
    body = random_bytes(2 * half)
    s3.create_bucket(Bucket=BUCKET)
    s3.put_object(Bucket=BUCKET, Key="large", Body=body)
    extents = {path: path.read_bytes() for path in store.data.glob("drive-*/*") if path.stat().st_size >= half}
    [(second, start)] = [(path, at) for path, held in extents.items() if (at := held.find(body[half:half + 64])) >= 0]
    [parity] = [path for path, held in extents.items() if path != second and body[:64] not in held]
    for _ in range(2):
        assert read(s3, "large") == body

    def alter(path, at, pattern):
        with path.open("r+b") as file:
            file.seek(at)
            file.write(bytes(old ^ change for old, change in zip(extents[path][at:at + len(pattern)], pattern)))

    if wrong_parity:
        alter(parity, start + (3 << 20) + 2000, bytes.fromhex("f176ec0501"))  # which CRC-32C cannot see
    alter(second, start + (2 << 20) + 100, b"\x01")
    if wrong_parity:
        with pytest.raises((BotoCoreError, ClientError)):
            read(s3, "large")
    else:
        assert read(s3, "large") == body


def bytes_from_disks(process):
    return int(Path(f"/proc/{process}/io").read_text().split("read_bytes:")[1].split()[0])


def counts_disk_reads(folder):
    with open(folder / "probe", "w+b", buffering=0) as file:
        file.write(bytes(1 << 20))
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        before = bytes_from_disks("self")
        os.pread(file.fileno(), 1 << 20, 0)
    return bytes_from_disks("self") - before >= 1 << 20


def test_a_check_reads_new_slices_from_the_disk_and_not_from_the_cache(store):
    if not Path("/proc/self/io").exists() or not counts_disk_reads(store.folder):
        pytest.skip("this system does not count reads from its disk")
    size = 400_000  # slices this small go through the cache on any disk
    s3, keys = store.s3(), [f"object-{number}" for number in range(32)]
    s3.create_bucket(Bucket=BUCKET)
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(lambda key: s3.put_object(Bucket=BUCKET, Key=key, Body=bytes(size)), keys))
    for key in keys:
        before = bytes_from_disks(store.process.pid)
        store.cli("inspect", f"{BUCKET}/{key}")
        assert bytes_from_disks(store.process.pid) - before >= size * 6 // 4
