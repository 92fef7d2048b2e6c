#!/usr/bin/python3
"""Compares three nodes of two drives on loopback with one process of six, plain and with TLS between the nodes.

    /usr/bin/python3 tests/bench/three_nodes.py build/strew

A bucket is served by one node, so each load goes through every node in turn and the rates are averaged. The load is
`strew bench`, whose SHA-256 of each body costs the same on both sides of a ratio. It takes about a minute.
"""
import statistics
import sys

from scratch import parser_for, report, scratch_cluster, scratch_store

LOADS = [("4KiB", 16), ("4KiB", 1), ("1MiB", 8), ("16MiB", 4)]


def rates(nodes, seconds):
    """Requests a second, by the name of the load."""
    nodes[0].s3().create_bucket(Bucket="bench")
    found = {}
    for size, clients in LOADS:
        # Keeping the objects keeps reclaiming out of the next run.
        runs = [node.json("bench", "--bucket", "bench", "--keep", "--size", size, "--clients", clients,
                          "--time", f"{seconds * 1000:.0f}ms", timeout=120 + 2 * seconds) for node in nodes]
        for verb in ("put", "get"):
            found[f"{verb.upper()} {size} x {clients}"] = statistics.mean(run[verb]["per_second"] for run in runs)
    return found


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--seconds", type=float, default=0.5, help="for each load, verb and node (default: 0.5)")
    options = parser.parse_args()
    with scratch_store(options) as store:
        alone = rates([store] * 3, options.seconds)
    with scratch_cluster(options, tls=False) as cluster:
        plain = rates(list(cluster), options.seconds)
    with scratch_cluster(options, tls=True) as cluster:
        secure = rates(list(cluster), options.seconds)
    print(f"{'requests a second':20}{'one process':>14}{'three nodes':>14}{'with TLS':>14}{'TLS / one':>14}")
    for load, rate in alone.items():
        print(f"{load:20}{rate:14.0f}{plain[load]:14.0f}{secure[load]:14.0f}{secure[load] / rate:14.3f}")
    return report([(f"{load}, three nodes / one process", plain[load] / alone[load], "at least",
                    0.5 if load.startswith("GET 4KiB") else 0.4) for load in alone])


if __name__ == "__main__":
    sys.exit(main())
