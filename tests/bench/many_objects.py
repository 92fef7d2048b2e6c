#!/usr/bin/python3
"""Grows one bucket to a million 4 KiB objects with random keys, and compares it with its smaller self.

    /usr/bin/python3 tests/bench/many_objects.py build/strew

It takes some minutes and about 10 GB of disk.
"""
import random
import statistics
import sys
import time

from scratch import MIB, disk_use, parser_for, peak_memory, report, scratch_store, seconds_for

SIZE = 4096


def grow(store, count):
    """Returns the PUTs a second."""
    return store.json("bench", "--bucket", "many", "--keep", "--size", SIZE, "--clients", 16, "--objects", count,
                      "--time", "100ms", timeout=3600)["put"]["per_second"]


def history_times(store):
    """The median times of a snapshot, and of a rollback to it past one more write."""
    snapshots, rollbacks = [], []
    for _ in range(15):
        snapshots.append(seconds_for(store, "POST", "/-/snapshot/create?bucket=many&name=mark"))
        seconds_for(store, "PUT", "/many/later")
        rollbacks.append(seconds_for(store, "POST", "/-/rollback?bucket=many&to=mark"))
        seconds_for(store, "POST", "/-/snapshot/remove?bucket=many&name=mark")
    return statistics.median(snapshots), statistics.median(rollbacks)


def listing_time(store):
    pages = (f"/many?list-type=2&start-after={random.randrange(0xf000):04x}" for _ in range(100))
    return statistics.median(seconds_for(store, "GET", page) for page in pages)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--objects", type=int, default=1_000_000)
    options = parser.parse_args()
    tenth, coded = options.objects // 10, options.objects * SIZE * 1.5
    with scratch_store(options) as store:
        store.s3().create_bucket(Bucket="many")
        grow(store, 1000)
        small_history = history_times(store)
        grow(store, tenth // 2 - 1000)
        early_rate, early_listing = grow(store, tenth), listing_time(store)
        grow(store, options.objects - 3 * tenth - tenth // 2)
        # Long enough to take in at least one fold.
        late_rate, late_listing = grow(store, 2 * tenth), listing_time(store)
        memory, with_history = peak_memory(store), disk_use(store)
        store.kill()
        began = time.perf_counter()
        seconds_for(store.start(), "GET", "/many?list-type=2")
        restart = time.perf_counter() - began
        large_history = history_times(store)
        store.cli("bucket", "set", "many", "--history", "0")
        store.cli("gc", "--wait", timeout=3600)
        without_history = disk_use(store)
    print(f"PUTs a second {early_rate:.0f} and {late_rate:.0f}; ms for a listing page {early_listing * 1e3:.1f} and "
          f"{late_listing * 1e3:.1f}, a snapshot {small_history[0] * 1e3:.1f} and {large_history[0] * 1e3:.1f}, "
          f"a rollback {small_history[1] * 1e3:.1f} and {large_history[1] * 1e3:.1f}")
    return report([("snapshot time, all / 1,000 objects", large_history[0] / small_history[0], "at most", 2),
                   ("rollback time, all / 1,000 objects", large_history[1] / small_history[1], "at most", 2),
                   ("PUT rate, all / a tenth", late_rate / early_rate, "at least", 0.7),
                   ("listing page time, all / a tenth", late_listing / early_listing, "at most", 1.3),
                   ("peak memory, MiB", memory / MIB, "at most", 512),
                   ("seconds from kill -9 to a listing", restart, "at most", 5),
                   ("disk use / (bytes * n/k), default history", with_history / coded, "at most", 2.5),
                   ("disk use / (bytes * n/k), no history", without_history / coded, "at most", 1.5)])


if __name__ == "__main__":
    sys.exit(main())
