"""Versioning, object lock, lifecycle, CORS, quotas and storage classes."""
from datetime import datetime, timedelta, timezone

import pytest

from harness import wait_for
from s3_support import User, code_of, keys_in, new_bucket, policy_for, read, upload_parts

TOMORROW = datetime.now(timezone.utc).replace(microsecond=0) + timedelta(days=1)


@pytest.fixture(scope="module")
def s3(shared_store):
    return shared_store.s3()


def set_versioning(s3, bucket, status):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": status})


def versions_in(s3, bucket):
    pages = s3.get_paginator("list_object_versions").paginate(Bucket=bucket, MaxKeys=1)
    return [(kind, entry["VersionId"]) for page in pages for kind in ("Versions", "DeleteMarkers")
            for entry in page.get(kind, [])]


def test_a_delete_marker_hides_versions_until_it_is_removed(s3):
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="k", Body=b"plain")
    set_versioning(s3, bucket, "Enabled")
    second = s3.put_object(Bucket=bucket, Key="k", Body=b"second")["VersionId"]
    marker = s3.delete_object(Bucket=bucket, Key="k")["VersionId"]
    assert versions_in(s3, bucket) == [("DeleteMarkers", marker), ("Versions", second), ("Versions", "null")]
    assert keys_in(s3, bucket) == [] and code_of(read, s3, bucket, "k") == "NoSuchKey"
    assert code_of(read, s3, bucket, "k", VersionId=marker) == "MethodNotAllowed"
    assert read(s3, bucket, "k", VersionId="null") == b"plain"
    s3.delete_object(Bucket=bucket, Key="k", VersionId=marker)
    assert read(s3, bucket, "k") == b"second"
    set_versioning(s3, bucket, "Suspended")
    s3.put_object(Bucket=bucket, Key="k", Body=b"third")
    assert versions_in(s3, bucket) == [("Versions", "null"), ("Versions", second)]


def test_locks_keep_a_version_from_everyone_who_may_not_lift_them(shared_store, s3):
    bucket = new_bucket(s3, ObjectLockEnabledForBucket=True)
    writer = User(shared_store, "writer")
    s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, ["s3:PutObject", "s3:DeleteObject*"], writer.id))

    def put(client=s3, **lock):
        where = {"Bucket": bucket, "Key": "k"}
        return {**where, "VersionId": client.put_object(**where, **lock)["VersionId"]}

    bypass = {"BypassGovernanceRetention": True}
    complying = put(ObjectLockMode="COMPLIANCE", ObjectLockRetainUntilDate=TOMORROW)
    assert code_of(s3.delete_object, **complying, **bypass) == "AccessDenied"
    assert code_of(s3.put_object_retention, **complying, **bypass, Retention={}) == "AccessDenied"
    assert code_of(put, writer.s3, ObjectLockMode="COMPLIANCE", ObjectLockRetainUntilDate=TOMORROW) == "AccessDenied"

    held = put(ObjectLockLegalHoldStatus="ON")
    assert code_of(s3.delete_object, **held, **bypass) == "AccessDenied"
    s3.put_object_legal_hold(**held, LegalHold={"Status": "OFF"})
    s3.delete_object(**held)

    s3.put_object_lock_configuration(Bucket=bucket, ObjectLockConfiguration={
        "ObjectLockEnabled": "Enabled", "Rule": {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 1}}})
    completed = s3.complete_multipart_upload(**upload_parts(s3, bucket, "k", [b"x"]))
    for governed in (put(writer.s3), {**held, "VersionId": completed["VersionId"]}):
        assert code_of(s3.delete_object, **governed) == "AccessDenied"
        assert code_of(writer.s3.delete_object, **governed, **bypass) == "AccessDenied"
        s3.delete_object(**governed, **bypass)
    assert versions_in(s3, bucket) == [("Versions", complying["VersionId"])]
    assert code_of(set_versioning, s3, bucket, "Suspended") == "InvalidBucketState"


