"""Mirrors, between two stores."""
import json
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from conftest import Servers
from harness import SECRET_KEY, random_bytes, refusal, strew, wait_for
from mirror_support import (ON_DRIVES, PATH_LIKE_KEYS, Relay, add_remote, described, mirror_of, s3_error, wait_failing,
                            write_samples)
from s3_support import MASTER_KEY, MIB, User, keys_in, new_bucket, read, upload_parts
from test_full_store import fill, store_on_small_disk


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """The first has a proxy in its environment, where nothing listens."""
    made = Servers(tmp_path_factory.mktemp("mirrored"))
    proxy = dict.fromkeys(["http_proxy", "https_proxy", "ALL_PROXY"], "http://127.0.0.1:1")
    yield made.store(env={**MASTER_KEY, **proxy}), made.store(env={"STREW_MASTER_KEY": "a7" * 32})
    made.close()


class Pair:
    """A bucket on each of two servers, with a relay between them."""

    def __init__(self, near, far, relay):
        self.near, self.far, self.relay, self.here, self.there = near, far, relay, near.s3(), far.s3()
        self.name = new_bucket(self.here)
        self.there.create_bucket(Bucket=self.name)
        add_remote(near, relay.endpoint, self.name)
        self.add = ["mirror", "add", self.name, f"{self.name}/{self.name}"]

    def start(self, *flags):
        self.near.cli(*self.add, *flags)
        return self.wait()

    def wait(self):
        return self.near.json("mirror", "wait", self.name)

    def put(self, key, body=b"x", **more):
        self.here.put_object(Bucket=self.name, Key=key, Body=body, **more)

    def delete(self, key, **more):
        self.here.delete_object(Bucket=self.name, Key=key, **more)

    def tag(self, key, value, s3=None):
        tags = {"TagSet": [{"Key": "state", "Value": value}]}
        (s3 or self.here).put_object_tagging(Bucket=self.name, Key=key, Tagging=tags)

    def cut(self):
        self.relay.meddle = lambda seen: s3_error(403, "InvalidAccessKeyId")

    def join(self):
        self.relay.meddle = lambda seen: None

    def equal(self):
        return described(self.here, self.name) == described(self.there, self.name)

    def differences(self):
        done = self.near.cli("mirror", "verify", self.name, "--json", check=False)
        found = {one["key"]: one["difference"] for one in json.loads(done.stdout)["differences"]}
        assert done.returncode == (1 if found else 0)
        return found


@pytest.fixture
def pair(stores):
    with Relay(stores[1]) as relay:
        made = Pair(*stores, relay)
        yield made
        made.near.cli("mirror", "remove", made.name, check=False)


def test_a_mirror_copies_what_is_there_and_then_only_what_changes(pair):
    write_samples(pair.here, pair.name)
    for key in PATH_LIKE_KEYS:
        pair.put(key, key.encode())
    pair.put("secret", random_bytes(2 * MIB), ServerSideEncryption="AES256")
    parts = upload_parts(pair.here, pair.name, "parts", [random_bytes(5 * MIB), b"end"],
                         {"Metadata": {"a": "b"}, "Tagging": "c=d", "ServerSideEncryption": "AES256"})
    etag = pair.here.complete_multipart_upload(**parts)["ETag"]
    first = pair.start()
    assert pair.equal() and first["version"] == first["latest_version"] and first["lag_seconds"] == 0
    copy = pair.there.head_object(Bucket=pair.name, Key="parts")
    assert (copy["ETag"], copy["ServerSideEncryption"]) == (etag, "AES256")

    pair.relay.seen.clear()
    pair.put("new")
    pair.delete("up/../other")
    pair.tag("secret", "seen")
    assert pair.wait()["version"] > first["version"]
    assert sorted(pair.relay.writes()) == [("DELETE", "up/../other"), ("PUT", "new"), ("PUT", "secret")]
    assert not pair.relay.listings() and sum(len(seen.body) for seen in pair.relay.seen) < 1000
    assert pair.equal() and pair.differences() == {}
    metrics = pair.near.http("GET", "/-/metrics")[2].decode()
    assert f'strew_mirror_lag_seconds{{bucket="{pair.name}"}} 0' in metrics


