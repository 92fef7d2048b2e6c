"""Past a limit the refusal is quick and clear, and stalled peers hold bounded memory and block nobody."""
import contextlib
import http.client
import resource
import select
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import random_bytes, wait_for
from memory_cap import memory_cap
from s3_support import MIB, RawRequest, answer_on, code_in, connect, new_bucket

LIVE = b"GET /-/live HTTP/1.1\r\n\r\n"


@pytest.fixture(scope="module")
def bucket(shared_store):
    return new_bucket(shared_store.s3())


@pytest.fixture(scope="module", autouse=True)
def quiet_peers(shared_store, bucket):
    """Each falls silent now, so that the waiting overlaps with the other tests. Gives its socket, and for how many
    seconds it was left alone."""
    shared_store.s3().put_object(Bucket=bucket, Key="large", Body=bytes(32 * MIB))
    began = time.monotonic()
    peers = {name: connect(shared_store) for name in ("silent", "head", "idle")}
    peers["head"].sendall(b"GET / HTTP/1.1\r\nHost: ")
    peers["idle"].sendall(LIVE)
    assert answer_on(peers["idle"])[0] == 200
    peers["upload"] = RawRequest(shared_store, "PUT", f"/{bucket}/stalled", {"Content-Length": MIB}).send(b"x").socket
    peers["download"] = RawRequest(shared_store, "GET", f"/{bucket}/large", receive_buffer=4096).socket

    def seconds_until_woken(peer):
        waiting = select.poll()
        waiting.register(peer, select.POLLIN)
        waiting.poll(180_000)
        return time.monotonic() - began

    with ThreadPoolExecutor(len(peers)) as pool:
        yield {name: (peer, pool.submit(seconds_until_woken, peer)) for name, peer in peers.items()}
        for peer in peers.values():
            with contextlib.suppress(OSError), peer:
                peer.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def gibibyte():
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with memory_cap(1024 * MIB) as wrapper:
        yield wrapper


@pytest.fixture
def capped_store(gibibyte, servers):
    store = servers.store(start=False)
    store.wrapper = gibibyte
    return store.start()


@pytest.mark.parametrize("method, target, headers, code", [
    ("GET", "/k", {"Cookie": "x" * 40000}, "RequestHeaderSectionTooLarge"),
    ("GET", "/k", {f"h{n}": "x" for n in range(300)}, "RequestHeaderSectionTooLarge"),
    ("PUT", "/" + "k" * 1025, {"Content-Length": 1}, "KeyTooLongError"),
    ("PUT", "/k", {"Content-Length": 1, "x-amz-meta-a": "x" * 2048}, "MetadataTooLarge"),
    ("PUT", "/k", {"Content-Length": 5 * 1024 * MIB + 1}, "EntityTooLarge"),
    ("PUT", "/k", {}, "MissingContentLength"),
    ("PUT", "?cors", {"Content-Length": MIB}, "MaxMessageLengthExceeded"),
    ("PUT", "?policy", {"Content-Length": 30000}, "MaxMessageLengthExceeded"),
    ("POST", "?delete", {"Content-Length": 5 * MIB}, "MaxMessageLengthExceeded"),
], ids=range(9))
def test_what_is_too_large_is_refused_before_its_body_comes(shared_store, bucket, method, target, headers, code):
    assert code_in(RawRequest(shared_store, method, f"/{bucket}{target}", headers).answer()) == code


def test_deep_documents_and_high_part_numbers_are_refused(shared_store, bucket):
    assert code_in(shared_store.http("POST", f"/{bucket}?delete", b"<a>" * 90000 + b"</a>" * 90000)) == "MalformedXML"
    deep = b'{"a":' * 3000 + b"1" + b"}" * 3000
    assert code_in(shared_store.http("PUT", f"/{bucket}?policy", deep)) == "MalformedPolicy"
    assert b"nested too deeply" in shared_store.http("POST", "/-/key/add", deep)[2]
    upload = shared_store.s3().create_multipart_upload(Bucket=bucket, Key="k")["UploadId"]
    assert shared_store.http("PUT", f"/{bucket}/k?uploadId={upload}&partNumber=10000")[0] == 200
    assert code_in(shared_store.http("PUT", f"/{bucket}/k?uploadId={upload}&partNumber=10001")) == "InvalidArgument"


def test_connections_past_the_limit_get_slow_down(servers):
    store = servers.store(start=False)
    store.wrapper = ["prlimit", "--nofile=800:800"]  # which leaves 600 for connections
    store.start()
    connections, answer = [], (200,)
    while answer[0] == 200:
        connections.append(connect(store))
        connections[-1].sendall(LIVE)
        answer = answer_on(connections[-1])
    assert (answer[0], code_in(answer)) == (503, "SlowDown") and 595 < len(connections) <= 601
    for connection in connections:
        connection.close()
    wait_for(store.ready, "room for a connection")


