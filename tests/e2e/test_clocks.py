"""A wrong time of day destroys nothing."""
import struct
from datetime import datetime, timedelta, timezone

import pytest

from harness import BINARY, wait_for
from s3_support import code_of, keys_in, read

YEAR = 365 * 86400


class Clock:
    """The time of day of one server, from its next start on."""

    def __init__(self, server):
        self.file = server.folder / f"{server.name}.clock"
        self.file.write_bytes(bytes(8))
        server.env.update(LD_PRELOAD=BINARY.parent / "tests/libwrong_clock.so", STREW_TEST_CLOCK=self.file)

    def set_error(self, seconds):
        with open(self.file, "r+b") as file:
            file.write(struct.pack("=q", seconds))


def fill(server, bucket):
    """Returns the version that is locked."""
    s3 = server.s3()
    s3.create_bucket(Bucket=bucket, ObjectLockEnabledForBucket=True)
    server.cli("bucket", "set", bucket, "--history", "30d")
    s3.put_object(Bucket=bucket, Key="key", Body=b"first")
    until = datetime.now(timezone.utc) + timedelta(days=100)
    return s3.put_object(Bucket=bucket, Key="locked", ObjectLockMode="COMPLIANCE",
                         ObjectLockRetainUntilDate=until)["VersionId"]


def expire(s3, bucket, key):
    """Has a sweep run, with a rule that is not due and one that is."""
    s3.put_object(Bucket=bucket, Key=key)
    s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration={"Rules": [
        {"Status": "Enabled", "Filter": {}, "Expiration": {"Days": 90}},
        {"Status": "Enabled", "Filter": {"Prefix": key}, "Expiration": {"Date": datetime(2020, 1, 1)}}]})


@pytest.mark.parametrize("error", [YEAR, -YEAR])
def test_one_nodes_wrong_clock_is_reported_and_ends_no_history_lock_or_object(servers, error):
    cluster = servers.cluster(start=False)
    clock = Clock(cluster["c"])
    good = cluster.start()["a"]
    s3 = good.s3()
    locked = {f"bucket-{number}": fill(good, f"bucket-{number}") for number in range(8)}

    clock.set_error(error)
    cluster["c"].wait_log("365 days")
    wait_for(lambda: any("clock of node c" in one for one in good.json("status")["warnings"]), "the warning")
    assert good.json("status")["health"] == "degraded"
    for bucket, version in locked.items():
        s3.put_object(Bucket=bucket, Key="key", Body=b"during")
        assert code_of(s3.delete_object, Bucket=bucket, Key="locked", VersionId=version) == "AccessDenied"
        expire(s3, bucket, "zz-due")
    wait_for(lambda: all("zz-due" not in keys_in(s3, bucket) for bucket in locked), "the lifecycle rules")
    good.cli("gc", "--wait")
    clock.set_error(0)

    wait_for(lambda: good.json("status")["health"] == "ok", "the clock to be taken for right")
    for bucket in locked:
        assert keys_in(s3, bucket) == ["key", "locked"]
        assert abs(datetime.now(timezone.utc) - s3.head_object(Bucket=bucket, Key="key")["LastModified"]).days == 0
        assert "locked" in good.cli("diff", bucket, "version:1").stdout


def test_a_store_of_one_node_outlasts_a_restart_with_its_clock_a_year_ahead(servers):
    store = servers.store(start=False)
    clock = Clock(store)
    s3 = store.start().s3()
    fill(store, "bucket")
    s3.put_object(Bucket="bucket", Key="key", Body=b"second")
    expire(s3, "bucket", "zz-due")
    store.wait_log("lifecycle rules expired 1 entries")
    s3.put_object(Bucket="bucket", Key="zz-due")  # for the sweep that follows the restart
    store.kill()

    clock.set_error(YEAR)
    store.start().wait_log("365 days ahead")
    store.wait_log("lifecycle rules expired 1 entries")
    clock.set_error(0)
    s3 = store.s3()
    assert keys_in(s3, "bucket") == ["key", "locked"]
    assert read(s3, "bucket", "key") == b"second"
    store.cli("gc", "--wait")
    assert "locked" in store.cli("diff", "bucket", "version:1").stdout
