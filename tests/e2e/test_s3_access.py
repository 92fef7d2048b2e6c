"""Every route refuses whoever has not been granted it. The tables are held to the gateway's own."""
import json
import re
from datetime import datetime, timedelta, timezone

import pytest

from harness import REPOSITORY
from s3_support import User, code_in, code_of, form_body, new_bucket, policy_for, read, upload_parts

GATEWAY = REPOSITORY / "actors/gateway"
ADMIN_ROUTES = re.findall(r'\{"([A-Z]+)", "([^"]+)"', (GATEWAY / "admin/routes.cpp").read_text())
TAGS = "<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>"
LATER = (datetime.now(timezone.utc) + timedelta(days=1)).strftime("%Y-%m-%dT%H:%M:%SZ")
PRIVATE = {"x-amz-acl": "private"}
SOURCE = {"x-amz-copy-source": "{open}/k"}
FORM = form_body({"key": "posted"}, b"x")

# The operation, the action that grants it, the request, and its body and headers.
ROUTES = [
    ("ListObjects", "ListBucket", "GET "),
    ("ListObjectsV2", "ListBucket", "GET ?list-type=2"),
    ("HeadBucket", "ListBucket", "HEAD "),
    ("ListObjectVersions", "ListBucketVersions", "GET ?versions"),
    ("ListMultipartUploads", "ListBucketMultipartUploads", "GET ?uploads"),
    ("DeleteBucket", "DeleteBucket", "DELETE "),
    ("GetBucketLocation", "GetBucketLocation", "GET ?location"),
    ("GetBucketPolicyStatus", "GetBucketPolicyStatus", "GET ?policyStatus"),
    ("GetBucketAcl", "GetBucketAcl", "GET ?acl"),
    ("PutBucketAcl", "PutBucketAcl", "PUT ?acl", "", PRIVATE),
    ("GetBucketPolicy", "GetBucketPolicy", "GET ?policy"),
    ("PutBucketPolicy", "PutBucketPolicy", "PUT ?policy"),
    ("DeleteBucketPolicy", "DeleteBucketPolicy", "DELETE ?policy"),
    ("GetBucketVersioning", "GetBucketVersioning", "GET ?versioning"),
    ("PutBucketVersioning", "PutBucketVersioning", "PUT ?versioning"),
    ("GetObjectLockConfiguration", "GetBucketObjectLockConfiguration", "GET ?object-lock"),
    ("PutObjectLockConfiguration", "PutBucketObjectLockConfiguration", "PUT ?object-lock"),
    *[(f"{verb}{name}".replace("DeleteBucketLifecycleConfiguration", "DeleteBucketLifecycle"),
       f"{verb.replace('Delete', 'Put')}{action}", f"{verb.upper()} ?{query}")
      for name, action, query in [("BucketCors", "BucketCORS", "cors"),
                                  ("BucketTagging", "BucketTagging", "tagging"),
                                  ("BucketEncryption", "EncryptionConfiguration", "encryption"),
                                  ("BucketLifecycleConfiguration", "LifecycleConfiguration", "lifecycle"),
                                  ("BucketOwnershipControls", "BucketOwnershipControls", "ownershipControls"),
                                  ("PublicAccessBlock", "BucketPublicAccessBlock", "publicAccessBlock")]
      for verb in ("Get", "Put", "Delete")],
    *[(f"{verb}Bucket{name}", f"{'Get' if verb == 'Get' else changer}{action or name}", f"{verb.upper()} ?{query}")
      for name, query, action, change, changer in [
          ("Abac", "abac", "BucketAbac", "Put", "Put"),
          ("AccelerateConfiguration", "accelerate", None, "Put", "Put"),
          ("Logging", "logging", "BucketLogging", "Put", "Put"),
          ("NotificationConfiguration", "notification", "BucketNotification", "Put", "Put"),
          ("RequestPayment", "requestPayment", "BucketRequestPayment", "Put", "Put"),
          ("AnalyticsConfiguration", "analytics", None, "Delete", "Put"),
          ("IntelligentTieringConfiguration", "intelligent-tiering", None, "Delete", "Put"),
          ("InventoryConfiguration", "inventory", None, "Delete", "Put"),
          ("MetricsConfiguration", "metrics", None, "Delete", "Put"),
          ("MetadataConfiguration", "metadataConfiguration", "BucketMetadataTableConfiguration", "Delete", "Delete"),
          ("MetadataTableConfiguration", "metadataTable", "BucketMetadataTableConfiguration", "Delete", "Delete"),
          ("Replication", "replication", "ReplicationConfiguration", "Delete", "Put"),
          ("Website", "website", "BucketWebsite", "Delete", "Delete")]
      for verb in ("Get", change)],
    ("GetObject", "GetObject", "GET /k"),
    ("GetObject", "GetObjectVersion", "GET /k?versionId={version}"),
    ("HeadObject", "GetObject", "HEAD /k"),
    ("HeadObject", "GetObjectVersion", "HEAD /k?versionId={version}"),
    ("GetObjectAttributes", "GetObject", "GET /k?attributes", "", {"x-amz-object-attributes": "ETag"}),
    ("GetObjectAcl", "GetObjectAcl", "GET /k?acl"),
    ("GetObjectAcl", "GetObjectVersionAcl", "GET /k?acl&versionId={version}"),
    ("PutObjectAcl", "PutObjectAcl", "PUT /k?acl", "", PRIVATE),
    ("PutObjectAcl", "PutObjectVersionAcl", "PUT /k?acl&versionId={version}", "", PRIVATE),
    ("GetObjectTagging", "GetObjectTagging", "GET /k?tagging"),
    ("GetObjectTagging", "GetObjectVersionTagging", "GET /k?tagging&versionId={version}"),
    ("PutObjectTagging", "PutObjectTagging", "PUT /k?tagging", TAGS),
    ("PutObjectTagging", "PutObjectVersionTagging", "PUT /k?tagging&versionId={version}", TAGS),
    ("DeleteObjectTagging", "DeleteObjectTagging", "DELETE /k?tagging"),
    ("DeleteObjectTagging", "DeleteObjectVersionTagging", "DELETE /k?tagging&versionId={version}"),
    ("GetObjectRetention", "GetObjectRetention", "GET /k?retention"),
    ("PutObjectRetention", "PutObjectRetention", "PUT /k?retention",
     f"<Retention><Mode>GOVERNANCE</Mode><RetainUntilDate>{LATER}</RetainUntilDate></Retention>"),
    ("GetObjectLegalHold", "GetObjectLegalHold", "GET /k?legal-hold"),
    ("PutObjectLegalHold", "PutObjectLegalHold", "PUT /k?legal-hold", "<LegalHold><Status>OFF</Status></LegalHold>"),
    ("PutObject", "PutObject", "PUT /new"),
    ("PostObject", "PutObject", "POST ", FORM[0].decode(), FORM[1]),
    ("CopyObject", "PutObject", "PUT /new", "", SOURCE),
    ("DeleteObject", "DeleteObject", "DELETE /new"),
    ("DeleteObject", "DeleteObjectVersion", "DELETE /new?versionId=null"),
    ("DeleteObjects", "DeleteObject", "POST ?delete", "<Delete><Object><Key>new</Key></Object></Delete>"),
    ("DeleteObjects", "DeleteObjectVersion", "POST ?delete",
     "<Delete><Object><Key>new</Key><VersionId>null</VersionId></Object></Delete>"),
    ("CreateMultipartUpload", "PutObject", "POST /parts?uploads"),
    ("UploadPart", "PutObject", "PUT /parts?uploadId={upload}&partNumber=1"),
    ("UploadPartCopy", "PutObject", "PUT /parts?uploadId={upload}&partNumber=1", "", SOURCE),
    ("ListParts", "ListMultipartUploadParts", "GET /parts?uploadId={upload}"),
    ("CompleteMultipartUpload", "PutObject", "POST /parts?uploadId={upload}"),
    ("AbortMultipartUpload", "AbortMultipartUpload", "DELETE /parts?uploadId={upload}"),
]


