"""Objects, listings and multipart uploads, as an SDK uses them."""
import hashlib
import zlib
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from botocore.exceptions import ClientError

from harness import random_bytes
from s3_support import (MIB, RawRequest, b64, code_in, code_of, form_body, http_chunks, keys_in, new_bucket, read,
                        upload_parts)


@pytest.fixture(scope="module")
def s3(shared_store):
    return shared_store.s3()


@pytest.fixture
def bucket(s3):
    return new_bucket(s3)


def target_of(url):
    return urlsplit(url)._replace(scheme="", netloc="").geturl()


@pytest.mark.parametrize("size", [0, 1, 65537, 4 * MIB, 4 * MIB + 1, 13 * MIB])
def test_an_object_comes_back_whole_and_by_range(s3, bucket, size):
    body = random_bytes(size)
    assert s3.put_object(Bucket=bucket, Key="k", Body=body)["ETag"] == f'"{hashlib.md5(body).hexdigest()}"'
    assert read(s3, bucket, "k") == body
    if size:
        assert read(s3, bucket, "k", Range=f"bytes={size // 3}-{size - 1}") == body[size // 3:]
        assert read(s3, bucket, "k", Range="bytes=-2") == body[-2:]
    assert code_of(read, s3, bucket, "k", Range=f"bytes={size}-") == "InvalidRange"


def test_any_legal_key_works_and_sorts_by_its_bytes(s3, bucket):
    keys = ["a b", "a+b", "a%20b", "a//b", "/lead", "dir/", "a/b", "a/b/c", "a/../b", "<&>\"'", "?#;=", " ", "\t\r\n",
            "back\\slash", "é", "e\u0301", "\uffee", "😀", "x" * 1024]
    for key in keys:
        s3.put_object(Bucket=bucket, Key=key, Body=key)
    assert keys_in(s3, bucket, PaginationConfig={"PageSize": 3}) == sorted(keys, key=str.encode)
    for key in keys:
        s3.copy_object(Bucket=bucket, Key="copy", CopySource={"Bucket": bucket, "Key": key})
        assert read(s3, bucket, key) == read(s3, bucket, "copy") == key.encode()
    s3.delete_object(Bucket=bucket, Key="\t\r\n")  # Debian's boto3 leaves CR bare in XML, where it means LF
    s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": key} for key in keys]})
    assert keys_in(s3, bucket) == ["copy"]


@pytest.mark.parametrize("listing", ["list_objects", "list_objects_v2", "list_object_versions"])
def test_pages_of_a_delimiter_listing_miss_and_repeat_nothing(s3, bucket, listing):
    for key in ["p/a", "p/b/1", "p/b/2", "p/b0", "p/c/1", "q"]:
        s3.put_object(Bucket=bucket, Key=key)
    pages = s3.get_paginator(listing).paginate(Bucket=bucket, Prefix="p/", Delimiter="/", MaxKeys=1)
    seen = [entry.get("Key") or entry["Prefix"] for page in pages
            for kind in ("Contents", "Versions", "CommonPrefixes") for entry in page.get(kind, [])]
    assert seen == ["p/a", "p/b/", "p/b0", "p/c/"]


def test_headers_are_kept_copied_replaced_and_overridden(s3, bucket):
    kept = {"ContentType": "text/x", "CacheControl": "no-cache", "ContentEncoding": "gzip", "Metadata": {"a": "1"}}
    s3.put_object(Bucket=bucket, Key="k", Tagging="t=1", **kept)
    s3.copy_object(Bucket=bucket, Key="same", CopySource=f"{bucket}/k")
    assert s3.head_object(Bucket=bucket, Key="same").items() >= kept.items()
    assert s3.get_object_tagging(Bucket=bucket, Key="same")["TagSet"] == [{"Key": "t", "Value": "1"}]
    s3.copy_object(Bucket=bucket, Key="k", CopySource=f"{bucket}/k", MetadataDirective="REPLACE", Metadata={"b": "2"})
    got = s3.get_object(Bucket=bucket, Key="k", ResponseContentType="text/y")
    assert (got["Metadata"], got["ContentType"]) == ({"b": "2"}, "text/y")
    assert code_of(read, s3, bucket, "k", ResponseContentType="a\r\nSet-Cookie: b") == "InvalidArgument"


def test_a_stored_page_does_not_share_the_consoles_origin(s3, bucket):
    s3.put_object(Bucket=bucket, Key="page", Body="<script></script>", ContentType="text/html")
    rules = s3.head_object(Bucket=bucket, Key="page")["ResponseMetadata"]["HTTPHeaders"]["content-security-policy"]
    assert rules.startswith("sandbox") and "allow-same-origin" not in rules


def test_racing_conditional_writes_have_one_winner(shared_store, s3, bucket):
    def race(condition):
        with ThreadPoolExecutor(8) as pool:
            answers = list(pool.map(lambda n: shared_store.http("PUT", f"/{bucket}/k", f"{condition}{n}".encode(),
                                                                condition), range(8)))
        assert sorted(answer[0] for answer in answers) == [200] + [412] * 7
        return next(answer[1]["ETag"] for answer in answers if answer[0] == 200)

    etag = race({"If-Match": race({"If-None-Match": "*"})})
    assert code_of(read, s3, bucket, "k", IfNoneMatch=etag) == "304"
    assert code_of(s3.copy_object, Bucket=bucket, Key="c", CopySource=f"{bucket}/k",
                   CopySourceIfMatch="other") == "PreconditionFailed"
    assert shared_store.http("DELETE", f"/{bucket}/k", headers={"If-Match": '"other"'})[0] == 412
    assert shared_store.http("DELETE", f"/{bucket}/k", headers={"If-Match": etag})[0] == 204
    assert keys_in(s3, bucket) == []


def test_a_multipart_object_is_read_whole_and_by_part(s3, bucket):
    parts = [random_bytes(5 * MIB + 1), b"tail"]
    summed = {"ChecksumAlgorithm": "SHA256"}
    completion = upload_parts(s3, bucket, "k", parts, begin=summed, each=summed)
    made = s3.complete_multipart_upload(**completion)
    assert made["ETag"] == f'"{hashlib.md5(b"".join(hashlib.md5(p).digest() for p in parts)).hexdigest()}-2"'
    assert made["ChecksumSHA256"] == b64(hashlib.sha256(
        b"".join(hashlib.sha256(p).digest() for p in parts)).digest()) + "-2"
    assert s3.complete_multipart_upload(**completion)["ETag"] == made["ETag"]
    assert read(s3, bucket, "k") == b"".join(parts)
    assert read(s3, bucket, "k", PartNumber=2, ChecksumMode="ENABLED") == b"tail"
    about = s3.get_object_attributes(Bucket=bucket, Key="k", ObjectAttributes=["ObjectParts"])
    assert [part["Size"] for part in about["ObjectParts"]["Parts"]] == [5 * MIB + 1, 4]


def test_copied_parts_make_the_full_object_checksum(shared_store, s3, bucket):
    body = random_bytes(6 * MIB)
    s3.put_object(Bucket=bucket, Key="source", Body=body)
    shared_store.http("POST", f"/{bucket}/k?uploads",
                      headers={"x-amz-checksum-algorithm": "CRC32", "x-amz-checksum-type": "FULL_OBJECT"})
    upload = {"Bucket": bucket, "Key": "k",
              "UploadId": s3.list_multipart_uploads(Bucket=bucket)["Uploads"][0]["UploadId"]}
    for number, span in enumerate([f"0-{5 * MIB}", f"{5 * MIB + 1}-{6 * MIB - 1}"], 1):
        s3.upload_part_copy(**upload, PartNumber=number, CopySource=f"{bucket}/source", CopySourceRange=f"bytes={span}")
    upload["MultipartUpload"] = {"Parts": [{"PartNumber": part["PartNumber"], "ETag": part["ETag"]}
                                           for part in s3.list_parts(**upload)["Parts"]]}
    assert code_of(s3.complete_multipart_upload, **upload, ChecksumCRC32="AAAAAA==") == "BadDigest"
    s3.complete_multipart_upload(**upload, ChecksumCRC32=b64(zlib.crc32(body).to_bytes(4, "big")))
    assert read(s3, bucket, "k", ChecksumMode="ENABLED") == body


def test_a_wrong_list_of_parts_completes_nothing(s3, bucket):
    completion = upload_parts(s3, bucket, "k", [b"small", b"last"])
    first, second = completion.pop("MultipartUpload")["Parts"]
    for parts, code in [([first, second], "EntityTooSmall"), ([second, first], "InvalidPartOrder"),
                        ([{**second, "PartNumber": 1}], "InvalidPart"), ([{**second, "PartNumber": 3}], "InvalidPart")]:
        assert code_of(s3.complete_multipart_upload, **completion, MultipartUpload={"Parts": parts}) == code
    s3.abort_multipart_upload(**completion)
    assert code_of(s3.list_parts, **completion) == "NoSuchUpload"
    assert keys_in(s3, bucket) == []


@pytest.mark.parametrize("size", [0, 70000, 4 * MIB, 9 * MIB])
def test_every_framing_of_a_body_stores_the_same_bytes(shared_store, s3, bucket, size):
    body = random_bytes(size)
    streamed = {"Transfer-Encoding": "chunked"}
    framed = {**streamed, "Content-Encoding": "aws-chunked", "x-amz-decoded-content-length": size}

    plain = RawRequest(shared_store, "PUT", f"/{bucket}/plain", streamed).send(http_chunks(body, 50001))
    signed = RawRequest(shared_store, "PUT", f"/{bucket}/signed", framed, "STREAMING-AWS4-HMAC-SHA256-PAYLOAD")
    signed.send(http_chunks(signed.signed_chunks(body[at:at + 65536] for at in range(0, size, 65536)), 8000))
    announced = {**framed, "x-amz-trailer": "x-amz-checksum-sha1"}
    trailing = RawRequest(shared_store, "PUT", f"/{bucket}/trailing", announced, "STREAMING-UNSIGNED-PAYLOAD-TRAILER")
    trailer = f"x-amz-checksum-sha1:{b64(hashlib.sha1(body).digest())}\r\n\r\n".encode()
    trailing.send(http_chunks(http_chunks(body, MIB)[:-2] + trailer, MIB))

    assert [request.answer()[0] for request in (plain, signed, trailing)] == [200] * 3
    for key in ("plain", "signed", "trailing"):
        got = s3.get_object(Bucket=bucket, Key=key, ChecksumMode="ENABLED")
        assert got["Body"].read() == body and "ContentEncoding" not in got
    assert "ChecksumSHA1" in got


def test_a_body_is_invited_only_if_it_is_wanted(shared_store, bucket):
    waiting = {"Content-Length": 2, "Expect": "100-continue"}
    assert RawRequest(shared_store, "PUT", "/no-such-bucket/k", waiting).socket.recv(12) == b"HTTP/1.1 404"
    request = RawRequest(shared_store, "PUT", f"/{bucket}/k", waiting)
    assert request.socket.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
    assert request.send(b"hi").answer()[0] == 200
    assert request.send(request.head + b"ho").answer()[0] == 200


@pytest.mark.parametrize("version", ["s3", "s3v4"])
def test_presigned_urls_and_forms_allow_just_what_was_signed(shared_store, s3, bucket, version):
    signer = shared_store.s3(signature_version=version)
    signer.put_object(Bucket=bucket, Key="by header", Body="h", Metadata={"a": "b"})
    where = {"Bucket": bucket, "Key": "a b+é"}
    put, get = (target_of(signer.generate_presigned_url(method, where)) for method in ("put_object", "get_object"))
    assert shared_store.http("PUT", put, b"body", signed=False)[0] == 200
    assert shared_store.http("GET", get, signed=False)[2] == b"body"
    assert code_in(shared_store.http("DELETE", get, signed=False)) == "SignatureDoesNotMatch"
    assert shared_store.http("PUT", put, b"", {"x-amz-acl": "public-read"}, signed=False)[0] == 403

    form = signer.generate_presigned_post(bucket, "up/${filename}", Conditions=[["content-length-range", 2, 5 * MIB]])

    def post(file, **changes):
        return shared_store.http("POST", f"/{bucket}", *form_body({**form["fields"], **changes}, file), signed=False)

    assert post(random_bytes(5 * MIB))[0] == 204
    assert code_in(post(b"x")) == "EntityTooSmall"
    assert code_in(post(bytes(5 * MIB + 1))) == "EntityTooLarge"
    assert code_in(post(b"xx", key="elsewhere")) == code_in(post(b"xx", acl="public-read")) == "AccessDenied"
    body, headers = form_body(form["fields"], b"xx")
    headers["x-amz-server-side-encryption"] = "AES256"
    assert shared_store.http("POST", f"/{bucket}", body, headers, signed=False)[0] == 501
    assert read(s3, bucket, "up/photo.jpg") == random_bytes(5 * MIB)


def test_a_host_name_can_name_the_bucket(shared_store, s3, bucket):
    host = {"Host": f"{bucket}.localhost"}
    assert RawRequest(shared_store, "PUT", "/-/live", {**host, "Content-Length": 2}).send(b"hi").answer()[0] == 200
    assert read(s3, bucket, "-/live") == RawRequest(shared_store, "GET", "/-/live", host).answer()[2] == b"hi"


def test_a_bucket_can_be_deleted_only_when_empty(s3):
    bucket = new_bucket(s3, CreateBucketConfiguration={"LocationConstraint": "attic"})
    assert s3.get_bucket_location(Bucket=bucket)["LocationConstraint"] == "attic"
    s3.put_object(Bucket=bucket, Key="k")
    assert code_of(s3.delete_bucket, Bucket=bucket) == "BucketNotEmpty"
    s3.delete_object(Bucket=bucket, Key="k")
    s3.delete_bucket(Bucket=bucket)
    with pytest.raises(ClientError, match="NoSuchBucket"):
        s3.list_objects(Bucket=bucket)
    assert code_of(s3.create_bucket, Bucket="a--at--b") == "InvalidBucketName"


def test_no_id_of_an_upload_or_a_version_can_be_taken_for_a_number(s3):
    bucket = new_bucket(s3)
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    for _ in range(10):
        assert s3.create_multipart_upload(Bucket=bucket, Key="k")["UploadId"][-1].isalpha()
        assert s3.put_object(Bucket=bucket, Key="k")["VersionId"][-1].isalpha()
