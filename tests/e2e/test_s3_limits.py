"""Past a limit the refusal is quick and clear, and stalled peers hold bounded memory and block nobody."""
import http.client
import re
import resource
from pathlib import Path

import pytest

from harness import random_bytes, wait_for
from s3_support import MIB, RawRequest, answer_on, code_in, connect, new_bucket

LIVE = b"GET /-/live HTTP/1.1\r\n\r\n"


@pytest.fixture(scope="module")
def bucket(shared_store):
    return new_bucket(shared_store.s3())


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


def test_a_silent_connection_and_an_endless_head_are_ended(shared_store):
    with connect(shared_store) as silent, connect(shared_store) as slow:
        slow.sendall(b"GET / HTTP/1.1\r\nHost: ")
        assert code_in(answer_on(slow)) == "RequestTimeout"
        assert silent.recv(1) == b""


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


def test_half_of_1000_connections_are_served_while_the_rest_stall(store):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    s3 = store.s3()
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="large", Body=random_bytes(32 * MIB))
    stalled = [RawRequest(store, "GET", f"/{bucket}/large", receive_buffer=4096) for _ in range(250)]
    stalled += [RawRequest(store, "PUT", f"/{bucket}/never", {"Content-Length": 64 * MIB}).send(bytes(MIB - 1))
                for _ in range(250)]
    assert {request.socket.recv(12) for request in stalled[:250]} == {b"HTTP/1.1 200"}

    bodies = [random_bytes(600000 if number % 10 == 0 else 5000, number) for number in range(500)]
    served = [RawRequest(store, "PUT", f"/{bucket}/{number}", {"Content-Length": len(body)}).send(body)
              for number, body in enumerate(bodies)]
    assert {request.answer()[0] for request in served} == {200}
    readers = [RawRequest(store, "GET", f"/{bucket}/{number}") for number in range(500)]
    assert [request.answer()[2] for request in readers] == bodies

    peak = int(re.search(r"VmHWM:\s+(\d+) kB", Path(f"/proc/{store.process.pid}/status").read_text())[1]) * 1024
    print(f"peak memory: {peak // MIB} MiB")
    assert peak < 1024 * MIB
    store.stop()  # cleanly, with every connection still open


def test_a_read_that_fails_midway_is_cut_short_and_never_wrong(store):
    s3, body = store.s3(), random_bytes(48 * MIB)
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="k", Body=body)
    answer = http.client.HTTPResponse(RawRequest(store, "GET", f"/{bucket}/k", receive_buffer=65536).socket)
    answer.begin()
    for path in (path for drive in store.drives[:3] for path in drive.rglob("*") if path.stat().st_size > 4 * MIB):
        with open(path, "r+b") as extent:
            extent.write(bytes(min(path.stat().st_size, 64 * MIB)))
    with pytest.raises(http.client.IncompleteRead) as cut:
        answer.read()
    assert answer.status == 200 and body.startswith(cut.value.partial)
    assert store.http("GET", f"/{bucket}/k", headers={"Range": f"bytes={40 * MIB}-"})[0] >= 500