@pytest.fixture(scope="module")
def owner(shared_store):
    return User(shared_store, "owner")


@pytest.fixture(scope="module")
def other(shared_store):
    return User(shared_store, "other")


@pytest.fixture(scope="module")
def names(owner):
    """A private bucket with two versions of `k`, and one that is open to all."""
    made = {"bucket": new_bucket(owner.s3, ObjectLockEnabledForBucket=True), "open": new_bucket(owner.s3)}
    made["version"] = owner.s3.put_object(Bucket=made["bucket"], Key="k", Body=b"old")["VersionId"]
    made["upload"] = upload_parts(owner.s3, made["bucket"], "parts", [b"x"])["UploadId"]
    for bucket in (made["bucket"], made["open"]):
        owner.s3.put_object(Bucket=bucket, Key="k", Body=b"new")
    owner.s3.put_bucket_policy(Bucket=made["open"], Policy=policy_for(made["open"], "s3:*"))
    return made


def test_the_table_has_every_s3_route():
    routes = set(re.findall(r'\{"(\w+)", "[A-Z]+", ', (GATEWAY / "dispatch/route_table.cpp").read_text()))
    assert routes == {row[0] for row in ROUTES} | {"ListBuckets", "CreateBucket"}


@pytest.mark.parametrize("row", ROUTES, ids=lambda row: f"{row[0]}-{row[1]}")
def test_a_route_needs_its_own_action_and_no_other_will_do(shared_store, owner, other, names, row):
    _, action, request, body, headers = (*row, "", {})[:5] if len(row) == 3 else (*row, {})[:5]
    bucket = names["bucket"]
    method, rest = request.format(**names).split(" ")
    headers = {name: value.format(**names) for name, value in headers.items()}

    def status(**who):
        return shared_store.http(method, f"/{bucket}{rest}", body.encode(), headers, **who)[0]

    owner.s3.delete_bucket_policy(Bucket=bucket)
    assert (status(signed=False), status(key=other.key)) == (403, 403)
    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, f"s3:{action}").replace("Action", "NotAction"))
    assert (status(signed=False), status(key=other.key)) == (403, 403)
    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, f"s3:{action}", other.id))
    assert status(signed=False) == 403
    assert status(key=other.key) in (200, 204, 400, 404, 409)  # some of the requests lack their documents


