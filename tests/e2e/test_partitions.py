"""Nodes with TLS in network namespaces of their own, cut off from each other by nftables."""
import contextlib
import ctypes
import os
import subprocess

import pytest

from contents import BUCKET, check, fill
from harness import wait_for

CLONE_NEWNET = 0x40000000
# Addresses set aside for documentation. No namespace has a route to anywhere else.
HUB = "192.0.2.254"
HOSTS = {"a": "192.0.2.1", "b": "192.0.2.2", "c": "192.0.2.3"}


def namespace(name):
    return f"strew-{os.getpid()}-{name}"


def run(command, **options):
    subprocess.run(command.split(), check=True, capture_output=True, text=True, **options)


def enter(namespace_file):
    if ctypes.CDLL(None, use_errno=True).setns(namespace_file.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


@pytest.fixture
def network():
    """A namespace for each node, on a bridge in one more, where the test itself runs."""
    hub = namespace("hub")
    with contextlib.ExitStack() as undo:
        try:
            for name in ("hub", *HOSTS):
                run(f"ip netns add {namespace(name)}")
                undo.callback(run, f"ip netns delete {namespace(name)}")
            run(f"ip netns exec {hub} nft list ruleset")
        except (OSError, subprocess.CalledProcessError) as failure:
            assert not os.environ.get("CI"), "CI must be able to make network namespaces"
            pytest.skip(f"this needs the right to make network namespaces, and nft: {failure}")
        run(f"ip -n {hub} link add switch up type bridge")
        run(f"ip -n {hub} address add {HUB}/24 dev switch")
        run(f"ip -n {hub} link set lo up")
        for name, address in HOSTS.items():
            run(f"ip -n {hub} link add to-{name} up master switch type veth peer name eth0 netns {namespace(name)}")
            run(f"ip -n {namespace(name)} address add {address}/24 dev eth0")
            run(f"ip -n {namespace(name)} link set eth0 up")
        undo.callback(enter, undo.enter_context(open("/proc/thread-self/ns/net")))
        enter(undo.enter_context(open(f"/run/netns/{hub}")))
        yield


@pytest.fixture
def hosts(network, servers):
    cluster = servers.cluster(names="", tls=True, start=False)
    for name, address in HOSTS.items():
        cluster.add(name, host=address).wrapper = ["ip", "netns", "exec", namespace(name)]
    return cluster.start()


def deafen(name, to):
    """From now on, node `name` drops what the nodes `to` send it, and only that."""
    rules = "; ".join(f"ip saddr {HOSTS[other]} drop" for other in to)
    run(f"ip netns exec {namespace(name)} nft -f -",
        input=f"flush ruleset\ntable ip cut {{ chain input {{ type filter hook input priority 0; {rules}\n}}\n}}\n")


def heal():
    for name in HOSTS:
        deafen(name, "")


def served(node, method, key, body=b""):
    answer = wait_for(lambda: (got := node.http(method, f"/{BUCKET}/{key}", body))[0] != 503 and got, "an answer")
    assert answer[0] == 200, answer
    return answer[2]


@pytest.mark.parametrize("lone_hears, lone_is_heard", [(False, False), (True, False), (False, True)])
def test_the_majority_works_the_minority_refuses_and_both_agree_after_healing(hosts, lone_hears, lone_is_heard):
    objects = fill(hosts["a"])
    # One of the three owns the bucket.
    for lone in hosts:
        first, second = (node for node in hosts if node is not lone)
        if not lone_hears:
            deafen(lone.name, first.name + second.name)
        if not lone_is_heard:
            deafen(first.name, lone.name)
            deafen(second.name, lone.name)
        objects["first/1"] = body = lone.name.encode() * 100_000
        served(first, "PUT", "first/1", body)
        assert served(second, "GET", "first/1") == body
        if lone.name == "a":
            assert lone.http("PUT", f"/{BUCKET}/first/1", b"refused")[0] == 503
        assert lone.http("GET", f"/{BUCKET}/first/1")[0] == 503
        heal()
        assert served(lone, "GET", "first/1") == body
        wait_for(lambda: all(node.json("status")["health"] == "ok" for node in hosts), "repair")
    for node in hosts:
        check(node, objects)


def test_two_nodes_that_cannot_reach_each_other_both_serve(hosts):
    objects = fill(hosts["a"])
    for one, other in ("ab", "bc", "ca"):
        deafen(one, other)
        for writer, reader in ((one, other), (other, one)):
            objects["first/1"] = body = (writer + reader).encode() * 50_000
            served(hosts[writer], "PUT", "first/1", body)
            assert served(hosts[reader], "GET", "first/1") == body
        heal()
        wait_for(lambda: all(node.json("status")["health"] == "ok" for node in hosts), "repair")
    check(hosts["c"], objects)
