"""Webhooks."""
import hashlib

import pytest

from harness import refusal, wait_for
from mirror_support import ON_DRIVES, Receiver
from s3_support import MASTER_KEY, new_bucket, upload_parts

PUT, DELETE = "ObjectCreated:Put", "ObjectRemoved:Delete"


@pytest.fixture
def receiver():
    with Receiver() as made:
        yield made


def wait_state(server, state):
    return wait_for(lambda: (one := server.json("webhook", "list")["webhooks"][0])["state"] == state and one, state)


def test_each_change_is_posted_in_order_in_amazons_format(servers, receiver):
    store = servers.store(env=MASTER_KEY, args=["--log-level", "debug"])
    s3, where = store.s3(), {"Bucket": "watched"}
    s3.create_bucket(**where)
    s3.put_object(**where, Key="before")
    (store.folder / "token").write_text("open-sesame\n")
    added = store.json("webhook", "add", "watched", receiver.endpoint + "/in?sig=private", "--token-file", "token")
    s3.put_object(**where, Key="a b/c+d\u2603", Body=b"abc", ServerSideEncryption="AES256")
    s3.put_object_tagging(**where, Key="before", Tagging={"TagSet": []})
    s3.delete_object(**where, Key="before")
    s3.complete_multipart_upload(**upload_parts(s3, "watched", "parts", [b"x"]))
    s3.put_bucket_versioning(**where, VersioningConfiguration={"Status": "Enabled"})
    versions = [s3.put_object(**where, Key="v")["VersionId"], s3.delete_object(**where, Key="v")["VersionId"]]
    s3.delete_object(**where, Key="v", VersionId=versions[1])
    store.cli("rollback", "watched", "--to", added["version"], "--yes")
    wait_state(store, "current")

    odd = "a+b/c%2Bd%E2%98%83"
    assert receiver.events() == [
        (PUT, odd), (DELETE, "before"), ("ObjectCreated:CompleteMultipartUpload", "parts"),
        (PUT, "v"), ("ObjectRemoved:DeleteMarkerCreated", "v"), (DELETE, "v"),
        (DELETE, odd), (PUT, "before"), (DELETE, "parts"), (DELETE, "v")]
    first, objects = receiver.records[0], [record["s3"]["object"] for record in receiver.records]
    assert (objects[0]["size"], objects[0]["eTag"]) == (3, hashlib.md5(b"abc").hexdigest())
    assert (first["eventSource"], first["userIdentity"]["principalId"]) == ("aws:s3", "root")
    assert (first["s3"]["bucket"]["name"], first["s3"]["configurationId"]) == ("watched", added["id"])
    assert [one["versionId"] for one in objects[3:6]] == [*versions, versions[1]]
    order = [one["sequencer"] for one in objects if one["key"] == "v"]
    assert order == sorted(set(order)) and len(set(map(len, order))) == 1
    assert {(seen.target, seen.headers["Authorization"]) for seen in receiver.seen} == {
        ("/in?sig=private", "Bearer open-sesame")}
    shown = store.log() + store.cli("webhook", "list").stdout + store.cli("status", "--json").stdout
    assert "sesame" not in shown and "private" not in shown


def test_a_webhook_gets_only_what_it_asked_for_until_it_is_removed(store, receiver):
    s3 = store.s3()
    bucket = new_bucket(s3)
    narrow = store.json("webhook", "add", bucket, receiver.endpoint, "--prefix", "in/", "--events", "removed")
    for key in ("out", "in/a"):
        s3.put_object(Bucket=bucket, Key=key)
        s3.delete_object(Bucket=bucket, Key=key)
    receiver.wait_for_key("in/a")
    store.cli("webhook", "remove", narrow["id"])
    s3.put_object(Bucket=bucket, Key="in/b")
    store.cli("webhook", "add", bucket, receiver.endpoint)
    s3.delete_object(Bucket=bucket, Key="in/b")
    s3.delete_bucket(Bucket=bucket)
    wait_state(store, "current")
    assert receiver.events() == [(DELETE, "in/a"), (DELETE, "in/b")]

    bucket = new_bucket(s3)
    for words, cause in [(["add", bucket, "ftp://127.0.0.1:1/"], "http://"), (["remove", narrow["id"]], "no webhook"),
                         (["add", bucket, receiver.endpoint, "--events", "read"], "created"),
                         (["add", "absent", receiver.endpoint], "no bucket")]:
        assert cause in refusal("webhook", *words, "--endpoint", store.endpoint)


def test_a_receiver_that_was_away_gets_all_it_missed_or_is_told_of_the_gap(store, receiver):
    s3 = store.s3()
    bucket = new_bucket(s3)
    store.cli("webhook", "add", bucket, receiver.endpoint)
    with Receiver() as elsewhere:
        receiver.meddle = lambda seen: (307, {"Location": elsewhere.endpoint}, b"")
        keys = [f"{number:03}" for number in range(250)]
        for key in keys:
            assert store.http("PUT", f"/{bucket}/{key}")[0] == 200
        assert "redirect" in wait_state(store, "failing")["problem"] and not elsewhere.seen
    assert store.json("status")["health"] == "degraded"
    store.kill()
    attempts = len(receiver.seen)
    store.start()
    wait_for(lambda: len(receiver.seen) > attempts, "an attempt after the restart")
    receiver.meddle = lambda seen: None
    wait_state(store, "current")
    assert receiver.events() == [(PUT, key) for key in keys]
    assert max(len(seen.body) for seen in receiver.seen) <= 64_000

    receiver.records.clear()
    receiver.meddle = lambda seen: (500, {}, b"")
    s3.put_object(Bucket=bucket, Key="in-hand")
    wait_state(store, "failing")
    s3.put_object(Bucket=bucket, Key="missed", Body=ON_DRIVES)
    missed = store.json("history", f"{bucket}/missed")["versions"][0]["version"]
    store.cli("bucket", "set", bucket, "--history", "0", "--yes")
    store.cli("gc", "--wait")
    store.cli("bucket", "set", bucket, "--history", "1d")
    s3.put_object(Bucket=bucket, Key="after")
    receiver.meddle = lambda seen: None
    assert wait_state(store, "current")["gaps"] == 1
    assert receiver.events() == [(PUT, "in-hand"), ("HistoryGap", ""), (PUT, "after")]
    assert receiver.records[1]["gap"]["firstVersion"] <= missed <= receiver.records[1]["gap"]["lastVersion"]
    assert store.json("status")["health"] == "ok"