def test_a_large_object_goes_in_parts_and_is_verified_without_fetching_it(pair):
    body = random_bytes(MIB) * 64 + b"!"
    pair.put("large", body)
    pair.start()
    assert sum("partNumber" in seen.target for seen in pair.relay.seen) == 5
    assert read(pair.there, pair.name, "large") == body
    assert pair.differences() == {} and not any("Range" in seen.headers for seen in pair.relay.seen)


def test_a_mirror_follows_versions_rollbacks_and_restores_but_not_into_a_fork(pair):
    pair.here.put_bucket_versioning(Bucket=pair.name, VersioningConfiguration={"Status": "Enabled"})
    for key in ("kept", "changed", "deleted", "retagged"):
        pair.put(key)
    before, version = described(pair.here, pair.name), pair.start()["version"]
    pair.relay.seen.clear()
    pair.put("changed", b"y")
    pair.put("added")
    pair.delete("deleted")
    pair.tag("retagged", "new")
    pair.wait()
    assert pair.equal()
    undo = pair.near.json("rollback", pair.name, "--to", version, "--yes")["undo_version"]
    pair.wait()
    assert described(pair.there, pair.name) == before

    pair.near.cli("restore", pair.name, "--from", undo, "--yes")
    pair.near.cli("bucket", "fork", pair.name, pair.name + "-fork")
    pair.here.put_object(Bucket=pair.name + "-fork", Key="forked")
    pair.wait()
    assert pair.equal() and read(pair.there, pair.name, "changed") == b"y"
    pair.delete("changed", VersionId=pair.here.head_object(Bucket=pair.name, Key="changed")["VersionId"])
    pair.wait()
    assert read(pair.there, pair.name, "changed") == b"x"
    assert not pair.relay.listings() and ("PUT", "kept") not in pair.relay.writes()
    assert [one["bucket"] for one in pair.near.json("mirror", "list")["mirrors"]] == [pair.name]


def test_adding_a_mirror_asks_before_it_destroys_and_sends_only_what_differs(pair):
    for s3 in (pair.here, pair.there):
        s3.put_object(Bucket=pair.name, Key="same", Body=b"same")
    pair.there.put_object(Bucket=pair.name, Key="theirs")
    assert "delete" in pair.near.cli(*pair.add, check=False).stderr
    assert pair.near.json("mirror", "list")["mirrors"] == []
    pair.start("--keep-deleted")
    pair.delete("same")
    pair.wait()
    assert pair.relay.writes() == [] and pair.differences() == {}
    pair.start("--yes")
    assert keys_in(pair.there, pair.name) == []


def test_verify_finds_each_kind_of_difference_and_adding_again_mends_them(pair):
    for key in ("missing", "content", "metadata", "tags", "other-parts"):
        pair.put(key, b"abc")
    pair.start()
    pair.there.delete_object(Bucket=pair.name, Key="missing")
    pair.there.put_object(Bucket=pair.name, Key="extra")
    pair.there.put_object(Bucket=pair.name, Key="content", Body=b"abd")
    pair.there.put_object(Bucket=pair.name, Key="metadata", Body=b"abc", Metadata={"a": "b"})
    pair.tag("tags", "theirs", pair.there)
    pair.there.complete_multipart_upload(**upload_parts(pair.there, pair.name, "other-parts", [b"abc"]))
    assert pair.differences() == {kind: kind for kind in ("missing", "extra", "content", "metadata", "tags")}
    pair.start("--yes")
    assert pair.equal()


def test_a_comparison_pages_through_both_sides(pair):
    def write(number):
        server = pair.far if number % 2 else pair.near
        assert server.http("PUT", f"/{pair.name}/{number:04}")[0] == 200

    with ThreadPoolExecutor(16) as pool:
        list(pool.map(write, range(2100)))
    add_remote(pair.near, pair.far.endpoint, "direct")
    pair.near.cli("mirror", "add", pair.name, f"direct/{pair.name}", "--yes")
    pair.wait()
    assert keys_in(pair.there, pair.name) == [f"{number:04}" for number in range(0, 2100, 2)]


