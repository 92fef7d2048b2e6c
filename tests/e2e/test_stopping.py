"""SIGTERM, restarts in turn, and upgrades in turn."""
import contextlib
import http.client
import signal
import socket

from contents import BUCKET, check, fill
from damage import await_full_tolerance
from harness import BINARY, random_bytes, wait_for
from traffic import Traffic, says_ready

NEXT_RELEASE = BINARY.parent / "tests/strew_next"
LARGE = random_bytes(24 << 20)  # far more than sockets hold


def link_to(store, method, key):
    return store.s3().generate_presigned_url(method, {"Bucket": BUCKET, "Key": key}).removeprefix(store.endpoint)


def connect(store):
    connection = http.client.HTTPConnection(store.listen, timeout=60)
    connection.connect()
    connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
    return contextlib.closing(connection)


def begin_download(store, connection):
    store.s3().create_bucket(Bucket=BUCKET)
    store.s3().put_object(Bucket=BUCKET, Key="large", Body=LARGE)
    connection.request("GET", link_to(store, "get_object", "large"))
    return connection.getresponse()


def tell_to_stop(store):
    store.process.send_signal(signal.SIGTERM)
    wait_for(lambda: not store.ready(), "the node to stop being ready")


def await_exit(store):
    process, store.process = store.process, None
    assert process.wait(60) == 0


def test_a_node_that_is_stopping_finishes_transfers_and_takes_late_requests_for_a_while(store):
    with connect(store) as down, connect(store) as up, connect(store) as idle:
        download = begin_download(store, down)
        up.request("PUT", link_to(store, "put_object", "late"), b"first half, ", {"Content-Length": "23"})
        tell_to_stop(store)
        assert store.http("GET", "/-/live")[0] == 200 and store.http("GET", "/minio/health/cluster")[0] == 503

        idle.request("HEAD", link_to(store, "head_object", "large"))
        answer = idle.getresponse()
        assert (answer.status, answer.headers["Connection"]) == (200, "close")
        wait_for(lambda: store.http("GET", "/")[0] == 503, "new requests to be refused")

        up.send(b"second half")
        assert up.getresponse().status == 200
        assert download.read() == LARGE
    await_exit(store)
    assert "cutting off" not in store.log()
    assert store.start().http("GET", f"/{BUCKET}/late")[2] == b"first half, second half"


def test_a_second_signal_ends_the_waiting(store):
    with connect(store) as stalled:
        download = begin_download(store, stalled)
        tell_to_stop(store)
        store.process.send_signal(signal.SIGTERM)
        wait_for(lambda: not store.running(), "the node to stop without its 30 seconds", timeout=20)
        await_exit(store)
        assert download.status == 200 and "cutting off 1 unfinished request" in store.log()


def releases(node):
    status = node.json("status")
    return status["format_level"], [(one["version"], one["format_level"]) for one in status["nodes"]]


def test_nodes_are_upgraded_in_turn_under_load_and_no_request_fails(cluster):
    level, (this, *_) = releases(cluster["a"])
    assert this == (cluster["a"].cli("--version").stdout.split()[1], level)
    newer = ("next", level + 1)

    with Traffic(cluster) as traffic:
        def restart(name, binary):
            """It does not wait for repair, as an operator should: the next node leaves once this one is ready."""
            cluster[name].stop()
            traffic.go_on()
            cluster[name].binary = binary
            cluster[name].start()

        traffic.go_on()
        restart("a", NEXT_RELEASE)
        restart("b", NEXT_RELEASE)
        assert releases(cluster["c"]) == (level, [newer, newer, this])
        assert f"{this[0]} on c; next on a, b" in cluster["b"].cli("status").stdout
        restart("a", BINARY)  # until the last node has been upgraded, there is a way back
        restart("c", NEXT_RELEASE)
        assert releases(cluster["a"]) == (level, [this, newer, newer])
        restart("a", NEXT_RELEASE)
        wait_for(lambda: releases(cluster["b"]) == (level + 1, [newer] * 3), "the format level to rise")
        traffic.go_on()
    await_full_tolerance(cluster["a"])
    traffic.check_through(cluster["a"])

    cluster["c"].stop()
    cluster["c"].binary = BINARY
    cluster["c"].start(wait=False).wait_log("upgrade Strew")
    assert not says_ready(cluster["c"])
    wait_for(lambda: "too old" in cluster["a"].cli("status").stdout, "status to name the old node")
    assert {one["state"] for one in cluster["a"].json("status")["drives"] if one["node"] == "c"} == {"offline"}
    check(cluster["b"], fill(cluster["a"]))