READS = {"ListBucket", "ListBucketVersions", "ListBucketMultipartUploads", "GetBucketLocation", "GetBucketVersioning",
         "GetBucketObjectLockConfiguration", "GetObject", "GetObjectVersion", "GetObjectTagging",
         "GetObjectVersionTagging", "GetObjectRetention", "GetObjectLegalHold"}
WRITES = {"PutObject", "DeleteObject", "AbortMultipartUpload", "ListMultipartUploadParts", "PutObjectTagging",
          "PutObjectVersionTagging", "DeleteObjectTagging", "DeleteObjectVersionTagging"}


@pytest.mark.parametrize("grant, actions", [(":read", READS), (":write", READS | WRITES), ("-not:write", set())])
def test_a_key_with_a_scope_may_do_just_that_even_where_all_are_allowed(shared_store, owner, names, grant, actions):
    bucket = names["bucket"]
    key = User(shared_store, f"scoped{len(actions)}", "--allow", bucket + grant, "--allow", names["open"] + ":read").key
    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, "s3:*"))
    for _, action, request, *more in ROUTES:
        method, rest = request.format(**names).split(" ")
        headers = {name: value.format(**names) for name, value in (more[1] if len(more) > 1 else {}).items()}
        status = shared_store.http(method, f"/{bucket}{rest}", (more or [""])[0].encode(), headers, key=key)[0]
        assert (status != 403) == (action in actions), request


@pytest.mark.parametrize("method, path", ADMIN_ROUTES)
def test_an_admin_route_refuses_all_but_admins(shared_store, owner, method, path):
    assert shared_store.http(method, f"/-/{path}", signed=False)[0] == 403
    assert shared_store.http(method, f"/-/{path}", key=owner.key)[0] == 403


def test_an_added_admin_may_manage_and_read_everything(shared_store, names):
    admin = User(shared_store, "admin", "--admin")
    assert shared_store.http("GET", "/-/key/list", key=admin.key)[0] == 200
    assert admin.key[1] not in shared_store.cli("key", "list", "--json").stdout
    assert read(admin.s3, names["bucket"], "k") == b"new"


