"""Drives are destroyed, damaged, added and drained under the real binary, and the store heals."""
import shutil

import pytest

from damage import Contents, Traffic, await_full_tolerance, online_drives, replace, scribble, state_of
from harness import pull, strew, wait_for


def survives_losing(store, contents, *numbers):
    store.stop()
    store.destroy(*numbers)
    store.start()
    contents.check()


def test_status_is_ok_and_repair_idle_under_load(store):
    contents = Contents(store, count=6)
    with Traffic(contents) as traffic:
        while len(contents.objects) < 40 and not traffic.failure:
            status = store.json("status")
            assert (status["health"], status["repair"]["pending"]) == ("ok", 0), status
        await_full_tolerance(store)
    status = store.json("status")
    assert status["repair"]["written_bytes"] == 0
    assert [drive["state"] for drive in status["drives"]] == ["online"] * 6
    assert all(0 < drive["used_bytes"] < drive["capacity_bytes"] for drive in status["drives"])
    assert "Health: ok" in store.cli("status").stdout


def test_every_drive_is_replaced_two_at_a_time_under_traffic(store):
    contents = Contents(store)
    with Traffic(contents):
        for first in (0, 2, 4):
            replace(store, *store.drives[first:first + 2])
            await_full_tolerance(store)
    survives_losing(store, contents, 1, 4)


@pytest.mark.parametrize("stopped", [False, True], ids=["running", "stopped"])
def test_random_bytes_in_every_file_of_two_drives_are_mended(store, stopped):
    contents = Contents(store)
    if stopped:
        store.stop()
        for number in (1, 3):
            scribble(store.drives[number], number)
        store.start()
    with Traffic(contents):
        if not stopped:
            for number in (1, 3):
                scribble(store.drives[number], number)
            store.cli("scrub", "--wait")  # a drive that is opened damaged is scrubbed unasked
        await_full_tolerance(store)
    survives_losing(store, contents, 0, 2)


def test_twelve_drives_return_to_full_tolerance_without_two_of_them(servers):
    cluster = servers.cluster(names="a", drives=12, grace="1s")
    node = cluster["a"]
    contents = Contents(node)
    for path in node.drives[:2]:
        pull(path)
    status = await_full_tolerance(node)
    assert sorted(drive["state"] for drive in status["drives"]) == ["abandoned"] * 2 + ["online"] * 10
    for path in node.drives[2:4]:
        pull(path)
    contents.check()


def test_a_node_that_was_away_gets_only_what_it_missed(cluster):
    contents = Contents(cluster["a"], count=30, sizes=[1_000_000])
    cluster["c"].kill()
    wait_for(lambda: len(online_drives(cluster["a"])) == 4, "the node to be missed")
    contents.put()
    cluster["c"].start()
    status = await_full_tolerance(cluster["b"])
    # It holds 15 MB, and missed one object of 1.5 MB, which may be mended more than once as its drives come back.
    assert 0 < status["repair"]["written_bytes"] <= 5_000_000
    cluster["b"].kill()
    contents.check()


def test_status_answers_without_a_quorum(cluster):
    cluster["b"].kill()
    cluster["c"].kill()
    wait_for(lambda: len(online_drives(cluster["a"])) == 2, "the nodes to be missed")
    status = cluster["a"].json("status")
    assert status["health"] == "unavailable"
    assert sorted(drive["state"] for drive in status["drives"]) == ["offline"] * 4 + ["online"] * 2


def test_a_drive_is_added_and_another_drained(store):
    contents = Contents(store)
    first = next(drive for drive in store.json("status")["drives"] if drive["path"] == str(store.drives[0]))
    refused = store.cli("drive", "drain", first["id"], check=False)
    assert refused.returncode == 1 and "would leave 5 drives" in refused.stderr

    with Traffic(contents):
        added = store.json("drive", "add", first["node"], store.folder / "extra")["id"]
        status = await_full_tolerance(store)
        assert next(drive for drive in status["drives"] if drive["id"] == added)["used_bytes"] > 100_000
        store.cli("drive", "drain", first["id"][:8])
        await_full_tolerance(store)
    assert state_of(store, first["id"]) == "abandoned"
    # The map's quorum now needs the added drive, whose path only the map knows.
    survives_losing(store, contents, 0, 1, 2)


