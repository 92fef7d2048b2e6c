"""Disks that lag, hang, fail for a moment or turn read-only under the real binary, and a lack of descriptors."""
import errno
import resource

import pytest

from damage import Contents, Traffic, await_full_tolerance
from disk_faults import READS, SYNCS, WRITES, DiskFaults, await_status, drive_at, states
from harness import wait_for


@pytest.fixture
def ailing(servers):
    """Makes a store, and yields it with its faults."""
    made = []

    def make(**options):
        store = servers.store(start=False, **options)
        made.append(DiskFaults(store))
        return store.start(), made[-1]

    yield make
    for faults in made:
        faults.clear()


def await_offline(server, *paths):
    status = await_status(server, lambda now: all(drive_at(now, path)["state"] == "offline" for path in paths),
                          "the drives to be gone round")
    assert status["health"] != "ok" and states(status).count("offline") == len(paths), status
    return status


def await_all_online(server):
    await_status(server, lambda now: set(states(now)) == {"online"}, "every drive to be online")
    return await_full_tolerance(server)


def test_a_drive_that_lags_is_gone_round_and_comes_back(ailing):
    store, faults = ailing(drives=8)
    contents = Contents(store, count=6)
    faults.add(store.drives[2], READS | WRITES | SYNCS, delay_ms=700)
    with Traffic(contents):
        status = await_offline(store, store.drives[2])
    slow = drive_at(status, store.drives[2])
    assert "slower" in slow["problem"]
    for _ in range(6):
        key = contents.put()
        assert slow["id"] not in store.cli("inspect", f"kept/{key}", "--json").stdout or contents.objects[key] <= 100
    faults.clear()
    await_all_online(store)
    contents.check()


def test_a_node_whose_syncs_hang_is_gone_round_and_comes_back(servers):
    cluster = servers.cluster(start=False)
    faults = DiskFaults(cluster["c"])
    cluster.start()
    contents = Contents(cluster["a"], count=6)
    try:
        for path in cluster["c"].drives:
            faults.add(path, SYNCS, hang=True)
        with Traffic(contents):
            await_offline(cluster["b"], *cluster["c"].drives)
            await_status(cluster["b"], lambda now: "not answered" in drive_at(now, cluster["c"].drives[0])["problem"],
                         "the hang to be named")
        contents.check()
    finally:
        faults.clear()
    await_all_online(cluster["a"])
    cluster["b"].kill()
    contents.check()


def test_an_index_that_hangs_stops_no_other_drive(ailing):
    store, faults = ailing()
    contents = Contents(store, count=6)
    blocked = faults.add(store.drives[0] / "index.strew", SYNCS, hang=True)
    others = [faults.add(path / "index.strew", SYNCS) for path in store.drives[1:]]
    with Traffic(contents):
        wait_for(blocked, "the index to be synced")
        await_offline(store, store.drives[0])
        before = [synced() for synced in others]
        wait_for(lambda: all(synced() > count for synced, count in zip(others, before)), "the others to be flushed")
    faults.clear()
    await_all_online(store)


def test_drives_come_back_by_themselves_after_a_passing_error(ailing):
    store, faults = ailing()
    contents = Contents(store, count=6)
    for path, call in zip(store.drives, (WRITES, SYNCS)):
        struck = faults.add(path, call, error=errno.EIO, times=1)
        contents.put()
        wait_for(struck, "the call to fail")
        store.wait_log(f"drive {path} takes writes again")
    faults.add(store.drives[2], READS, error=errno.EIO)
    store.cli("scrub")
    await_offline(store, store.drives[2])
    faults.clear()
    assert all(drive["errors"] > 0 for drive in await_all_online(store)["drives"][:3])
    store.kill()
    store.destroy(4, 5)
    store.start()
    contents.check()


def test_every_object_is_read_after_three_of_six_drives_turn_read_only(ailing):
    store, faults = ailing()
    contents = Contents(store, count=12)
    for path in store.drives[:3]:
        faults.add(path, WRITES | SYNCS, error=errno.EROFS)
    assert store.http("PUT", "/kept/refused", b"x" * 100_000)[0] == 503
    await_offline(store, *store.drives[:3])
    contents.check()
    store.kill()
    store.start(wait=False).wait_log("must take writes")
    contents.check()
    faults.clear()
    store.wait_ready()
    await_all_online(store)


def test_a_store_outlives_a_lack_of_descriptors(servers):
    store = servers.store(drives=7)
    contents = Contents(store, count=6)
    moved = store.drives[0].rename(store.folder / "away")
    await_offline(store, store.drives[0])
    limits = resource.prlimit(store.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(store.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    try:
        moved.rename(store.drives[0])
        store.wait_log("Too many open files")
        contents.s3.create_bucket(Bucket="fresh")  # on a connection that is open already
        contents.s3.put_object(Bucket="fresh", Key="one", Body=b"starts a catalog")
    finally:
        resource.prlimit(store.process.pid, resource.RLIMIT_NOFILE, limits)
    await_all_online(store)
    contents.check()
    assert "failed, and starts again" not in store.log()