def test_buckets_need_a_key_and_are_listed_only_to_their_owners(shared_store, owner, other, names):
    for method, target in [("GET", "/"), ("PUT", "/anonymous")]:
        assert code_in(shared_store.http(method, target, signed=False)) == "AccessDenied"
    assert names["open"] in [bucket["Name"] for bucket in owner.s3.list_buckets()["Buckets"]]
    assert names["open"] not in [bucket["Name"] for bucket in other.s3.list_buckets()["Buckets"]]
    assert code_of(other.s3.create_bucket, Bucket=names["open"]) == "BucketAlreadyExists"


def test_only_those_who_may_list_learn_that_a_key_is_missing(owner, other):
    bucket = new_bucket(owner.s3)
    assert code_of(read, other.s3, bucket, "missing") == "AccessDenied"
    owner.s3.put_bucket_acl(Bucket=bucket, GrantRead=f"id={other.id}")
    assert code_of(read, other.s3, bucket, "missing") == "NoSuchKey"


def test_a_grant_of_write_reaches_neither_old_versions_nor_the_uploads_of_others(owner, other):
    bucket = new_bucket(owner.s3, ObjectLockEnabledForBucket=True, GrantWrite=f"id={other.id}")
    version = owner.s3.put_object(Bucket=bucket, Key="k")["VersionId"]
    assert code_of(other.s3.delete_object, Bucket=bucket, Key="k", VersionId=version) == "AccessDenied"
    assert code_of(other.s3.complete_multipart_upload, **upload_parts(owner.s3, bucket, "k", [b"x"])) == "AccessDenied"
    other.s3.complete_multipart_upload(**upload_parts(other.s3, bucket, "k", [b"x"]))


@pytest.mark.parametrize("source, action", [("{bucket}/k", "GetObject"), ("{bucket}--at--copied/k", "GetObject"),
                                            ("{bucket}/k?versionId={version}", "GetObjectVersion")])
def test_a_copy_needs_the_right_to_read_its_source(shared_store, owner, other, source, action):
    bucket, mine = new_bucket(owner.s3, ObjectLockEnabledForBucket=True), new_bucket(other.s3)
    source = source.format(bucket=bucket, version=owner.s3.put_object(Bucket=bucket, Key="k", Body=b"s")["VersionId"])
    shared_store.cli("snapshot", "create", bucket, "copied")
    target = {"Bucket": mine, "Key": "k", "CopySource": source}
    part = {**target, "PartNumber": 1, "UploadId": upload_parts(other.s3, mine, "k", [])["UploadId"]}
    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, f"s3:{action}").replace("Action", "NotAction"))
    assert code_of(other.s3.copy_object, **target) == code_of(other.s3.upload_part_copy, **part) == "AccessDenied"
    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, f"s3:{action}", other.id))
    other.s3.upload_part_copy(**part)
    other.s3.copy_object(**target)
    assert read(other.s3, mine, "k") == b"s"


def test_a_snapshot_is_read_only_and_takes_the_buckets_present_permissions(shared_store, owner, other, names):
    bucket = new_bucket(owner.s3)
    view = f"{bucket}--at--then"
    for key in ("k", "secret"):
        owner.s3.put_object(Bucket=bucket, Key=key, Body=b"then", ACL="public-read")
    shared_store.cli("snapshot", "create", bucket, "then")
    owner.s3.put_object(Bucket=bucket, Key="k", Body=b"now")
    assert read(owner.s3, view, "k") == b"then"
    assert code_of(read, owner.s3, f"{bucket}--at--never", "k") == "NoSuchBucket"
    assert code_of(read, other.s3, f"{bucket}--at--never", "k") == "AccessDenied"

    for _, _, request, *more in ROUTES:
        method, rest = request.format(**names).split(" ")
        writers = [] if method in ("GET", "HEAD") else [{"key": owner.key}, {}]
        for who in [{"signed": False}, {"key": other.key}, *writers]:
            assert shared_store.http(method, f"/{view}{rest}", headers=dict(*more[1:]), **who)[0] == 403, (request, who)

    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, "s3:GetObject", other.id, key="k"))
    assert read(other.s3, view, "k") == b"then"
    assert code_of(read, other.s3, view, "secret") == "AccessDenied"
    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, "s3:GetObject", effect="Deny", key="secret"))
    assert code_of(read, owner.s3, view, "secret") == "AccessDenied"