def test_refused_objects_are_reported_and_retried_and_hold_up_no_other(pair):
    whole = pair.start()["version"]
    answers = {"denied": s3_error(403, "AccessDenied"), "broken": s3_error(500, "InternalError")}
    pair.relay.meddle = lambda seen: answers.get(seen.key)
    for key in ("denied", "broken"):
        pair.put(key)
    pair.put("customer", SSECustomerAlgorithm="AES256", SSECustomerKey="k" * 32)
    pair.put("fine")
    wait_for(lambda: len(mirror_of(pair.near, pair.name)["refused"]) == 3, "three refusals")
    wait_for(lambda: keys_in(pair.there, pair.name) == ["fine"], "the other object")
    status = pair.near.json("status")
    mirror, = status["mirrors"]
    reasons = {one["key"]: one["reason"] for one in mirror["refused"]}
    assert "AccessDenied" in reasons["denied"] and "500" in reasons["broken"] and "SSE-C" in reasons["customer"]
    assert status["health"] == "degraded" and any(pair.name in warning for warning in status["warnings"])
    assert mirror["version"] == whole and mirror["lag_seconds"] > 0
    assert b"strew_failing_mirrors 1" in pair.near.http("GET", "/-/metrics")[2]

    pair.join()
    pair.delete("customer")
    pair.wait()
    assert pair.equal() and pair.near.json("status")["health"] == "ok"


def test_refusals_beyond_the_list_are_found_again(pair):
    pair.start()
    pair.relay.meddle = lambda seen: seen.method == "PUT" and seen.key != "last" and s3_error(403, "AccessDenied")
    for number in range(110):
        pair.put(str(number))
    pair.put("last")
    mirror = wait_for(lambda: (one := mirror_of(pair.near, pair.name))["refused_unlisted"] == 10 and one, "overflow")
    assert len(mirror["refused"]) == 100
    wait_for(lambda: keys_in(pair.there, pair.name) == ["last"], "the other object")
    pair.join()
    pair.wait()
    assert len(keys_in(pair.there, pair.name)) == 111


def test_an_outage_longer_than_the_history_loses_nothing(pair):
    pair.near.cli("bucket", "set", pair.name, "--history", "0", "--yes")
    for key in ("same", "changed", "deleted", "retagged"):
        pair.put(key)
    pair.start()
    pair.cut()
    pair.put("first")
    assert wait_failing(pair.near, pair.name)["refused"] == []
    pair.put("changed", b"y")
    pair.put("new", ON_DRIVES)
    pair.delete("deleted")
    pair.tag("retagged", "new")
    pair.near.cli("gc", "--wait")
    pair.relay.seen.clear()
    pair.join()
    pair.wait()
    assert pair.equal() and pair.relay.listings() and ("PUT", "same") not in pair.relay.writes()


def test_a_mirror_that_is_only_slow_keeps_the_journal_that_it_needs(pair):
    pair.near.cli("bucket", "set", pair.name, "--history", "0", "--yes")
    pair.start()
    pair.relay.seen.clear()
    go_on = threading.Event()
    pair.relay.meddle = lambda seen: go_on.wait() and None
    pair.put("first")
    wait_for(pair.relay.writes, "the first copy to begin")
    pair.put("second", ON_DRIVES)
    pair.near.cli("gc", "--wait")
    go_on.set()
    pair.wait()
    assert pair.equal() and not pair.relay.listings()


def test_a_request_that_arrives_late_is_put_right(pair):
    pair.start()
    late = []

    def lose_first_answer(seen):
        if seen.method == "PUT" and not late:
            late.append(seen)
            raise OSError

    pair.relay.meddle = lose_first_answer
    pair.put("key", b"old")
    wait_for(lambda: late, "the first copy")
    pair.put("key", b"new")
    pair.wait()
    assert pair.relay.answer(late[0])[0] == 200
    wait_for(pair.equal, "the key to be compared again")


def test_a_mirror_backs_off_when_throttled_and_keeps_to_its_limit(pair):
    times = []

    def throttle(seen):
        if seen.method == "PUT":
            times.append(time.monotonic())
            return len(times) == 1 and (503, {"Retry-After": "1"}, b"")

    pair.relay.meddle = throttle
    pair.put("a", random_bytes(100_000))
    pair.start("--limit", "200KB")
    assert pair.equal() and times[1] - times[0] >= 1 + 0.4  # bounds from below hold however slow the machine is


