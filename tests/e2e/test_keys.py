"""Keys for applications: scopes, ends, rotation, temporary credentials, and the master key."""
import json

import pytest

from harness import ACCESS_KEY, SECRET_KEY, wait_for
from s3_support import MASTER_KEY, User, code_of, form_body, keys_in, new_bucket, read
from test_clocks import Clock


def works(s3):
    return code_of(s3.list_objects_v2, Bucket="no-such-bucket") == "NoSuchBucket"


def assume(server, key, *statements, **options):
    if statements:
        options["Policy"] = json.dumps({"Version": "2012-10-17", "Statement": statements})
    given = server.s3(*key, service="sts").assume_role(
        RoleArn="arn:aws:iam::000000000000:role/any", RoleSessionName="job", **options)["Credentials"]
    return given["AccessKeyId"], given["SecretAccessKey"], given["SessionToken"]


@pytest.fixture
def timed(servers):
    """A store whose time of day can be moved, by less than signatures mind."""
    store = servers.store(start=False, drives=1, policy="1+0")
    store.clock = Clock(store)
    return store.start()


def test_a_key_reaches_only_its_prefix_and_cannot_widen_that(shared_store):
    root = shared_store.s3()
    bucket, other = new_bucket(root), new_bucket(root, ACL="public-read-write")
    for where, key in [(bucket, "app/k"), (bucket, "secret"), (other, "app/k")]:
        root.put_object(Bucket=where, Key=key, Body=b"x", ACL="public-read")
    shared_store.cli("snapshot", "create", bucket, "then")
    s3 = User(shared_store, "app", "--allow", f"{bucket}/app/:write").s3

    assert [one["Name"] for one in s3.list_buckets()["Buckets"]] == [bucket]
    s3.head_bucket(Bucket=bucket)
    s3.put_object(Bucket=bucket, Key="app/new", ACL="private", Tagging="a=b")
    assert keys_in(s3, bucket, Prefix="app/") == ["app/k", "app/new"]
    assert read(s3, f"{bucket}--at--then", "app/k") == b"x"
    assert code_of(read, s3, bucket, "app/none") == "NoSuchKey"
    assert code_of(s3.create_bucket, Bucket=bucket) == "BucketAlreadyOwnedByYou"
    assert {code_of(read, s3, bucket, "secret"), code_of(read, s3, bucket, "none"), code_of(read, s3, other, "app/k"),
            code_of(read, s3, "no-such-bucket", "k"), code_of(read, s3, f"{bucket}--at--then", "secret"),
            code_of(keys_in, s3, bucket), code_of(keys_in, s3, bucket, Prefix="app"),
            code_of(s3.create_bucket, Bucket="new-bucket"),
            code_of(s3.put_object, Bucket=bucket, Key="app/open", ACL="public-read"),
            code_of(s3.copy_object, Bucket=bucket, Key="app/copy", CopySource=f"{bucket}/secret"),
            code_of(s3.copy_object, Bucket=bucket, Key="copy", CopySource=f"{bucket}/app/k")} == {"AccessDenied"}
    public = root.create_multipart_upload(Bucket=bucket, Key="app/public", ACL="public-read")["UploadId"]
    assert code_of(s3.upload_part, Bucket=bucket, Key="app/public", UploadId=public, PartNumber=1) == "AccessDenied"
    batch = s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": "secret"}, {"Key": "app/new"}]})
    assert [one["Key"] for one in batch["Errors"] + batch["Deleted"]] == ["secret", "app/new"]
    form = s3.generate_presigned_post(bucket, "outside")
    assert shared_store.http("POST", f"/{bucket}", *form_body(form["fields"], b"x"), signed=False)[0] == 403

    assert shared_store.json("key", "set", "app", "--allow", f"{other}:read")["allow"] == [f"{other}:read"]
    assert (read(s3, other, "app/k"), code_of(read, s3, bucket, "app/k")) == (b"x", "AccessDenied")


@pytest.mark.parametrize("words, said", [
    ("add bad --allow photos", "BUCKET:read"),
    ("add bad --allow photos/*:read", "no wildcards"),
    ("add bad --allow photos:read --admin", "admin key"),
    ("add bad --expires 0", "above zero"),
    ("add bad --access-key ABCDEF", "--secret-key-file"),
    ("set nobody --expires 1d", "no key"),
    ("set root", "nothing to set"),
    ("rotate root", "started with"),
])
def test_a_key_that_makes_no_sense_is_refused(shared_store, words, said):
    done = shared_store.cli("key", *words.split(), check=False)
    assert done.returncode == 1 and said in done.stderr
    assert "bad" not in [key["name"] for key in shared_store.json("key", "list")["keys"]]


def test_a_key_from_another_store_keeps_its_secret(shared_store, tmp_path):
    (tmp_path / "secret").write_text("old/secret+key\n")
    flags = ["--access-key", "minio-user", "--secret-key-file", tmp_path / "secret"]
    assert "old/secret" not in shared_store.cli("key", "add", "moved", *flags).stdout
    assert works(shared_store.s3("minio-user", "old/secret+key"))
    assert "moved" in shared_store.cli("key", "add", "again", *flags, check=False).stderr