def test_lifecycle_rules_expire_just_what_they_select(s3):
    bucket = new_bucket(s3)
    for key, tags in [("keep", "old=yes"), ("logs/new", "old=no"), ("logs/old", "old=yes")]:
        s3.put_object(Bucket=bucket, Key=key, Tagging=tags)
    set_versioning(s3, bucket, "Enabled")
    s3.delete_object(Bucket=bucket, Key="lone-marker")
    s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration={"Rules": [
        {"Status": "Enabled", "Filter": {"And": {"Prefix": "logs/", "Tags": [{"Key": "old", "Value": "yes"}]}},
         "Expiration": {"Date": datetime(2020, 1, 1)}},
        {"Status": "Enabled", "Filter": {}, "Expiration": {"ExpiredObjectDeleteMarker": True}},
        {"Status": "Enabled", "Filter": {}, "Expiration": {"Days": 1}, "ID": "daily"}]})
    wait_for(lambda: ["logs/old"] == [
        marker["Key"] for marker in s3.list_object_versions(Bucket=bucket).get("DeleteMarkers", [])], "the expiry")
    assert keys_in(s3, bucket) == ["keep", "logs/new"]
    assert 'rule-id="daily"' in s3.head_object(Bucket=bucket, Key="keep")["Expiration"]


def test_cors_answers_only_the_origins_of_its_rules_and_grants_no_access(shared_store, s3):
    bucket = new_bucket(s3)
    s3.put_bucket_cors(Bucket=bucket, CORSConfiguration={"CORSRules": [
        {"AllowedOrigins": ["https://app.test"], "AllowedMethods": ["GET"]}]})

    def ask(method, origin):
        status, headers, _ = shared_store.http(method, f"/{bucket}/k", signed=False, headers={
            "Origin": origin, **({"Access-Control-Request-Method": "GET"} if method == "OPTIONS" else {})})
        return status, headers["Access-Control-Allow-Origin"]

    assert ask("OPTIONS", "https://app.test") == (200, "https://app.test")
    assert ask("OPTIONS", "https://other.test") == (403, None)
    assert ask("GET", "https://app.test") == (403, "https://app.test")


def test_a_quota_refuses_what_would_pass_it_until_room_is_made(shared_store, s3):
    bucket = new_bucket(s3)
    assert shared_store.json("bucket", "set", bucket, "--quota", "1KiB", "--history", "2h") == {
        "bucket": bucket, "policy": "STANDARD", "quota_bytes": 1024, "history_seconds": 7200}
    s3.put_object(Bucket=bucket, Key="a", Body=bytes(1000))
    assert code_of(s3.put_object, Bucket=bucket, Key="b", Body=bytes(100)) == "QuotaExceeded"
    assert code_of(upload_parts, s3, bucket, "b", [bytes(100)]) == "QuotaExceeded"
    s3.delete_object(Bucket=bucket, Key="a")
    s3.put_object(Bucket=bucket, Key="b", Body=bytes(100))


def test_a_storage_class_names_a_policy(shared_store, s3):
    bucket = new_bucket(s3)
    assert code_of(s3.put_object, Bucket=bucket, Key="k", StorageClass="FAST") == "InvalidStorageClass"
    shared_store.cli("policy", "add", "FAST", "2+1")
    s3.put_object(Bucket=bucket, Key="named", Body=bytes(100000), StorageClass="FAST")
    s3.complete_multipart_upload(**upload_parts(s3, bucket, "parts", [bytes(100000)], begin={"StorageClass": "FAST"}))
    shared_store.cli("bucket", "set", bucket, "--policy", "FAST")
    s3.put_object(Bucket=bucket, Key="default", Body=bytes(100000))
    for key in ("named", "parts", "default"):
        assert s3.head_object(Bucket=bucket, Key=key)["StorageClass"] == "FAST"
        assert len(shared_store.json("inspect", f"{bucket}/{key}")["segments"][0]["slices"]) == 3
