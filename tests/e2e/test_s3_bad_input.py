"""A bad request gets S3's error and changes nothing."""
import hashlib
import socket

import pytest

from harness import ACCESS_KEY, random_bytes
from s3_support import MIB, RawRequest, answer_on, b64, code_in, connect, http_chunks, keys_in, new_bucket, read

SIZES = pytest.mark.parametrize("size", [1000, 9 * MIB])


@pytest.fixture
def path(shared_store):
    """Of an object that must be the same after the test, and alone in its bucket."""
    s3 = shared_store.s3()
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="k", Body=b"earlier")
    yield f"/{bucket}/k"
    assert keys_in(s3, bucket) == ["k"] and read(s3, bucket, "k") == b"earlier"


@SIZES
def test_a_wrong_key_is_told_so_even_while_it_is_still_sending(shared_store, path, size):
    for key, code in [((ACCESS_KEY, "wrong"), "SignatureDoesNotMatch"), (("NOBODY", "x"), "InvalidAccessKeyId")]:
        answer = shared_store.http("PUT", path, bytes(size), key=key)
        assert (answer[0], code_in(answer)) == (403, code)
        assert answer[1]["x-amz-request-id"].encode() in answer[2]


@SIZES
@pytest.mark.parametrize("headers, code", [
    ({"Content-MD5": b64(hashlib.md5(b"other").digest())}, "BadDigest"),
    ({"Content-MD5": "short"}, "InvalidDigest"),
    ({"x-amz-decoded-content-length": 900}, "IncompleteBody"),
    ({"If-Match": ","}, "InvalidArgument"),
    ({"x-amz-checksum-crc64nvme": "AAAAAAAAAAA="}, "BadDigest"),
    ({"x-amz-sdk-checksum-algorithm": "SHA256"}, "InvalidRequest"),
    ({"X-Amz-Content-SHA256": hashlib.sha256(b"other").hexdigest()}, "XAmzContentSHA256Mismatch"),
])
def test_a_wrong_digest_stores_nothing(shared_store, path, size, headers, code):
    request = RawRequest(shared_store, "PUT", path, {"Content-Length": size, **headers})
    assert code_in(request.send(random_bytes(size)).answer()) == code


@SIZES
@pytest.mark.parametrize("chunked", [False, True])
def test_a_cut_off_upload_stores_nothing(shared_store, path, size, chunked):
    request = RawRequest(shared_store, "PUT", path,
                         {"Transfer-Encoding": "chunked"} if chunked else {"Content-Length": size})
    request.send(http_chunks(bytes(size), 500)[:-5] if chunked else bytes(size - 1)).socket.shutdown(socket.SHUT_WR)
    assert code_in(request.answer()) == "IncompleteBody"


@SIZES
@pytest.mark.parametrize("spoil, extra, code", [
    (lambda body: body[:-200] + b"x" + body[-199:], 0, "SignatureDoesNotMatch"),
    (lambda body: body[:body.rindex(b"0;chunk")], 0, "IncompleteBody"),
    (lambda body: body, 1, "IncompleteBody"),
    (lambda body: body, -1, "IncompleteBody"),
])
def test_spoilt_signed_chunks_store_nothing(shared_store, path, size, spoil, extra, code):
    headers = {"Transfer-Encoding": "chunked", "x-amz-decoded-content-length": size + extra}
    request = RawRequest(shared_store, "PUT", path, headers, "STREAMING-AWS4-HMAC-SHA256-PAYLOAD")
    body = spoil(request.signed_chunks([bytes(size // 2)] * 2))
    assert code_in(request.send(http_chunks(body, MIB)).answer()) == code


def test_a_wrong_trailer_stores_nothing(shared_store, path):
    body = b"2\r\nhi\r\n0\r\nx-amz-checksum-crc32:AAAAAA==\r\n\r\n"
    headers = {"Content-Length": len(body), "x-amz-trailer": "x-amz-checksum-crc32"}
    request = RawRequest(shared_store, "PUT", path, headers, "STREAMING-UNSIGNED-PAYLOAD-TRAILER")
    assert code_in(request.send(body).answer()) == "BadDigest"


@pytest.mark.parametrize("method, query, headers", [
    ("PUT", "?renameObject", {}),
    ("PUT", "?partNumber=1", {}),
    ("DELETE", "?acl", {}),
    ("POST", "?restore", {}),
    ("GET", "?torrent", {}),
    ("PUT", "", {"x-amz-write-offset-bytes": "7"}),
    ("PUT", "", {"x-amz-server-side-encryption": "aws:kms"}),
    ("DELETE", "", {"If-Unmodified-Since": "Sat, 01 Jan 2000 00:00:00 GMT"}),
])
def test_what_is_not_supported_says_so(shared_store, path, method, query, headers):
    answer = shared_store.http(method, path + query, headers=headers)
    assert (answer[0], code_in(answer)) == (501, "NotImplemented")


@pytest.mark.parametrize("document", [
    b"<Delete><Object><Key>k</Key></Object>",
    b"<Delete><Object><Key>k&#0;other</Key></Object></Delete>",
    b"<Delete><Object><Key>k</Key><Version>1</Version></Object></Delete>",
    b"<Delete><Object><Key>k</Key><VersionId/></Object></Delete>",
    b"<!DOCTYPE d [<!ENTITY e 'k'>]><Delete><Object><Key>&e;</Key></Object></Delete>",
    b"<Delete>" + b"<Object><Key>k</Key></Object>" * 1001 + b"</Delete>",
], ids=range(6))
def test_a_malformed_batch_deletes_nothing(shared_store, path, document):
    assert code_in(shared_store.http("POST", path.removesuffix("/k") + "?delete", document)) == "MalformedXML"


@pytest.mark.parametrize("head, status", [
    (b"nonsense", 400),
    (b"GET /b/%zz HTTP/1.1", 400),
    (b"GET /b/%ff HTTP/1.1", 400),
    (b"PUT /b/k HTTP/1.1\r\nContent-Length: 1\r\nContent-Length: 2", 400),
    (b"PUT /b/k HTTP/1.1\r\nContent-Length: 1\r\nTransfer-Encoding: chunked", 400),
    (b"PUT /b/k HTTP/1.1\r\nTransfer-Encoding: gzip", 501),
])
def test_malformed_http_is_refused(shared_store, head, status):
    with connect(shared_store) as connection:
        connection.sendall(head + b"\r\n\r\n")
        assert answer_on(connection)[0] == status
