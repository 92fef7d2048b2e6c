#!/usr/bin/python3
"""Measures what a store of six drives costs when nobody uses it: empty, and with many empty buckets.

    /usr/bin/python3 tests/bench/idle.py build/strew

It takes about a minute.
"""
import os
import sys
import time
from pathlib import Path

from scratch import MIB, memory, parser_for, report, scratch_store


def cpu_seconds(store):
    user, system = Path(f"/proc/{store.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def at_rest(store, name, seconds):
    used, began = cpu_seconds(store), time.perf_counter()
    time.sleep(seconds)
    share = (cpu_seconds(store) - used) / (time.perf_counter() - began)
    return [(f"{name}: memory, MiB", memory(store) / MIB, "at most", 64),
            (f"{name}: % of a core", 100 * share, "at most", 2)]


def started(store, name, seconds):
    began = time.perf_counter()
    store.start(wait=False)
    while not store.ready():  # wait_ready() backs off, which would round the time up
        assert time.perf_counter() - began < 60, store.log()
        time.sleep(0.005)
    return [(f"{name}: seconds to ready", time.perf_counter() - began, "at most", 1), *at_rest(store, name, seconds)]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--buckets", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=15, help="to watch each state for (default: 15)")
    options = parser.parse_args()
    with scratch_store(options, start=False) as store:
        figures = started(store, "new and empty", options.seconds)
        for number in range(options.buckets):
            status, _, body = store.http("PUT", f"/idle-{number}")
            assert status == 200, body
        figures += at_rest(store, f"{options.buckets:,} new buckets", options.seconds)
        store.stop()
        figures += started(store, f"{options.buckets:,} buckets, restarted", options.seconds)
        assert len(store.s3().list_buckets()["Buckets"]) == options.buckets
    return report(figures)


if __name__ == "__main__":
    sys.exit(main())
