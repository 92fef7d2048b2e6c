"""Three nodes of two drives at 4+2, in separate processes."""
import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from contents import BUCKET, check, fill, listed, read
from harness import ACCESS_KEY, SECRET_KEY, wait_for

LONGEST_FAILOVER = 3


def test_a_write_through_one_node_is_at_once_read_and_listed_through_the_others(cluster):
    objects = fill(cluster["a"])
    clients = [node.s3() for node in cluster]
    for turn in range(30):
        body = objects["changing"] = b"x" * (1 + turn * 1000)
        clients[turn % 3].put_object(Bucket=BUCKET, Key="changing", Body=body)
        for s3 in clients:
            assert read(s3, "changing") == body
            assert listed(s3)["changing"] == len(body)
    for node in cluster:
        check(node, objects)


def test_racing_conditional_writes_through_different_nodes_have_one_winner(cluster):
    cluster["a"].s3().create_bucket(Bucket=BUCKET)
    racers = list(cluster) * 2

    def race(target, headers, label):
        answers = pool.map(lambda i: racers[i].http("PUT", target, f"{label} {i}".encode(), headers), range(6))
        statuses = [answer[0] for answer in answers]
        assert statuses.count(200) == 1 and set(statuses) <= {200, 409, 412}, statuses
        _, answer, body = cluster["c"].http("GET", target)
        assert body.decode() == f"{label} {statuses.index(200)}"
        return answer["ETag"]

    with ThreadPoolExecutor(6) as pool:
        for number in range(10):
            etag = race(f"/{BUCKET}/{number}", {"If-None-Match": "*"}, "made by")
            race(f"/{BUCKET}/{number}", {"If-Match": etag}, "replaced by")


@pytest.mark.parametrize("fault", ["kill", "freeze"])
def test_the_others_go_on_without_any_one_node_and_it_then_serves_nothing_stale(cluster, fault):
    objects = fill(cluster["a"])
    for victim in cluster:
        first, second = (node.s3() for node in cluster if node is not victim)
        check(victim, objects)
        getattr(victim, fault)()
        began = time.monotonic()
        objects["first/1"] = body = victim.name.encode() * 100_000
        first.put_object(Bucket=BUCKET, Key="first/1", Body=body)
        assert read(second, "first/1") == body
        assert time.monotonic() - began < LONGEST_FAILOVER
        if fault == "kill":
            victim.start()
        else:
            victim.thaw()
        # It may refuse while it reconnects, but its first answer must be the new one.
        answer = wait_for(lambda: (got := victim.http("GET", f"/{BUCKET}/first/1"))[0] != 503 and got, "an answer")
        assert answer[0] == 200 and answer[2] == body
        wait_for(lambda: all(node.json("status")["health"] == "ok" for node in cluster), "repair")


def test_without_a_quorum_requests_get_503_and_never_stale_data(cluster):
    objects = fill(cluster["a"])
    check(cluster["a"], objects)
    cluster["b"].kill()
    cluster["c"].freeze()
    requests = [("GET", f"/{BUCKET}/first/1"), ("GET", f"/{BUCKET}?list-type=2"), ("GET", f"/{BUCKET}/absent")]
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda request: cluster["a"].http(*request, timeout=15)[0], requests)) == [503] * 3
    wait_for(lambda: not cluster["a"].ready(), "a to say that it is not ready")
    cluster["c"].thaw()
    check(cluster["a"].wait_ready(), objects)


def test_nodes_start_in_any_order_and_form_the_cluster_once(servers):
    cluster = servers.cluster(start=False, tls=True)
    cluster.write_config()
    cluster["c"].start(wait=False)
    cluster["a"].start(wait=False).wait_log("not ready")
    objects = fill(cluster.start()["b"])
    for node in cluster:
        node.stop()
    cluster["c"].start(wait=False)
    check(cluster["b"].start(), objects)
    check(cluster["a"].start(), objects)


def test_nodes_added_to_the_file_join_those_that_are_running(servers):
    cluster = servers.cluster(tls=True)
    objects = fill(cluster["a"])
    cluster.add("d")
    cluster.add("gateway", drives=0)
    cluster.start()
    objects |= fill(cluster["gateway"], "second")
    check(cluster["d"], objects)
    wait_for(lambda: [drive["node"] for drive in cluster["a"].json("status")["drives"]].count("d") == 2, "d's drives")


def test_host_names_and_ipv6_work(servers):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    cluster = servers.cluster(names="", start=False, tls=True)
    for name, host in (("a", "localhost"), ("b", "[::1]"), ("c", "[::1]")):
        cluster.add(name, host=host)
    check(cluster.start()["c"], fill(cluster["a"]))


def test_nodes_of_two_clusters_turn_each_other_away(servers):
    ours, theirs = (servers.cluster(names=names, drives=1, policy="1+0") for names in ("a", "b"))
    ours["a"].stop()
    ours.add("b", drives=0).address = theirs["b"].address
    ours.write_config()
    for node in (ours["a"].start(), theirs["b"]):
        assert "belongs to another cluster" in node.wait_log("turned away")


def connect_to(node):
    host, port = node.address.split(":")
    return socket.create_connection((host, int(port)), timeout=30)


def test_an_unknown_protocol_version_is_turned_away_and_told_why(servers):
    node = servers.cluster(names="a", drives=1, policy="1+0")["a"]
    with connect_to(node) as peer:
        peer.sendall(b"STREW\x63")
        heard = b""
        while b"protocol version 99" not in heard:
            heard += (more := peer.recv(4096))
            assert more
    assert "turned away" in node.wait_log("protocol version 99")
    assert ACCESS_KEY.encode() not in heard and SECRET_KEY.encode() not in heard


def test_a_peer_without_a_certificate_is_turned_away(servers):
    cluster = servers.cluster(names="a", drives=1, policy="1+0", tls=True)
    trust = ssl.create_default_context(cafile=cluster.folder / "certs/ca.crt")
    with pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"):
        with trust.wrap_socket(connect_to(cluster["a"]), server_hostname="127.0.0.1") as peer:
            peer.recv(1)
    assert "did not return a certificate" in cluster["a"].wait_log("turned away")


def test_nodes_notice_that_their_root_keys_differ(servers):
    cluster = servers.cluster(names="ab", drives=1, policy="1+1", start=False)
    cluster["b"].env["STREW_ACCESS_KEY"] = "ANOTHERKEY"
    cluster.start()["a"].wait_log("node b has another root key")