def test_keys_and_old_secrets_and_their_sessions_end_on_time(timed):
    brief, rotated = User(timed, "brief", "--expires", "5m"), User(timed, "rotated")
    sessions = [timed.s3(*assume(timed, user.key)) for user in (brief, rotated)]
    renewed = timed.json("key", "rotate", "rotated", "--overlap", "5m")
    new = timed.s3(renewed["access_key"], renewed["secret_key"])
    assert all(map(works, [brief.s3, rotated.s3, new, *sessions]))
    timed.clock.set_error(310)
    assert works(new) and not any(map(works, [brief.s3, rotated.s3, *sessions]))
    timed.cli("key", "set", "brief", "--expires", "never")
    timed.cli("key", "rotate", "rotated")
    assert works(brief.s3) and not works(new)


def test_temporary_credentials_expire(timed):
    timed.clock.set_error(-300)
    s3 = timed.s3(*assume(timed, (ACCESS_KEY, SECRET_KEY), DurationSeconds=900))
    assert works(s3)
    timed.clock.set_error(610)
    assert code_of(s3.list_buckets) == "ExpiredToken"


def test_temporary_credentials_are_narrowed_work_on_every_node_and_die_with_their_key(cluster):
    a, b = cluster["a"], cluster["b"]
    user = User(a, "user")
    bucket, foreign = new_bucket(user.s3), new_bucket(a.s3())
    user.s3.put_object(Bucket=bucket, Key="k", Body=b"x")
    key = assume(a, user.key, {"Effect": "Allow", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::*/k"},
                 {"Effect": "Allow", "Action": ["s3:*", "kms:Decrypt"], "Resource": f"arn:aws:s3:::{foreign}"})
    s3 = b.s3(*key)
    assert read(s3, bucket, "k") == b"x"
    link = s3.generate_presigned_url("get_object", {"Bucket": bucket, "Key": "k"}).removeprefix(b.endpoint)
    assert b.http("GET", link, signed=False)[2] == b"x"
    assert {code_of(s3.put_object, Bucket=bucket, Key="k"), code_of(keys_in, s3, foreign), code_of(s3.list_buckets),
            code_of(s3.create_bucket, Bucket="made"), code_of(assume, b, key)} == {"AccessDenied"}
    wider = assume(a, user.key)
    assert code_of(read, b.s3(*key[:2], wider[2]), bucket, "k") == "InvalidToken"
    assert code_of(read, b.s3(*key[:2]), bucket, "k") == "InvalidAccessKeyId"
    for action, resource in [("s3:GetObjects", "*"), ("s3:*", "arn:aws:s3:*:*:bucket/*"), ("s3:*", None)]:
        useless = {"Effect": "Deny", "Action": action, "Resource": resource}
        assert code_of(assume, a, user.key, useless) == "MalformedPolicyDocument"
    admin = assume(a, (ACCESS_KEY, SECRET_KEY))
    assert a.http("GET", "/-/key/list", headers={"x-amz-security-token": admin[2]}, key=admin[:2])[0] == 403
    a.cli("key", "remove", "user", "--yes")
    assert code_of(read, s3, bucket, "k") == "InvalidAccessKeyId"


def test_the_master_key_is_rotated_node_by_node_and_nothing_is_lost(servers):
    cluster = servers.cluster(env=MASTER_KEY)
    user = User(cluster["a"], "user")
    bucket, etags = new_bucket(user.s3), {}

    def write_and_check(node):
        key = str(len(etags))
        written = node.s3(*user.key).put_object(Bucket=bucket, Key=key, Body=key, ServerSideEncryption="AES256")
        etags[key] = written["ETag"]
        for reader in cluster:
            for key, etag in etags.items():
                assert read(reader.s3(*user.key), bucket, key, IfMatch=etag) == key.encode()

    def rotating():
        return [warning for warning in cluster["a"].json("status")["warnings"] if "master key" in warning]

    write_and_check(cluster["a"])
    new = cluster["a"].json("master-key", "rotate")["master_key"]
    wait_for(lambda: rotating()[0].endswith("a, b, c"), "every node to show its key")
    for node in cluster:
        assert rotating()
        node.env["STREW_MASTER_KEY"] = new
        write_and_check(node.restart())
    wait_for(lambda: not rotating(), "the new key to take over")
    write_and_check(cluster["b"])
    cluster["c"].env.update(MASTER_KEY)
    assert code_of(read, cluster["c"].restart().s3(), bucket, "0") == "MasterKeyUnavailable"


def test_a_slip_in_the_admin_api_does_not_widen_a_key(store):
    def set_key(**members):
        status, _, body = store.http("POST", "/-/key/set", json.dumps({"name": "app", **members}).encode())
        return status, json.loads(body).get("message"), store.json("key", "list")["keys"][0]["allow"]

    store.cli("key", "add", "app", "--allow", "photos:read")
    status, message, allowed = set_key(allow=[])
    assert (status, allowed) == (400, ["photos:read"]) and "null" in message
    status, message, allowed = set_key(allow=None, expires=60)
    assert (status, allowed) == (400, ["photos:read"]) and '"expires"' in message and "expires_seconds" in message
    assert set_key(allow=None) == (200, None, [])
    # Release 0.1.0 ignored unknown names.
    assert store.http("POST", "/-/key/remove?name=app&why=unused")[0] == 200
