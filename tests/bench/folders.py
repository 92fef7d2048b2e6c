#!/usr/bin/python3
"""Shows that a delimiter listing skips what it rolls up, by listing the same folders before and after they grow.

    /usr/bin/python3 tests/bench/folders.py build/strew

They grow tenfold, so a listing that read their keys would take about ten times as long. It takes about a minute.
"""
import statistics
import sys

from scratch import parser_for, report, scratch_store, seconds_for

FOLDERS = [f"{number:02}" for number in range(16)]


def grow(store, count):
    for folder in FOLDERS:
        # Its paths are /BUCKET/KEY, so this puts the keys in the folder.
        store.cli("bench", "--bucket", f"folders/{folder}", "--keep", "--size", "1KiB", "--clients", 16,
                  "--objects", count, "--time", "1ms", timeout=3600)


def listing_time(store):
    page = store.s3().list_objects_v2(Bucket="folders", Delimiter="/")
    assert [prefix["Prefix"] for prefix in page["CommonPrefixes"]] == [f"{folder}/" for folder in FOLDERS], page
    return statistics.median(seconds_for(store, "GET", "/folders?delimiter=%2F&list-type=2") for _ in range(200))


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--objects", type=int, default=160_000)
    options = parser.parse_args()
    each = options.objects // len(FOLDERS)
    with scratch_store(options) as store:
        store.s3().create_bucket(Bucket="folders")
        grow(store, each // 10)
        small = listing_time(store)
        grow(store, each - each // 10)
        large = listing_time(store)
        plain = statistics.median(seconds_for(store, "GET", "/folders?list-type=2") for _ in range(50))
    print(f"ms to list {len(FOLDERS)} folders: {small * 1e3:.2f} of {each // 10:,} keys each, {large * 1e3:.2f} of "
          f"{each:,}; one page without a delimiter takes {plain * 1e3:.2f}")
    return report([("delimiter listing time, all / a tenth", large / small, "at most", 2)])


if __name__ == "__main__":
    sys.exit(main())
