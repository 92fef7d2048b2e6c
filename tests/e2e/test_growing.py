"""A store grows, shrinks and changes its code in place."""
import contextlib
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from damage import Contents, Traffic, await_full_tolerance
from disk_faults import Mounts, await_status, drive_at
from harness import pull, random_bytes, wait_for

MIB = 1 << 20


@pytest.fixture
def mounts(tmp_path_factory, servers):
    with contextlib.closing(Mounts(tmp_path_factory.mktemp("disks"))) as made:
        yield made


def on_disks(servers, mounts, sizes, policy, listed=None):
    """A running store with a --drive on the first `listed` of some disks, whose sizes are in MiB."""
    store = servers.store(start=False)
    store.drives = [store.folder / "mnt" / str(number) for number in range(len(sizes))]
    for path, size in zip(store.drives, sizes):
        mounts.mount(path, size=f"{size}m")
    store.args = [word for path in store.drives[:listed] for word in ("--drive", path)]
    store.args += ["--policy", policy, "--listen", store.listen]
    return store.start()


def fill_up(store, bucket):
    """Returns how many objects of 1 MiB it took."""
    count = 0
    while (status := store.http("PUT", f"/{bucket}/{count}", random_bytes(MIB, count))[0]) == 200:
        count += 1
    assert status == 507
    return count


def refused(server, *words):
    done = server.cli(*words, check=False)
    assert done.returncode == 1, done
    return done.stderr


def used_bytes(server):
    return sum(drive["used_bytes"] for drive in server.json("status")["drives"])


def standard(server):
    return server.json("status")["policies"][0]


def test_one_drive_becomes_six_and_then_fourteen_under_load_and_through_kill_9(servers):
    store = servers.store(drives=1, policy="1+0")
    contents = Contents(store, count=12)
    store.cli("snapshot", "create", "kept", "early")
    contents.s3.delete_object(Bucket="kept", Key="object-5")
    contents.s3.put_object(Bucket="kept", Key="object-5", Body=b"later")
    store.cli("snapshot", "create", "kept", "later")
    store.cli("rollback", "kept", "--to", "early", "--yes")
    assert "needs 6 drives" in refused(store, "policy", "convert", "STANDARD", "4+2")

    for drives, code, parity in ((6, "4+2", 2), (14, "10+4", 4)):
        for number in range(len(store.drives), drives):
            store.drives.append(store.data / f"drive-{number}")
            store.cli("drive", "add", "local", store.drives[-1])
        store.cli("repair", "pause")
        plan = store.json("policy", "convert", "STANDARD", code)
        assert plan["started"] and not plan["weaker"] and plan["after"]["may_lose"]["drives"] == parity
        assert standard(store)["converting_from"] == plan["before"]["policy"]
        contents.check()
        store.cli("repair", "resume")
        store.kill()
        store.start()
        contents.s3 = store.s3()
        with Traffic(contents):
            store.cli("repair", "wait")
        await_full_tolerance(store, parity)
        assert standard(store)["converting_from"] is None

    store.stop()
    store.destroy(0, 1, 2, 13)
    store.start()
    contents.check()
    assert contents.s3.get_object(Bucket="kept--at--later", Key="object-5")["Body"].read() == b"later"


def test_a_store_whose_one_drive_is_full_is_converted_and_gets_its_space_back(servers, mounts):
    store = on_disks(servers, mounts, [64] * 6, "1+0", listed=1)
    store.s3().create_bucket(Bucket="full")
    count = fill_up(store, "full")
    store.cli("repair", "pause")
    for path in store.drives[1:]:
        store.cli("drive", "add", "local", path)
    store.cli("policy", "convert", "STANDARD", "4+2")
    store.cli("repair", "resume")
    store.cli("repair", "wait")
    wait_for(lambda: used_bytes(store) < count * MIB * 1.7, "the old slices' space")
    await_full_tolerance(store)
    assert all(store.http("GET", f"/full/{key}")[2] == random_bytes(MIB, key) for key in range(count))