def test_a_deleted_bucket_suspends_its_mirror_until_it_is_back(pair):
    pair.put("key")
    version = pair.start()["version"]
    pair.delete("key")
    pair.wait()
    pair.here.delete_bucket(Bucket=pair.name)
    assert "suspended" in pair.near.cli("mirror", "wait", pair.name, check=False).stderr
    assert any(pair.name in warning for warning in pair.near.json("status")["warnings"])
    pair.near.cli("bucket", "undelete", pair.name)
    pair.near.cli("rollback", pair.name, "--to", version, "--yes")
    pair.wait()
    assert keys_in(pair.there, pair.name) == ["key"]


def test_a_target_that_is_made_anew_is_filled_again(pair):
    pair.put("old")
    pair.start()
    pair.there.delete_object(Bucket=pair.name, Key="old")
    pair.there.delete_bucket(Bucket=pair.name)
    pair.put("new")
    assert "no bucket" in wait_failing(pair.near, pair.name)["problem"]
    pair.there.create_bucket(Bucket=pair.name)
    pair.wait()
    assert keys_in(pair.there, pair.name) == ["new", "old"]


def test_another_bucket_of_the_targets_name_is_not_emptied_unasked(pair):
    pair.start()
    pair.there.delete_bucket(Bucket=pair.name)
    pair.put("ours")
    wait_failing(pair.near, pair.name)
    pair.cut()
    pair.there.create_bucket(Bucket=pair.name)
    pair.there.put_object(Bucket=pair.name, Key="theirs")
    pair.join()
    wait_for(lambda: "another bucket" in mirror_of(pair.near, pair.name)["problem"], "the mirror to notice")
    assert keys_in(pair.there, pair.name) == ["theirs"]
    pair.start("--yes")
    assert keys_in(pair.there, pair.name) == ["ours"]


def test_a_copy_in_the_clear_of_an_encrypted_object_is_replaced(pair):
    pair.put("key", ServerSideEncryption="AES256")
    pair.there.put_object(Bucket=pair.name, Key="key", Body=b"x")
    pair.start("--yes")
    assert pair.there.head_object(Bucket=pair.name, Key="key")["ServerSideEncryption"] == "AES256"


def test_putting_a_doubt_to_rest_overwrites_nothing_that_is_on_its_way_back(pair):
    pair.start()
    with Relay(pair.near) as back:
        add_remote(pair.far, back.endpoint, pair.name)
        pair.far.cli(*pair.add)
        pair.far.cli("mirror", "wait", pair.name)
        back.meddle = lambda seen: s3_error(403, "InvalidAccessKeyId")
        errors = [s3_error(503, "SlowDown")]
        pair.relay.meddle = lambda seen: seen.method == "PUT" and errors and errors.pop()
        pair.put("key", b"old")
        pair.wait()
        pair.there.put_object(Bucket=pair.name, Key="key", Body=b"new")
        assert wait_failing(pair.near, pair.name)["refused"][0]["key"] == "key"
        assert read(pair.there, pair.name, "key") == b"new"
        pair.far.cli("mirror", "remove", pair.name)


def test_a_recovered_store_leaves_its_target_alone(servers, stores):
    near = servers.store()
    with Relay(stores[1]) as relay:
        pair = Pair(near, stores[1], relay)
        pair.start()
        near.cli("webhook", "add", pair.name, relay.endpoint)
        near.stop()
        near.destroy(0, 1, 2)
        assert "mirror and webhooks are removed" in strew("recover", "--data", near.data, "--yes").stdout
        near.start()
        assert near.json("mirror", "list")["mirrors"] == [] and near.json("webhook", "list")["webhooks"] == []


def test_two_stores_that_mirror_each_other_do_not_loop(pair):
    pair.put("first")
    pair.start()
    with Relay(pair.near) as back:
        add_remote(pair.far, back.endpoint, pair.name)
        pair.far.cli(*pair.add)

        def settle():
            for server in (pair.near, pair.far) * 2:
                server.cli("mirror", "wait", pair.name)

        settle()
        pair.put("near")
        pair.there.put_object(Bucket=pair.name, Key="far")
        pair.there.delete_object(Bucket=pair.name, Key="first")
        settle()
        assert pair.equal() and keys_in(pair.here, pair.name) == ["far", "near"]
        assert pair.relay.writes() == [("PUT", "first"), ("PUT", "near")]
        assert sorted(back.writes()) == [("DELETE", "first"), ("PUT", "far")]

        crossing = threading.Barrier(2)
        back.meddle = pair.relay.meddle = lambda seen: seen.method == "PUT" and crossing.wait(60) is None
        pair.put("both", b"near")
        pair.there.put_object(Bucket=pair.name, Key="both", Body=b"far")
        assert wait_failing(pair.near, pair.name)["refused"][0]["key"] == "both"
        pair.far.cli("mirror", "remove", pair.name)