def start_repair(store):
    store.cli("drive", "abandon", online_drives(store)[str(store.drives[0])], "--yes")
    pull(store.drives[0])
    return 2, [1, 2]


def start_drain(store):
    store.cli("drive", "drain", online_drives(store)[str(store.drives[0])])
    return 2, [0, 1, 2]


def start_widening(store):
    store.cli("policy", "widen", "STANDARD", "4+3")
    return 3, [0, 1, 2]


@pytest.mark.parametrize("start_work", [start_repair, start_drain, start_widening])
def test_work_resumes_after_a_kill(servers, start_work):
    store = servers.store(drives=7)
    contents = Contents(store, count=40, sizes=[200_000])
    store.cli("repair", "limit", "128KiB")
    tolerance, expendable = start_work(store)
    for _ in range(2):
        repair = wait_for(lambda: (now := store.json("status")["repair"])["written_bytes"] > 0 and now, "some repairs")
        assert repair["pending"] > 0
        store.kill()
        store.start()
    store.cli("repair", "limit", "1GiB")
    await_full_tolerance(store, tolerance)
    survives_losing(store, contents, *expendable)


def test_a_paused_store_lists_its_repairs_and_does_none(store):
    Contents(store, count=6)
    store.cli("repair", "pause")
    replace(store, store.drives[0])
    tasks = wait_for(lambda: store.json("repair", "list")["tasks"], "the damage to be listed")
    assert {(task["tolerance"], task["deficit"]) for task in tasks} == {(1, 1)}
    refused = store.cli("repair", "wait", check=False)
    assert refused.returncode == 1 and "paused" in refused.stderr
    status = store.json("status")
    assert (status["health"], status["repair"]["paused"], status["repair"]["written_bytes"]) == ("degraded", True, 0)
    store.cli("repair", "resume")
    await_full_tolerance(store)


def test_objects_that_cannot_be_rebuilt_are_named_and_come_back_with_their_drives(store):
    store.cli("policy", "add", "THIN", "5+1")
    assert [(one["name"], one["policy"]) for one in store.json("policy", "list")["policies"]] == [
        ("STANDARD", "4+2"), ("THIN", "5+1")]
    contents = Contents(store, count=2, sizes=[300_000])
    thin = contents.put(StorageClass="THIN")
    store.stop()
    for path in store.drives[:2]:
        path.rename(store.folder / path.name)
    store.start()
    failed = store.cli("repair", "wait", check=False)
    assert failed.returncode == 1 and f"kept/{thin}" in failed.stdout and "too few slices" in failed.stderr
    status = store.json("status")
    assert (status["health"], [lost["key"] for lost in status["lost"]]) == ("critical", [thin])

    store.stop()
    for path in store.drives[:2]:
        shutil.rmtree(path, ignore_errors=True)
        (store.folder / path.name).rename(path)
    store.start()
    assert store.json("repair", "wait")["lost"] == []
    contents.check()


def test_recover_rebuilds_a_store_that_lost_its_quorum(servers):
    store = servers.store(drives=4, policy="2+2")
    contents = Contents(store, count=12)
    assert "in use" in strew("recover", "--data", store.data, check=False).stderr
    store.stop()
    assert "Nothing was changed" in strew("recover", "--data", store.data).stdout
    store.destroy(0, 3)
    assert strew("recover", "--data", store.data, check=False).returncode == 1  # it asks first
    said = strew("recover", "--data", store.data, "--yes").stdout
    assert said.count("Missing: drive") == 2 and "Bucket kept: recovered whole" in said

    store.start()
    contents.check()
    contents.put()
    Contents(store, bucket="fresh", count=3).check()
    for number in (0, 3):
        store.drives[number].mkdir(exist_ok=True)
    wait_for(lambda: len(online_drives(store)) == 4, "the new drives to join")
    assert store.json("repair", "wait")["health"] == "ok"
    survives_losing(store, contents, 1)
