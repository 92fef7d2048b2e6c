"""SSE-S3 and SSE-C."""
import hashlib

import pytest

from harness import random_bytes
from s3_support import MASTER_KEY, MIB, User, b64, code_of, error_of, new_bucket, read, upload_parts

STORE_KEY = {"ServerSideEncryption": "AES256"}
CUSTOMER_KEY = {"SSECustomerAlgorithm": "AES256", "SSECustomerKey": "c" * 32}
CHUNK = 65520


@pytest.fixture
def store(servers):
    return servers.store(env=MASTER_KEY)


@pytest.mark.parametrize("write, key", [(STORE_KEY, {}), (CUSTOMER_KEY, CUSTOMER_KEY)], ids=["SSE-S3", "SSE-C"])
def test_encrypted_objects_are_read_by_range_and_copied(store, write, key):
    s3 = store.s3()
    bucket = new_bucket(s3)
    for size in (0, 1, CHUNK, 64 * CHUNK, 4 * MIB):
        s3.put_object(Bucket=bucket, Key="k", Body=random_bytes(size), **write)
        assert read(s3, bucket, "k", **key) == random_bytes(size)
    parts = [random_bytes(5 * MIB + 3), random_bytes(CHUNK + 1)]
    body = b"".join(parts)
    s3.complete_multipart_upload(**upload_parts(s3, bucket, "k", parts, begin=write, each=key))
    for first, last in [(0, 0), (CHUNK - 1, CHUNK), (64 * CHUNK - 1, 5 * MIB + 3), (len(body) - 1, len(body))]:
        assert read(s3, bucket, "k", Range=f"bytes={first}-{last}", **key) == body[first:last + 1]
    s3.copy_object(Bucket=bucket, Key="plain", CopySource=f"{bucket}/k",
                   **{f"CopySource{name}": value for name, value in key.items()})
    assert read(s3, bucket, "plain") == body


def test_a_completion_may_repeat_the_encryption_that_its_upload_began_with(store):
    s3 = store.s3()
    bucket = new_bucket(s3)
    s3.meta.events.register("before-sign.s3.CompleteMultipartUpload",
                            lambda request, **_: request.headers.add_header("x-amz-server-side-encryption", "AES256"))
    s3.complete_multipart_upload(**upload_parts(s3, bucket, "k", [b"x"], begin=STORE_KEY))
    assert code_of(s3.complete_multipart_upload, **upload_parts(s3, bucket, "k", [b"x"])) == "InvalidRequest"


def test_a_customers_object_needs_that_very_key(store):
    s3 = store.s3()
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="k", Body=b"mine", **CUSTOMER_KEY)
    assert code_of(read, s3, bucket, "k") == "InvalidRequest"
    assert code_of(read, s3, bucket, "k", **{**CUSTOMER_KEY, "SSECustomerKey": "d" * 32}) == "InvalidArgument"
    assert code_of(s3.copy_object, Bucket=bucket, Key="copy", CopySource=f"{bucket}/k") == "InvalidRequest"


def test_an_sse_s3_etag_is_the_md5_and_works_in_conditions(store):
    s3 = store.s3()
    bucket = new_bucket(s3)
    etag = f'"{hashlib.md5(b"body").hexdigest()}"'
    assert s3.put_object(Bucket=bucket, Key="k", Body=b"body", **STORE_KEY)["ETag"] == etag
    assert s3.list_objects(Bucket=bucket)["Contents"][0]["ETag"] == etag
    assert store.http("PUT", f"/{bucket}/k", b"new", {"If-None-Match": etag})[0] == 412
    assert store.http("PUT", f"/{bucket}/k", b"new", {"If-Match": etag})[0] == 200


def test_neither_bytes_nor_their_digests_nor_secrets_reach_a_drive_or_the_log(servers):
    store = servers.store(drives=1, policy="1+0", env=MASTER_KEY)  # one slice is the stored bytes as they are
    user = User(store, "someone")
    bucket = new_bucket(user.s3)

    def put(body, **how):
        user.s3.put_object(Bucket=bucket, Key=str(len(body)), Body=body, ChecksumAlgorithm="SHA256", **how)
        return [body, hashlib.md5(body).hexdigest().encode(), b64(hashlib.sha256(body).digest()).encode()]

    plain = put(random_bytes(100)) + put(random_bytes(100000))
    user.s3.put_bucket_encryption(Bucket=bucket, ServerSideEncryptionConfiguration={
        "Rules": [{"ApplyServerSideEncryptionByDefault": {"SSEAlgorithm": "AES256"}}]})
    hidden = put(random_bytes(101)) + put(random_bytes(100001), **CUSTOMER_KEY)
    hidden += [user.key[1].encode(), b"c" * 32, bytes.fromhex(MASTER_KEY["STREW_MASTER_KEY"])]
    store.stop()
    stored = b"".join(path.read_bytes().strip(b"\0") for path in store.folder.rglob("*") if path.is_file())
    # Packed values have a count after their first eight bytes.
    assert [text for text in plain + hidden if text[8:24] in stored] == plain


def test_a_wrong_or_missing_master_key_is_named_and_repair_needs_none(store):
    s3, user = store.s3(), User(store, "someone")
    bucket = new_bucket(s3)
    body = random_bytes(MIB)
    s3.put_object(Bucket=bucket, Key="k", Body=body, **STORE_KEY)
    for key in ("ff" * 32, None):
        store.env["STREW_MASTER_KEY"] = key
        store.restart()
        for error in (error_of(read, store.s3(), bucket, "k"), error_of(store.s3(*user.key).list_buckets)):
            assert "master key" in error["Message"]
        assert "master key" in error_of(store.s3().put_object, Bucket=bucket, Key="k", **STORE_KEY)["Message"]
        assert key is None or "master key" in store.cli("key", "add", "late", check=False).stderr
    store.stop()
    store.destroy(0, 1)
    for drive in store.drives[:2]:
        drive.mkdir()
    store.start().cli("repair", "wait")
    assert store.json("inspect", f"{bucket}/k")["tolerance"] == 2
    store.env.update(MASTER_KEY)
    assert read(store.restart().s3(), bucket, "k") == body