def test_a_change_goes_round_a_ring_of_mirrors_once(pair):
    ring = [new_bucket(pair.there) for _ in range(3)]
    add_remote(pair.far, pair.relay.endpoint, "ring")
    for bucket, following in zip(ring, [*ring[1:], ring[0]]):
        pair.far.cli("mirror", "add", bucket, f"ring/{following}")
        pair.far.cli("mirror", "wait", bucket)
    pair.there.put_object(Bucket=ring[0], Key="key")
    for bucket in ring:
        pair.far.cli("mirror", "wait", bucket)
    assert keys_in(pair.there, ring[2]) == ["key"] and pair.relay.writes() == [("PUT", "key")] * 2
    for bucket in ring:
        pair.far.cli("mirror", "remove", bucket)


def test_the_way_back_is_a_mirror_from_the_copy(pair):
    write_samples(pair.here, pair.name)
    pair.start()
    pair.near.cli("mirror", "remove", pair.name)
    new = new_bucket(pair.here)
    add_remote(pair.far, pair.near.endpoint, "home")
    for words in (["add", pair.name, f"home/{new}"], ["wait", pair.name], ["verify", pair.name], ["remove", pair.name]):
        pair.far.cli("mirror", *words)
    assert described(pair.here, new) == described(pair.here, pair.name)


def test_mistakes_are_refused_with_their_cause(pair):
    def refused(*words):
        return refusal(*words, "--endpoint", pair.near.endpoint, cwd=pair.near.folder)

    key = ["--access-key", "key", "--secret-key-file", "secret"]
    for url, cause in [("file:///none", "http://"), ("127.0.0.1:1", "http://"), ("http://u:p@127.0.0.1:1", "user"),
                       ("http://127.0.0.1:1/bucket", "only a host"), ("http://127.0.0.1:99999", "not valid")]:
        assert cause in refused("remote", "add", "new", url, *key)
    assert "another name" in refused("remote", "add", pair.name, "http://127.0.0.1:1", *key)
    assert "no remote" in refused("mirror", "add", pair.name, "none/bucket")
    assert "REMOTE/BUCKET" in refused("mirror", "add", pair.name, pair.name)
    assert "whole bucket" in refused("mirror", "add", pair.name, f"{pair.name}/bucket/prefix")
    assert "no bucket absent" in refused("mirror", "add", pair.name, f"{pair.name}/absent")
    assert "16 KiB" in refused(*pair.add, "--limit", "1")
    assert "no mirror" in refused("mirror", "wait", pair.name)
    add_remote(pair.near, pair.near.endpoint, "self")
    assert "itself" in refused("mirror", "add", pair.name, f"self/{pair.name}")
    with Relay(pair.far) as elsewhere:
        pair.relay.meddle = lambda seen: (307, {"Location": elsewhere.endpoint + seen.target}, b"")
        assert "redirect" in refused(*pair.add) and not elsewhere.seen
    pair.join()
    pair.start()
    assert "already" in refused("mirror", "add", new_bucket(pair.here), f"{pair.name}/{pair.name}")
    assert "mirror remove" in refused("remote", "remove", pair.name)
    assert "mirror remove" in refused("repair", "forget", pair.name, "--yes")
    user = User(pair.near, "plain")
    for route in ("remote/add", "mirror/add", "webhook/add"):
        assert pair.near.http("POST", f"/-/{route}", b"{}", key=user.key)[0] == 403
    assert pair.near.http("PUT", f"/{pair.name}/key", headers={"x-strew-via": "nonsense"})[0] == 400


