"""Nodes with TLS in network namespaces of their own, cut off from each other by nftables."""
import pytest

from contents import BUCKET, check, fill
from harness import wait_for
from namespaces import NoNamespaces, add_hosts, deafen, heal, private_network


@pytest.fixture
def network():
    try:
        with private_network():
            yield
    except NoNamespaces as failure:
        pytest.skip(str(failure))


@pytest.fixture
def hosts(network, servers):
    return add_hosts(servers.cluster(names="", tls=True, start=False)).start()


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