def test_a_store_shrinks_by_a_weaker_code_which_it_asks_about_and_forgets_its_drives(store):
    contents = Contents(store, count=12)
    assert "would leave 5 drives" in refused(store, "drive", "drain", store.drives[5])
    assert "--yes" in refused(store, "policy", "convert", "STANDARD", "3+1")
    assert "Nothing was changed" in store.cli("policy", "convert", "STANDARD", "3+1", "--dry-run").stdout
    assert standard(store)["policy"] == "4+2"
    store.cli("policy", "convert", "STANDARD", "3+1", "--yes", "--wait")

    assert "in service" in refused(store, "drive", "forget", store.drives[5])
    store.cli("drive", "drain", store.drives[5], "--wait")
    store.destroy(4)
    store.cli("drive", "abandon", store.drives[4], "--yes")
    store.cli("repair", "wait")
    for path in store.drives[4:]:
        store.cli("drive", "forget", path)
    status = await_full_tolerance(store.restart(), 1)
    assert sorted(drive["path"] for drive in status["drives"]) == list(map(str, store.drives[:4]))
    contents.check()
    store.cli("drive", "add", "local", store.drives[5])
    assert drive_at(store.json("status"), store.drives[5])["state"] == "online"


def test_a_drive_that_may_hold_the_last_of_something_is_forgotten_only_once_it_is_given_up(servers):
    cluster = servers.cluster(names="a", drives=5, policy="2+1", grace="1s")
    store = cluster["a"]
    Contents(store, count=40)
    store.cli("repair", "pause")
    for path in store.drives[3:]:
        pull(path)
    wait_for(lambda: all(drive_at(store.json("status"), path)["state"] == "abandoned" for path in store.drives[3:]),
             "the grace period to end")
    assert "drive abandon" in refused(store, "drive", "forget", store.drives[4])
    store.cli("drive", "abandon", store.drives[4], "--yes")
    wait_for(lambda: store.cli("drive", "forget", store.drives[4], check=False).returncode == 0, "it to be forgotten")


def test_small_objects_are_packed_under_an_added_policy_which_is_removed_once_they_are_gone(servers):
    store = servers.store(drives=8)
    s3 = store.s3()
    s3.create_bucket(Bucket="small")
    store.cli("policy", "add", "ARCHIVE", "5+3")
    store.cli("bucket", "set", "small", "--policy", "ARCHIVE", "--history", "0")
    before = used_bytes(store)
    keys = [f"{number}" for number in range(1000)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda key: store.http("PUT", f"/small/{key}", random_bytes(1024, key)), keys))
    store.cli("gc", "--wait")
    assert 1024 < (used_bytes(store) - before) / len(keys) < 6000

    assert "bucket small has policy" in refused(store, "policy", "remove", "ARCHIVE")
    store.cli("bucket", "set", "small", "--policy", "STANDARD")
    assert "objects are stored" in refused(store, "policy", "remove", "ARCHIVE")
    assert "cannot be removed" in refused(store, "policy", "remove", "STANDARD")
    s3.delete_objects(Bucket="small", Delete={"Objects": [{"Key": key} for key in keys]})
    store.cli("gc", "--wait")
    store.cli("policy", "remove", "ARCHIVE")
    assert [entry["name"] for entry in store.json("policy", "list")["policies"]] == ["STANDARD"]
    assert store.http("PUT", "/small/late", b"x", {"x-amz-storage-class": "ARCHIVE"})[0] == 400
    store.cli("drive", "drain", store.drives[7], "--wait")


def test_unequal_drives_take_what_status_says_fits(servers, mounts):
    store = on_disks(servers, mounts, [64, 64, 64, 128, 128, 128, 256], "4+2")
    store.s3().create_bucket(Bucket="full")
    promised = standard(store)
    assert promised["best_addition"]["nodes"] == ["local"] and promised["best_addition"]["gain_bytes"] > 0
    assert fill_up(store, "full") * MIB == pytest.approx(promised["usable_bytes"], rel=0.1)
    wait_for(lambda: standard(store)["usable_bytes"] < promised["usable_bytes"] / 10, "the status to show it full")


