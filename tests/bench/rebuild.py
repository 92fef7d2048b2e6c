#!/usr/bin/python3
"""Measures the rebuild of one drive of six at 4+2: what it writes, how fast it goes, and what it costs readers.

    /usr/bin/python3 tests/bench/rebuild.py build/strew

It takes a minute or two and 1.5 times --gib of disk. The exit status is 1 if a ratio misses its target.
"""
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scratch import MIB, Objects, harness_for, lasting, parser_for, replace_drive_while_paused, report, scratch_store

LARGE, SMALL, SMALL_OBJECTS = 16 * MIB, MIB, 256
LARGE_CLIENTS, SMALL_CLIENTS = 4, 2


def p99(took):
    return sorted(took)[len(took) * 99 // 100]


def written_to_disk(store):
    counters = dict(line.split(": ") for line in Path(f"/proc/{store.process.pid}/io").read_text().splitlines())
    return int(counters["write_bytes"])


def read_during_rebuild(store, objects, seconds):
    """Stops when the rebuild does, so that GETs with nothing to compete with do not flatter the figure."""
    in_time, finished = lasting(seconds), []
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(objects.read, SMALL_CLIENTS, lambda: in_time() and not finished)
        store.cli("repair", "resume")
        while in_time() and not finished:
            time.sleep(1)
            status = store.json("status")
            if status["health"] == "ok":
                finished.append(True)
        return reading.result()[0], status["repair"]["written_bytes"]


def measure(store, gib, seconds, wait_for):
    store.s3().create_bucket(Bucket="bench")
    large = Objects(store, "large", LARGE, max(1, int(gib * 1024 * MIB) // LARGE))
    small = Objects(store, "small", SMALL, min(SMALL_OBJECTS, 4 * len(large.keys)))
    large.put()
    small.put()
    stored = LARGE * len(large.keys) + SMALL * len(small.keys)
    lost = stored / 4  # each drive holds one slice of every segment
    store.cli("repair", "wait")
    get_rate = large.read(LARGE_CLIENTS, lasting(seconds))[1]
    quiet = small.read(SMALL_CLIENTS, lasting(seconds))[0]

    replace_drive_while_paused(store, 0, wait_for)
    on_disk, began = written_to_disk(store), time.perf_counter()
    store.cli("repair", "resume")
    counted = store.json("repair", "wait", timeout=600)["repair"]["written_bytes"]
    rebuild_rate = stored / (time.perf_counter() - began)
    on_disk = written_to_disk(store) - on_disk

    replace_drive_while_paused(store, 1, wait_for)
    busy, rebuilt_meanwhile = read_during_rebuild(store, small, seconds)
    store.cli("repair", "wait", timeout=600)

    print(f"{stored / MIB:.0f} MiB of objects, {lost / MIB:.0f} MiB of slices lost")
    print(f"written: {counted / MIB:.0f} MiB of slices, {on_disk / MIB:.0f} MiB by the kernel's count")
    print(f"objects a second: {rebuild_rate / MIB:.0f} MiB rebuilt, {get_rate / MIB:.0f} MiB by large GETs")
    print(f"1 MiB GET p99: {p99(quiet) * 1000:.1f} ms healthy ({len(quiet)} GETs), {p99(busy) * 1000:.1f} ms "
          f"({len(busy)} GETs) while {rebuilt_meanwhile / MIB:.0f} MiB of slices were rebuilt")
    return [("written / lost", max(counted, on_disk) / lost, "at most", 1.1),
            ("rebuild rate / GET rate", rebuild_rate / get_rate, "at least", 0.5),
            ("GET p99 in a rebuild / healthy", p99(busy) / p99(quiet), "at most", 2.0)]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--gib", type=float, default=4, help="of large objects (default: 4)")
    parser.add_argument("--seconds", type=float, default=10, help="for each reading phase (default: 10)")
    options = parser.parse_args()
    with scratch_store(options) as store:
        return report(measure(store, options.gib, options.seconds, harness_for(options).wait_for))


if __name__ == "__main__":
    sys.exit(main())