def test_a_condition_on_headers_holds_for_a_whole_multipart_upload(owner, other):
    bucket = new_bucket(owner.s3)
    owner.s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(
        bucket, "s3:PutObject", "arn:aws:iam:::user/other", key="${aws:username}/*",
        Condition={"StringEquals": {"s3:x-amz-acl": "bucket-owner-full-control"}}))
    handed_over = {"ACL": "bucket-owner-full-control"}
    assert code_of(upload_parts, other.s3, bucket, "other/k", [b"x"]) == "AccessDenied"
    assert code_of(upload_parts, other.s3, bucket, "owner/k", [b"x"], handed_over) == "AccessDenied"
    other.s3.complete_multipart_upload(**upload_parts(other.s3, bucket, "other/k", [b"x"], handed_over))
    assert read(owner.s3, bucket, "other/k") == b"x"


def test_a_deny_cannot_be_sidestepped(shared_store, owner, other):
    bucket = new_bucket(owner.s3)
    owner.s3.put_object(Bucket=bucket, Key="k")
    shared_store.cli("snapshot", "create", bucket, "untagged")
    owner.s3.put_object_tagging(Bucket=bucket, Key="k", Tagging={"TagSet": [{"Key": "secret", "Value": "yes"}]})

    def status_under(action, condition, method, target, headers=None):
        rules = json.loads(policy_for(bucket, action, effect="Deny", Condition=condition))
        rules["Statement"] += json.loads(policy_for(bucket, "s3:*"))["Statement"]
        owner.s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps(rules))
        return shared_store.http(method, f"/{bucket}{target}", headers=headers, key=other.key)[0]

    once = "s3:PutObject", {"Null": {"s3:if-none-match": "true"}}
    assert status_under(*once, "PUT", "/k", {"If-None-Match": '"x"'}) == 403
    assert status_under(*once, "PUT", "/new", {"If-None-Match": "*"}) == 200
    assert status_under("s3:PutObject", {"StringEquals": {"s3:RequestObjectTag/secret": "yes"}}, "PUT", "/copy",
                        {"x-amz-copy-source": f"{bucket}/k"}) == 403
    secret = {"StringEquals": {"s3:ExistingObjectTag/secret": "yes"}}
    assert status_under("s3:GetObject", secret, "GET", "--at--untagged/k") == 403
    assert status_under("s3:GetObjectVersion", {}, "GET", "--at--untagged/k") == 403
    assert status_under("s3:PutObject", {}, "GET", "--at--untagged/k") == 200
    assert status_under("s3:GetObjectAttributes", {}, "GET", "/k?attributes") == 403


def test_the_public_access_block_refuses_public_grants(owner):
    bucket = new_bucket(owner.s3)
    owner.s3.put_public_access_block(Bucket=bucket, PublicAccessBlockConfiguration={
        "BlockPublicAcls": True, "BlockPublicPolicy": True})
    assert code_of(owner.s3.put_object, Bucket=bucket, Key="k", ACL="public-read") == "AccessDenied"
    assert code_of(owner.s3.put_bucket_policy, Bucket=bucket, Policy=policy_for(bucket, "s3:*")) == "AccessDenied"


def test_a_removed_key_stops_working_on_every_node(cluster):
    user = User(cluster["a"], "leaver")
    bucket = new_bucket(user.s3)
    assert [node.http("GET", f"/{bucket}", key=user.key)[0] for node in cluster] == [200] * 3
    cluster["b"].cli("key", "remove", "leaver", "--yes")
    assert [code_in(node.http("GET", f"/{bucket}", key=user.key)) for node in cluster] == ["InvalidAccessKeyId"] * 3
    again = User(cluster["c"], "leaver")
    assert code_of(again.s3.list_objects, Bucket=bucket) == "AccessDenied"