def test_a_drive_that_fills_from_outside_sheds_its_data(servers, mounts):
    store = on_disks(servers, mounts, [64] * 7, "4+2")
    contents = Contents(store, count=12)
    held = drive_at(store.json("status"), store.drives[0])["used_bytes"]
    free = drive_at(store.json("status"), store.drives[0])["free_bytes"]
    subprocess.run(["fallocate", "-l", str(free - 2 * MIB), store.drives[0] / "lost+found"], check=True)
    await_status(store, lambda status: drive_at(status, store.drives[0])["problem"], "the drive to be full")
    await_full_tolerance(store)
    store.cli("gc", "--wait")
    assert drive_at(store.json("status"), store.drives[0])["used_bytes"] < held
    for _ in range(12):
        contents.put()
    contents.check()


def node_states(server):
    return {node["name"]: node["state"] for node in server.json("node", "list")["nodes"]}


def test_a_drained_and_a_dead_node_are_removed_and_their_certificates_stop_working(servers):
    cluster = servers.cluster(names="abcde", drives=1, policy="2+1", tls=True)
    a, d, e = cluster["a"], cluster["d"], cluster["e"]
    contents = Contents(a, count=12)
    assert "strew node drain e" in refused(a, "node", "remove", "e", "--yes")
    assert "no node f" in refused(a, "node", "drain", "f")
    a.cli("node", "drain", "e", "--wait")
    assert node_states(a)["e"] == "drained"
    assert "--yes" in refused(a, "node", "remove", "e")
    e.cli("node", "remove", "e", "--yes")
    d.kill()
    wait_for(lambda: node_states(a)["d"] == "down", "d to be missed")
    a.cli("node", "remove", "d", "--yes")
    assert "would leave 2 drives" in refused(a, "node", "drain", "c")

    a.restart()
    d.start(wait=False).wait_log("node d has been removed")
    assert not d.ready() and not e.ready()
    status = await_full_tolerance(a, 1)
    assert [node["name"] for node in status["nodes"]] == list("abc")
    assert sorted(drive["node"] for drive in status["drives"]) == list("abc")
    assert 'node="d"' not in a.http("GET", "/-/metrics")[2].decode()
    cluster["b"].kill()
    contents.check()


def test_a_node_is_renamed_and_moved_to_another_address_without_moving_data(servers):
    cluster = servers.cluster(tls=True)
    contents = Contents(cluster["a"], count=6)
    ids = {drive["id"] for drive in await_full_tolerance(cluster["a"])["drives"]}
    old = cluster.nodes.pop("c")
    old.stop()
    renamed = cluster.add("z")
    renamed.drives = old.drives
    cluster.start()
    wait_for(lambda: node_states(cluster["a"]) == dict.fromkeys("abz", "up"), "the old name to go")
    assert cluster["a"].json("node", "list")["nodes"][2]["address"] == renamed.address
    assert {drive["id"] for drive in await_full_tolerance(cluster["a"])["drives"]} == ids
    cluster["b"].kill()
    contents.check()


def test_one_host_becomes_three_and_then_survives_the_loss_of_the_first(servers):
    store = servers.store(start=False)
    store.args = [word for path in store.drives[:2] for word in ("--drive", path)]
    store.args += ["--policy", "1+1", "--listen", store.listen]
    contents = Contents(store.start(), count=12)
    store.cli("drive", "add", "local", store.drives[2])
    store.cli("policy", "convert", "STANDARD", "2+1", "--wait")
    store.stop()

    cluster = servers.cluster(start=False, tls=True, policy="2+1")
    cluster["a"].drives = store.drives[:2]
    cluster.start()
    wait_for(lambda: len(cluster["b"].json("status")["drives"]) == 7, "all drives to join")
    status = await_full_tolerance(cluster["b"], 1)
    assert status["policies"][0]["may_lose"]["nodes"] == 1
    wait_for(lambda: node_states(cluster["b"]) == dict.fromkeys("abc", "up"), "all nodes to be up")
    assert drive_at(status, store.drives[2])["node"] == "a"
    cluster["a"].kill()
    contents.server = cluster["c"]
    contents.check()
    contents.check_one(contents.put())
