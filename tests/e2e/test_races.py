"""Requests that overlap each other, or the store's own work."""
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from botocore.exceptions import ClientError

from damage import extent_stats
from harness import random_bytes, wait_for
from s3_support import keys_in, new_bucket, read


@pytest.mark.parametrize("rival", ["put", "delete", "tag"])
def test_a_copy_onto_itself_undoes_nothing_that_was_done_meanwhile(shared_store, rival):
    s3 = shared_store.s3()
    where = {"Bucket": new_bucket(s3), "Key": "key"}
    body = random_bytes(24 << 20)

    def used():
        return sum(found.st_size for found in extent_stats(shared_store.drives[:1]))

    for _ in range(3):
        s3.put_object(**where, Body=body)
        before = used()
        with ThreadPoolExecutor(1) as pool:
            # With a new kind of checksum, the copy cannot share the bytes of its source.
            copy = pool.submit(s3.copy_object, **where, CopySource=where, MetadataDirective="REPLACE",
                               ChecksumAlgorithm="SHA256")
            while used() == before and not copy.done():
                pass  # until the copy has read its source, and begun to write
            if rival == "put":
                s3.put_object(**where, Body=b"newer")
            elif rival == "delete":
                s3.delete_object(**where)
            else:
                s3.put_object_tagging(**where, Tagging={"TagSet": [{"Key": "keep", "Value": "yes"}]})
            failure = copy.exception()
        if rival == "put":
            assert not failure and read(s3, where["Bucket"], "key") == b"newer"
        elif rival == "delete":
            assert not failure or failure.response["Error"]["Code"] == "NoSuchKey"
            assert keys_in(s3, where["Bucket"]) == []
        else:
            assert not failure and s3.get_object_tagging(**where)["TagSet"] == [{"Key": "keep", "Value": "yes"}]


def test_a_copy_onto_itself_still_honours_its_own_condition(shared_store):
    s3 = shared_store.s3()
    bucket = new_bucket(s3)
    s3.put_object(Bucket=bucket, Key="key", Body=b"x")
    headers = {"x-amz-copy-source": f"{bucket}/key", "x-amz-metadata-directive": "REPLACE", "If-Match": '"other"'}
    assert shared_store.http("PUT", f"/{bucket}/key", headers=headers)[0] == 412


def test_lifecycle_rules_run_where_only_a_node_without_drives_serves_s3(servers):
    cluster = servers.cluster(start=False)
    gateway = cluster.add("g", drives=0)
    storage = [cluster[name] for name in "abc"]
    for node in storage:
        node.endpoint = ""
    cluster.write_config()
    for node in storage:
        node.start(wait=False)
    s3 = gateway.start().s3()

    def make(bucket):
        try:
            return s3.create_bucket(Bucket=bucket)
        except ClientError:
            return None  # the other nodes have no port on which to ask whether they are ready

    wait_for(lambda: make("bucket"), "the storage nodes")
    s3.put_object(Bucket="bucket", Key="old")
    s3.put_bucket_lifecycle_configuration(Bucket="bucket", LifecycleConfiguration={"Rules": [
        {"Status": "Enabled", "Filter": {}, "Expiration": {"Date": datetime(2020, 1, 1)}}]})
    wait_for(lambda: keys_in(s3, "bucket") == [], "the expiry")
