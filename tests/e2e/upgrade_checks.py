"""Upgrades stores that release 0.1.0 has just written, larger than the fixtures. `./dev check-upgrade` runs this."""
import os
import threading
from concurrent.futures import ThreadPoolExecutor

from damage import await_full_tolerance
from harness import BINARY, pull, random_bytes, wait_for
from s3_support import User, keys_in, policy_for

RELEASED = os.environ["RELEASED_BINARY"]
BUCKETS = ("one", "two", "three")


class Load:
    """Remembers what was acknowledged."""

    def __init__(self, server):
        self.stored = set()
        for bucket in BUCKETS:
            server.s3().create_bucket(Bucket=bucket)

    @staticmethod
    def target(number):
        return f"/{BUCKETS[number % 3]}/{number * 7919 % 100_003}"

    @staticmethod
    def body(number):
        return random_bytes(1_200_000 if number % 200 == 0 else 50_000 if number % 10 == 0 else number % 4000, number)

    def write(self, server, numbers):
        def put(number):
            try:
                if server.http("PUT", self.target(number), self.body(number))[0] == 200:
                    self.stored.add(number)
            except OSError:
                pass

        with ThreadPoolExecutor(8) as pool:
            list(pool.map(put, numbers))

    def check(self, server):
        def differs(number):
            return server.http("GET", self.target(number))[2] != self.body(number)

        s3 = server.s3()
        listed = {f"/{bucket}/{key}" for bucket in BUCKETS for key in keys_in(s3, bucket)}
        assert listed >= set(map(self.target, self.stored))
        with ThreadPoolExecutor(8) as pool:
            assert sum(pool.map(differs, self.stored)) == 0
        self.write(server, range(50_000, 50_003))
        assert self.stored >= set(range(50_000, 50_003))


def released_cluster(servers, **options):
    cluster = servers.cluster(start=False, **options)
    for node in cluster:
        node.binary = RELEASED
    return cluster.start()


def upgrade(cluster):
    for node in cluster:
        if node.running():
            node.stop()
        node.binary = BINARY
    cluster.start()


def test_the_steps_in_the_manual_and_a_node_that_is_upgraded_too_early(servers):
    cluster = released_cluster(servers, tls=True)
    load = Load(cluster["a"])
    load.write(cluster["a"], range(300))
    wait_for(lambda: cluster["a"].cli("status", "--check", check=False).returncode == 0, "the old store to be well")
    cluster["c"].binary = BINARY
    cluster["c"].stop()
    cluster["c"].start(wait=False).wait_log("turned away")
    load.check(cluster["b"])
    upgrade(cluster)
    cluster["a"].cli("repair", "wait")
    status = cluster["a"].json("status", "--check")
    assert status["format_level"] == 2 and all(node["version"] for node in status["nodes"])
    load.check(cluster["c"])


def test_three_nodes_killed_in_mid_write_and_again_in_mid_upgrade(servers):
    cluster = released_cluster(servers)
    load = Load(cluster["a"])
    writer = threading.Thread(target=load.write, args=(cluster["a"], range(12_000)))
    writer.start()
    wait_for(lambda: len(load.stored) > 9000, "writes", timeout=600)
    for node in cluster:
        node.kill()
    writer.join()
    upgrade(cluster)
    for node in cluster:
        node.kill()
    cluster.start()
    await_full_tolerance(cluster["b"])
    cluster["b"].cli("gc", "--wait")
    cluster["a"].stop()
    load.check(cluster["c"])


def test_a_store_that_lacks_two_drives(servers):
    cluster = released_cluster(servers)
    load = Load(cluster["a"])
    load.write(cluster["a"], range(3000))
    assert len(load.stored) == 3000
    gone = [cluster["a"].drives[0], cluster["b"].drives[1]]
    for path in gone:
        pull(path)
        path.touch()  # which keeps a new drive from taking its place
    upgrade(cluster)
    load.check(cluster["c"])
    for path in gone:
        path.unlink()
        path.mkdir()
    wait_for(lambda: cluster["c"].json("status")["health"] == "ok", "repair", timeout=300)
    cluster["c"].stop()
    load.check(cluster["a"])


def test_a_store_that_an_unused_policy_has_weakened_survives_a_node_again(servers):
    cluster = released_cluster(servers, drives=4)
    load = Load(cluster["a"])
    load.write(cluster["a"], range(1500))
    cluster["a"].cli("policy", "add", "WIDE", "8+3")
    cluster["a"].cli("repair", "wait")
    load.write(cluster["a"], range(1500, 3000))
    cluster["c"].stop()
    assert cluster["a"].http("GET", load.target(1))[0] == 503, "the release is not in the state to be healed"
    upgrade(cluster)
    cluster["a"].cli("repair", "wait")
    for down, other in ("ab", "bc", "ca"):
        cluster[down].stop()
        load.check(cluster[other])
        cluster.start()
        cluster[other].cli("repair", "wait")


def test_the_release_refuses_an_upgraded_store_and_leaves_it_whole(servers):
    store = servers.store(start=False)
    store.binary = RELEASED
    load = Load(store.start())
    load.write(store, range(300))
    store.binary = BINARY
    await_full_tolerance(store.restart())
    store.stop()
    store.binary = RELEASED
    store.start(wait=False).wait_log("upgrade Strew")
    assert not store.ready()
    store.kill()
    store.binary = BINARY
    load.check(store.start())


def test_a_doubtful_policy_keeps_its_rights_and_is_named(servers):
    store = servers.store(start=False)
    store.binary = RELEASED
    s3 = store.start().s3()
    alice = User(store, "alice")
    s3.create_bucket(Bucket="shared")
    s3.put_bucket_policy(Bucket="shared", Policy=policy_for("shared", "s3:*", "arn:aws:iam::123456789012:user/alice"))
    store.binary = BINARY
    store.restart()
    assert keys_in(store.s3(*alice.key), "shared") == []
    assert any("bucket shared" in warning for warning in store.json("status")["warnings"])
    store.s3().put_bucket_policy(Bucket="shared", Policy=policy_for("shared", "s3:*", alice.id))
    assert not any("bucket shared" in warning for warning in store.json("status")["warnings"])
