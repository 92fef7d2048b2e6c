"""A policy that is accepted does what it says."""
import hashlib
import json
from datetime import datetime, timedelta, timezone

import pytest

from s3_support import User, code_in, code_of, error_of, new_bucket, policy_for, read, upload_parts


@pytest.fixture(scope="module")
def alice(shared_store):
    return User(shared_store, "alice")


@pytest.fixture
def s3(shared_store):
    return shared_store.s3()


def deny(s3, bucket, action, condition):
    s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, action, effect="Deny", Condition=condition))


@pytest.mark.parametrize("changes, said", [
    ({"Resource": "arn:aws:s3:::{bucket}"}, "applies to none"),
    ({"Action": ["s3:GetObject", "s3:ListBucket"]}, "applies to none"),
    ({"Principal": {"AWS": "alice"}}, "no canonical ID"),
    ({"Principal": {"AWS": "{access_key}"}}, "no canonical ID"),
    ({"Principal": {"AWS": "arn:aws:iam:::user/{access_key}"}}, "is an access key"),
    ({"Principal": {"AWS": "arn:aws:iam::123456789012:root"}}, "matches nobody"),
    ({"Principal": {"AWS": "arn:aws:iam:::user/Alice"}}, "stops nobody"),
    ({"Resource": "arn:aws:s3:::{bucket}/"}, "applies to none"),
    ({"Condition": {"StringEquals": {"s3:x-amz-acl": "private"}}}, "never has"),
    ({"Action": "s3:PutObjectTagging", "Condition": {"StringEquals": {"s3:x-amz-acl": "private"}}}, "never has"),
    ({"Action": "s3:DeleteObject", "Condition": {"StringLike": {"s3:x-amz-copy-source": "a/*"}}}, "never has"),
    ({"Effect": "Allow", "Principal": {"AWS": "arn:aws:iam::123456789012:user/alice"}}, "another account"),
    ({"Condition": {"StringLike": {"s3:prefix": "private/*"}}}, "never has"),
    ({"Condition": {"Bool": {"s3:ObjectCreationOperation": "true"}}}, "never has"),
])
def test_a_policy_that_would_not_do_what_it_says_is_refused(s3, alice, changes, said):
    bucket = new_bucket(s3)
    statement = {"Effect": "Deny", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::{bucket}/*"}
    text = json.dumps({"Statement": [{**statement, **changes}]})
    text = text.replace("{bucket}", bucket).replace("{access_key}", alice.key[0])
    error = error_of(s3.put_bucket_policy, Bucket=bucket, Policy=text)
    assert error["Code"] == "MalformedPolicy" and said in error["Message"]


def test_a_deny_of_unsigned_payloads_stops_presigned_urls(shared_store, s3):
    bucket = new_bucket(s3)
    deny(s3, bucket, "s3:PutObject", {"StringEquals": {"s3:x-amz-content-sha256": "UNSIGNED-PAYLOAD"}})
    assert shared_store.http("PUT", f"/{bucket}/k", b"signed")[0] == 200
    for client in (s3, shared_store.s3(signature_version="s3")):
        link = client.generate_presigned_url("put_object", {"Bucket": bucket, "Key": "k"})
        for headers in ({}, {"x-amz-content-sha256": hashlib.sha256(b"x").hexdigest()}):
            assert shared_store.http("PUT", link.removeprefix(shared_store.endpoint), b"x", headers, False)[0] == 403
    assert read(s3, bucket, "k") == b"signed"


def test_overwriting_can_be_forbidden_without_stopping_multipart_uploads(shared_store, s3):
    bucket = new_bucket(s3)
    deny(s3, bucket, "s3:PutObject", {"Null": {"s3:if-none-match": "true"},
                                      "Bool": {"s3:ObjectCreationOperation": "true"}})
    assert code_of(s3.put_object, Bucket=bucket, Key="k") == "AccessDenied"
    assert shared_store.http("PUT", f"/{bucket}/k", b"x", {"If-None-Match": "*"})[0] == 200
    assert code_of(s3.complete_multipart_upload, **upload_parts(s3, bucket, "k", [b"y"])) == "AccessDenied"


def test_a_policy_can_bound_a_retention(s3):
    bucket = new_bucket(s3, ObjectLockEnabledForBucket=True)
    deny(s3, bucket, "s3:PutObjectRetention", {"NumericGreaterThan": {"s3:object-lock-remaining-retention-days": 10}})
    soon, late = (datetime.now(timezone.utc) + timedelta(days=days) for days in (9, 11))
    where = {"Bucket": bucket, "Key": "k"}
    assert code_of(s3.put_object, **where, ObjectLockMode="GOVERNANCE",
                   ObjectLockRetainUntilDate=late) == "AccessDenied"
    s3.put_object(**where, ObjectLockMode="GOVERNANCE", ObjectLockRetainUntilDate=soon)
    assert code_of(s3.put_object_retention, **where,
                   Retention={"Mode": "GOVERNANCE", "RetainUntilDate": late}) == "AccessDenied"


def test_what_is_ignored_meets_no_condition(shared_store, s3, alice):
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="k")
    s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(
        bucket, "s3:*", alice.id, Condition={"StringEquals": {"s3:x-amz-acl": "private"}}))
    private = {"x-amz-acl": "private"}
    assert shared_store.http("PUT", f"/{bucket}/new", b"x", private, key=alice.key)[0] == 200
    assert shared_store.http("DELETE", f"/{bucket}/k", headers=private, key=alice.key)[0] == 403
    for key, parameter, status in [("s3:prefix", "prefix", 200), ("s3:VersionId", "versionId", 403)]:
        s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(
            bucket, "s3:*", alice.id, Condition={"StringEquals": {key: "a"}}))
        assert shared_store.http("GET", f"/{bucket}?{parameter}=a", key=alice.key)[0] == status
        assert shared_store.http("GET", f"/{bucket}?policy=&{parameter}=a", key=alice.key)[0] == 403


def test_an_owners_batch_of_long_keys_passes_a_long_policy(s3):
    bucket = new_bucket(s3)
    kept = [f"arn:aws:s3:::{bucket}/*/keep{number}/*" for number in range(300)]
    s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, "s3:DeleteObject", effect="Deny", Resource=kept))
    keys = [{"Key": f"{number:900}"} for number in range(1000)]
    assert len(s3.delete_objects(Bucket=bucket, Delete={"Objects": keys})["Deleted"]) == 1000


@pytest.mark.parametrize("pattern, answer", [("*" + "a" * 15000, None), ("*?" + "a" * 15000 + "b*", "AccessDenied")],
                         ids=["linear", "given up"])
def test_a_batch_against_a_long_pattern_gets_its_answer(shared_store, s3, pattern, answer):
    bucket = new_bucket(s3)
    s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(
        bucket, "s3:DeleteObject", Condition={"StringLike": {"aws:Referer": pattern}}))
    batch = "<Delete>" + "".join(f"<Object><Key>{key}</Key></Object>" for key in range(1000)) + "</Delete>"
    got = shared_store.http("POST", f"/{bucket}?delete", batch.encode(), {"Referer": "a" * 30000}, signed=False)
    assert code_in(got) == answer and got[2].count(b"<Deleted>") == (0 if answer else 1000)