def test_the_memory_cap_really_limits():
    with memory_cap(64 * MIB) as wrapper:
        fits = [subprocess.run([*wrapper, sys.executable, "-c", f"b'x' * {size * MIB}"], timeout=60).returncode == 0
                for size in (8, 128)]
    assert fits == [True, False]


def test_half_of_1000_connections_are_served_in_1_gib_while_the_rest_stall(capped_store):
    store, s3 = capped_store, capped_store.s3()
    bucket, large = new_bucket(s3), random_bytes(32 * MIB)
    s3.put_object(Bucket=bucket, Key="large", Body=large)
    readers = [RawRequest(store, "GET", f"/{bucket}/large", receive_buffer=4096) for _ in range(200)]
    assert {request.socket.recv(12) for request in readers} == {b"HTTP/1.1 200"}
    uploads = [RawRequest(store, "PUT", f"/{bucket}/never", {"Content-Length": 64 * MIB}).send(bytes(MIB // 2 - 1))
               for _ in range(200)]
    heads = [connect(store) for _ in range(100)]
    for connection in heads:
        connection.sendall(b"GET / HTTP/1.1\r\nCookie: " + b"x" * 30000)

    bodies = [random_bytes(600000 if number % 10 == 0 else 5000, number) for number in range(500)]
    served = [RawRequest(store, "PUT", f"/{bucket}/{number}", {"Content-Length": len(body)}).send(body)
              for number, body in enumerate(bodies)]
    assert {request.answer()[0] for request in served} == {200}
    served = [RawRequest(store, "GET", f"/{bucket}/{number}") for number in range(500)]
    assert [request.answer()[2] for request in served] == bodies
    assert store.http("GET", f"/{bucket}/large")[2] == large

    # Those that stalled were kept waiting, and not thrown out to make room.
    assert uploads[-1].send(bytes(63 * MIB + MIB // 2 + 1)).answer()[0] == 200
    assert store.peak_memory() < 1024 * MIB
    store.stop()  # cleanly, with every connection still open


def test_uploads_past_the_memory_for_bodies_wait_and_past_the_line_get_slow_down(capped_store):
    store, bucket = capped_store, new_bucket(capped_store.s3())
    uploads, headers = [], {"Content-Length": MIB}
    answers = select.poll()
    while len(uploads) < 3000 and not answers.poll(0):
        uploads.append(RawRequest(store, "PUT", f"/{bucket}/{len(uploads)}", headers).send(b"x"))
        answers.register(uploads[-1].socket, select.POLLIN)
    refused = {number for number, _ in answers.poll(10_000)}
    first_refused = next(at for at, request in enumerate(uploads) if request.socket.fileno() in refused)
    answer = uploads[first_refused].answer()
    assert (answer[0], code_in(answer)) == (503, "SlowDown")
    assert store.http("GET", f"/{bucket}?list-type=2")[0] == store.http("PUT", f"/{bucket}/small", b"x")[0] == 200
    assert store.peak_memory() < 1024 * MIB

    waiting = uploads.pop(first_refused - 500)
    for request in uploads:
        request.socket.close()
    assert waiting.send(bytes(MIB - 1)).answer()[0] == 200


def test_a_read_that_fails_midway_is_cut_short_and_never_wrong(store):
    s3, body = store.s3(), random_bytes(96 * MIB)
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="k", Body=body)
    answer = http.client.HTTPResponse(RawRequest(store, "GET", f"/{bucket}/k", receive_buffer=65536).socket)
    answer.begin()
    for path in (path for drive in store.drives[:3] for path in drive.glob("extent*") if path.stat().st_size > 4 * MIB):
        with open(path, "r+b") as extent:
            extent.write(bytes(min(path.stat().st_size, 64 * MIB)))
    with pytest.raises(http.client.IncompleteRead) as cut:
        answer.read()
    assert answer.status == 200 and body.startswith(cut.value.partial)
    assert store.http("GET", f"/{bucket}/k", headers={"Range": f"bytes={80 * MIB}-"})[0] >= 500


@pytest.mark.parametrize("name, seconds, code", [
    ("silent", 20, None), ("head", 20, "RequestTimeout"), ("upload", 60, "RequestTimeout"), ("idle", 120, None)])
def test_a_peer_that_falls_silent_is_dropped_when_its_time_is_up(quiet_peers, name, seconds, code):
    peer, waited = quiet_peers[name]
    assert seconds <= waited.result() < seconds + 30
    assert code is None or code_in(answer_on(peer)) == code
    assert peer.recv(1) == b""


def test_a_download_that_nobody_reads_is_cut_short(quiet_peers):
    quiet_peers["idle"][1].result()  # Only reading would show that it has been, and that would keep it going.
    with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
        answer_on(quiet_peers["download"][0])