def test_a_mirror_misses_nothing_when_either_side_is_killed(servers):
    near, far = servers.store(), servers.store()
    for server in (near, far):
        server.s3().create_bucket(Bucket="busy")
    add_remote(near, far.endpoint)
    near.cli("mirror", "add", "busy", "far/busy")
    for victim in (near, far):
        for number in range(60):
            method = "DELETE" if number % 7 == 0 else "PUT"
            assert near.http(method, f"/busy/{number % 25}", random_bytes(number * 500, victim.listen))[0] < 300
            if number == 40:
                victim.kill()
                victim.start()
    near.cli("mirror", "wait", "busy")
    assert described(near.s3(), "busy") == described(far.s3(), "busy") != {}


def test_a_worker_that_was_replaced_cannot_leave_an_old_object_behind(cluster, stores):
    with Relay(stores[1]) as relay:
        pair = Pair(cluster["a"], stores[1], relay)
        pair.start()
        held, go_on = [], threading.Event()
        relay.meddle = lambda seen: seen.body == b"old" and not held and (held.append(seen) or go_on.wait()) and None
        pair.put("key", b"old")
        wait_for(lambda: held, "the first copy")
        sockets = subprocess.check_output(["ss", "-tnpH", f"sport = :{held[0].port}"], text=True)
        worker, = [node for node in cluster if f"pid={node.process.pid}," in sockets]
        other = next(node for node in cluster if node is not worker)
        listings = len(relay.listings())
        worker.freeze()
        wait_for(lambda: other.http("PUT", f"/{pair.name}/key", b"new")[0] == 200, "a takeover")
        other.cli("mirror", "wait", pair.name)
        assert read(pair.there, pair.name, "key") == b"new"
        assert relay.answer(held[0])[0] == 200
        relay.answer = lambda seen, answer=relay.answer: (200, {"ETag": "x"}, b"") if seen is held[0] else answer(seen)
        go_on.set()
        worker.thaw()
        wait_for(lambda: read(pair.there, pair.name, "key") == b"new", "the key to be compared again")
        assert len(relay.listings()) == listings  # the bucket as a whole was not compared again


def test_a_full_store_can_be_emptied_while_its_mirror_hangs(servers, stores):
    with Relay(stores[1]) as relay:
        pair = Pair(store_on_small_disk(servers, "32m"), stores[1], relay)
        pair.near.cli("bucket", "set", pair.name, "--history", "0", "--yes")
        pair.start()
        go_on = threading.Event()
        relay.meddle = lambda seen: go_on.wait() and None
        for key in fill(pair.near, pair.name, 32, bytes(200_000)):
            pair.delete(key)
        wait_for(lambda: pair.near.http("PUT", f"/{pair.name}/large", bytes(5 * MIB))[0] == 200, "room", timeout=25)
        go_on.set()
        pair.wait()
        assert keys_in(pair.there, pair.name) == ["large"]


def test_certificates_are_checked_and_secrets_are_sealed_through_a_rotation(servers, tmp_path):
    cert, private = tmp_path / "cert.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", "/CN=far", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", private, "-out", cert],
                   check=True, capture_output=True)
    far = servers.store(start=False, args=["--tls-cert", cert, "--tls-key", private])
    far.endpoint, far.ca_file = far.endpoint.replace("http", "https"), cert
    near = servers.store(env=MASTER_KEY, args=["--log-level", "debug", "--access-log"])
    for server in (near, far.start()):
        server.s3().create_bucket(Bucket="safe")
    key = User(far, "backup", "--allow", "safe:write").key
    assert add_remote(near, far.endpoint, key=key)["encrypted"]
    assert "certificate" in near.cli("mirror", "add", "safe", "far/safe", check=False).stderr

    (tmp_path / "next").write_text("b3" * 32)
    near.cli("master-key", "rotate", "--new-key-file", tmp_path / "next", "--yes")
    near.env = {"STREW_MASTER_KEY": "b3" * 32, "SSL_CERT_FILE": cert}
    near.restart().s3().put_object(Bucket="safe", Key="key", Body=b"x")
    near.cli("mirror", "add", "safe", "far/safe")
    near.cli("mirror", "wait", "safe")
    assert read(far.s3(), "safe", "key") == b"x"
    add_remote(near, far.endpoint.replace("127.0.0.1", "localhost"), "misnamed", key)
    assert "subject name" in near.cli("mirror", "add", new_bucket(near.s3()), "misnamed/safe", check=False).stderr
    shown = near.log() + "".join(near.cli(*words, "--json").stdout for words in (["remote", "list"], ["status"]))
    assert key[1] not in shown and SECRET_KEY not in shown
