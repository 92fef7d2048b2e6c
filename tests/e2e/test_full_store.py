"""A store that is filled with anything can be emptied."""
import os
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_for
from s3_support import keys_in, read


def store_on_small_disk(servers, size):
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("small file systems need the right to make a mount namespace")
    store = servers.store(start=False)
    store.data.mkdir()
    store.wrapper = ["unshare", "-m" if os.geteuid() == 0 else "-rm", "sh", "-c",
                     f"mount -t tmpfs -o size={size} none '{store.data}' && " + 'exec "$0" "$@"']
    return store.start()


def fill(store, bucket, key_bytes, body, attempt=0):
    """Returns the keys that were stored."""
    stored, refusals = [], []

    def write(seed):
        chance = random.Random(seed)
        while not refusals:
            key = chance.randbytes(key_bytes // 2).hex()
            status, _, answer = store.http("PUT", f"/{bucket}/{key}", body)
            stored.append(key) if status == 200 else refusals.append((status, answer))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(8 * attempt, 8 * attempt + 8)))
    assert {status for status, _ in refusals} == {507}, refusals
    return stored


@pytest.mark.parametrize("key_bytes, size", [(32, 500), (1000, 0)])
def test_a_store_that_is_full_of_tiny_objects_says_so_and_can_be_emptied(servers, key_bytes, size):
    store = store_on_small_disk(servers, "32m")
    s3 = store.s3()
    s3.create_bucket(Bucket="tiny")
    store.cli("bucket", "set", "tiny", "--history", "1d")
    keys = []
    for attempt in range(5):  # the store may have made room by the time that it is asked
        stored = fill(store, "tiny", key_bytes, bytes(size), attempt)
        assert stored, "it refused every write, and had not said so"
        keys += stored
        status = store.json("status")
        if says_so := any("refused" in warning for warning in status["warnings"]):
            break
    assert says_so and status["health"] == "degraded"

    store.cli("bucket", "set", "tiny", "--history", "0")
    kept, doomed = keys[:10], keys[10:]
    random.Random(1).shuffle(doomed)
    for at in range(0, len(doomed), 200):
        batch = [{"Key": key} for key in doomed[at:at + 200]]
        assert "Errors" not in s3.delete_objects(Bucket="tiny", Delete={"Objects": batch, "Quiet": True})
    wait_for(lambda: store.http("PUT", "/tiny/large", bytes(5 << 20))[0] == 200, "the store to make room by itself")
    assert keys_in(s3, "tiny") == sorted([*kept, "large"])
    assert [read(s3, "tiny", key) for key in kept] == [bytes(size)] * len(kept)
    store.cli("gc", "--wait")
    assert store.json("status")["health"] == "ok"
