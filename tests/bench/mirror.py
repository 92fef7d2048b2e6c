#!/usr/bin/python3
"""Compares the rate at which a mirror fills a second store with the rate at which that takes PUTs from `strew bench`.

It times the first copy of a bucket, and catching up from the journal after the target was away. Both times run until
`strew mirror wait` returns, which is up to a second after the last object.

    /usr/bin/python3 tests/bench/mirror.py build/strew
"""
import sys
import time

from scratch import harness_for, parser_for, report, scratch_store


def fill(store, bucket, size, count):
    """Returns the PUTs a second."""
    words = ["--bucket", bucket, "--size", size, "--objects", count, "--time", "1ms", "--keep"]
    return store.json("bench", *words, timeout=3600)["put"]["per_second"]


def rate_until_whole(near, far, bucket, count, began):
    near.cli("mirror", "wait", bucket, timeout=3600)
    seconds = time.perf_counter() - began
    pages = far.s3().get_paginator("list_objects_v2").paginate(Bucket=bucket)
    assert sum(page["KeyCount"] for page in pages) == count
    return count / seconds


def measure(options, size, count):
    with scratch_store(options) as near, scratch_store(options) as far:
        for store, bucket in [(far, "direct"), (far, "first"), (far, "later"), (near, "first"), (near, "later")]:
            store.s3().create_bucket(Bucket=bucket)
        direct = fill(far, "direct", size, count)
        harness = harness_for(options)
        (near.folder / "secret").write_text(harness.SECRET_KEY)
        remote = ["remote", "add", "far", far.endpoint, "--secret-key-file", "secret", "--access-key"]
        near.cli(*remote, harness.ACCESS_KEY)

        fill(near, "first", size, count)
        began = time.perf_counter()
        near.cli("mirror", "add", "first", "far/first")
        first = rate_until_whole(near, far, "first", count, began)

        near.cli("mirror", "add", "later", "far/later")
        near.cli("mirror", "wait", "later")
        near.cli(*remote, "unknown")
        fill(near, "later", size, count)
        near.cli(*remote, harness.ACCESS_KEY)
        harness.wait_for(lambda: b"<Key>" in far.http("GET", "/later?list-type=2&max-keys=1")[2], "the mirror to go on")
        began = time.perf_counter()
        held = far.http("GET", "/later?list-type=2")[2].count(b"<Key>")
        later = rate_until_whole(near, far, "later", count, began) * (count - held) / count
        print(f"{size}, in objects a second: bench {direct:.1f}, first copy {first:.1f}, from the journal {later:.1f}")
        return [(f"{size}: first copy / bench", first / direct, "at least", 0.5),
                (f"{size}: from the journal / bench", later / direct, "at least", 0.5)]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--small", type=int, default=30_000, help="how many objects of 4 KiB")
    parser.add_argument("--large", type=int, default=128, help="how many of 16 MiB; each takes 120 MiB of disk")
    options = parser.parse_args()
    return report(measure(options, "4KiB", options.small) + measure(options, "16MiB", options.large))


if __name__ == "__main__":
    sys.exit(main())
