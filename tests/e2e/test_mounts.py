"""Drives on disks of their own, which may be unmounted, read-only or about to fail."""
import contextlib
import json
import os
import re
import shutil
from pathlib import Path

import pytest

from damage import Contents, await_full_tolerance
from disk_faults import Mounts, await_status, drive_at
from harness import pull, refusal, strew, wait_for


@pytest.fixture
def mounts(tmp_path_factory, servers):
    with contextlib.closing(Mounts(tmp_path_factory.mktemp("disks"))) as made:
        yield made


def on_own_disks(servers, mounts, drives=6, policy="4+2", below=""):
    """A store that is not started yet, with a --drive on each of some new disks."""
    store = servers.store(start=False)
    store.disks = [store.folder / "mnt" / f"disk-{number}" for number in range(drives)]
    store.drives = [disk / below for disk in store.disks]
    for number, disk in enumerate(store.disks):
        mounts.mount(disk, f"/dev/strew-test-{number}")
    store.layout = [word for path in store.drives for word in ("--drive", path)]
    store.args = [*store.layout, "--policy", policy, "--listen", store.listen]
    return store


def files_below(folder):
    return [path for path in folder.rglob("*") if not path.is_dir()]


@pytest.mark.parametrize("layout", ["drives", "subdirectories", "data"])
def test_a_store_does_not_form_again_under_its_unmounted_disks(servers, mounts, layout):
    if layout == "data":
        store = servers.store(start=False, env={"STREW_ACCESS_KEY": None, "STREW_SECRET_KEY": None})
        store.disks = [store.data]
        mounts.mount(store.data)
    else:
        store = on_own_disks(servers, mounts, 3, "2+1", below="strew" if layout == "subdirectories" else "")
    store.start().stop()
    assert all([mounts.unmount(disk) for disk in store.disks])
    line = refusal("serve", *store.args, env=store.env)
    assert f"{store.disks[0]}, which is not mounted" in line
    assert [file for disk in store.disks for file in files_below(disk)] == []

    for note in line.split(" remove ")[1].split():
        Path(note).unlink()
    store.start().wait_log("formed a store")


def test_a_store_loses_nothing_with_its_notes_and_writes_them_again(servers, mounts):
    store = on_own_disks(servers, mounts, 3, "2+1")
    store.env["XDG_STATE_HOME"] = store.folder / "state"
    contents = Contents(store.start(), count=6)
    assert store.json("status")["warnings"] == []
    store.stop()
    first, *others = files_below(store.folder / "state")
    first.write_text('{"version": 1, "mount": 7')
    for note in others:
        note.unlink()
    store.start()
    contents.check()
    store.stop()
    assert all([mounts.unmount(disk) for disk in store.disks])
    assert refusal("serve", *store.args, env=store.env).count(".json") == 3


def test_a_node_of_a_cluster_waits_for_its_disks_too(servers, mounts):
    cluster = servers.cluster(names="a", drives=2, policy="1+1", start=False)
    for path in cluster["a"].drives:
        mounts.mount(path)
    cluster.start()["a"].stop()
    assert all([mounts.unmount(path) for path in cluster["a"].drives])
    assert "not mounted" in refusal("serve", *cluster["a"].args)


def test_a_scratch_store_is_deleted_and_made_again_at_the_same_paths(servers):
    store = servers.store()
    Contents(store, count=1)
    assert store.json("status")["warnings"] == []
    store.stop()
    shutil.rmtree(store.data)
    store.args = [word for path in store.drives for word in ("--drive", path)] + ["--listen", store.listen]
    assert store.start().s3().list_buckets()["Buckets"] == []
    assert "share a file system" in store.json("status")["warnings"][0]


@pytest.mark.parametrize("below", ["", "strew"])
def test_a_mistyped_path_is_no_drive_unless_forced(servers, mounts, below):
    store = on_own_disks(servers, mounts, 3, "2+1", below).start()
    typo = store.folder / "mnt/dsik-3" / below
    refused = store.cli("drive", "add", "local", typo, check=False)
    assert refused.returncode == 1 and "--force" in refused.stderr
    assert not typo.exists() and len(store.json("status")["drives"]) == 3
    mounts.mount(store.folder / "mnt/disk-3")
    store.cli("drive", "add", "local", store.folder / "mnt/disk-3" / below)
    store.cli("drive", "add", "local", typo, "--force")
    assert drive_at(store.json("status"), typo)["state"] == "online"


def test_a_refused_path_is_forgotten(store):
    taken, copy, fine = (store.folder / name for name in ("taken", "copy", "fine"))
    taken.mkdir()
    (taken / "thesis.txt").write_text("precious")
    assert "foreign files" in store.cli("drive", "add", "local", taken, check=False).stderr
    (taken / "thesis.txt").unlink()
    shutil.copytree(store.drives[0], copy)
    assert "is a copy of drive" in store.cli("drive", "add", "local", copy, check=False).stderr
    store.cli("drive", "add", "local", fine)
    status = await_full_tolerance(store)
    assert [drive["path"] for drive in status["drives"]] == [str(path) for path in [*store.drives, fine]]
    assert list(taken.iterdir()) == []


def test_drives_that_are_mounted_read_only_are_read_and_then_written_again(servers, mounts):
    store = on_own_disks(servers, mounts).start()
    contents = Contents(store, count=12)
    store.kill()
    (store.drives[1] / "index.strew").mkdir(exist_ok=True)
    (store.drives[1] / "index.strew/CURRENT").write_text("damaged")
    for disk in store.disks[:3]:
        mounts.remount(disk, "ro")
    assert "Found 6 drives" in strew("recover", *store.layout).stdout
    store.start(wait=False).wait_log("must take writes")
    contents.check()
    assert "read-only" in drive_at(store.json("status"), store.drives[0])["problem"]
    for disk in store.disks[:3]:
        mounts.remount(disk, "rw")
    await_status(store, lambda now: now["health"] == "ok", "the drives to be taken back")
    contents.put()
    contents.check()


def test_a_drained_drive_can_be_unmounted_and_added_again(servers, mounts):
    store = on_own_disks(servers, mounts, 4, "2+1").start()
    contents = Contents(store, count=12)
    drive = drive_at(store.json("status"), store.drives[0])["id"]
    store.cli("drive", "drain", drive)
    await_full_tolerance(store, 1)
    wait_for(lambda: mounts.unmount(store.disks[0]), "the disk to be unmounted", timeout=5)
    assert await_full_tolerance(store, 1)["drives"][0]["state"] == "abandoned"
    mounts.mount(store.disks[0])
    await_status(store, lambda now: "closed" in now["drives"][0]["problem"], "the drive to be seen, and left closed")
    assert store.json("drive", "add", "local", store.drives[0])["id"] == drive
    assert await_full_tolerance(store, 1)["drives"][0]["state"] == "online"
    contents.check()


def test_a_disk_that_predicts_its_failure_is_drained_if_there_is_room(servers, mounts):
    store = on_own_disks(servers, mounts, 4, "2+1")
    tools = store.folder / "tools"
    tools.mkdir()
    worn = {"table": [{"id": 5, "name": "Reallocated_Sector_Ct", "when_failed": "now", "raw": {"value": 3912}}]}
    for number, passed in enumerate([False, False, True]):
        output = {"smart_status": {"passed": passed}, "ata_smart_attributes": {} if passed else worn}
        (tools / f"strew-test-{number}").write_text(json.dumps(output))
    (tools / "smartctl").write_text(f"""#!/bin/sh
echo "$@" >> '{tools}/calls'
for disk; do :; done
cat '{tools}'/"${{disk#/dev/}}" || exec yes
""")
    (tools / "smartctl").chmod(0o755)
    store.env["PATH"] = f"{tools}:{os.environ['PATH']}"
    contents = Contents(store.start(), count=6)
    status = await_status(store, lambda now: all(drive["smart"]["detail"] for drive in now["drives"]), "SMART data")
    assert [drive["smart"]["verdict"] for drive in status["drives"]] == ["failing", "failing", "passed", "unknown"]
    assert "more than 1 MiB" in status["drives"][3]["smart"]["detail"]
    assert re.search(r"failing .*reallocated sectors: 3912", store.cli("status").stdout)
    assert all("--nocheck=standby" in line for line in (tools / "calls").read_text().splitlines())
    blocked = store.cli("repair", "wait", check=False)
    assert blocked.returncode == 1 and "predicts its own failure" in blocked.stderr
    assert store.json("status")["health"] == "degraded"

    mounts.mount(store.folder / "mnt/new")
    store.cli("drive", "add", "local", store.folder / "mnt/new")
    await_status(store, lambda now: now["health"] == "ok", "the failing disks to be drained")
    status = await_full_tolerance(store, 1)
    assert [drive["state"] for drive in status["drives"]] == ["abandoned"] * 2 + ["online"] * 3
    contents.check()


def test_a_node_is_renamed_while_the_others_run(cluster):
    contents = Contents(cluster["a"], count=6)
    renamed = cluster["c"]
    renamed.kill()
    renamed.name = renamed.args[-1] = "d"
    cluster.write_config()
    renamed.start()
    status = await_status(cluster["a"], lambda now: now["health"] == "ok" and now["drives"][-1]["node"] == "d"
                          and len(now["nodes"]) == 3, "the new name to be known")
    assert [(node["name"], node["up"]) for node in status["nodes"]] == [("a", True), ("b", True), ("d", True)]
    pull(renamed.drives[0])
    renamed.drives[0].mkdir()
    await_status(cluster["a"], lambda now: len(now["drives"]) == 7, "the new drive to join")
    await_full_tolerance(cluster["a"])
    for node in cluster:
        assert "present twice" not in node.log() and "own name" not in node.log()
    cluster["b"].kill()
    contents.check()
