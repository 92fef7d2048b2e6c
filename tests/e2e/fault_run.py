#!/usr/bin/python3
"""Kills, freezes, partitions and wipes a real cluster while S3 clients use it, and checks all that they were told.

The cluster has three nodes with two drives each, at 4+2, in network namespaces that this makes, so it needs root.
"""
import argparse
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import harness
from damage import await_full_tolerance
from fault_clients import CONTESTED, KEYS, LEDGER, MIB, RECORDED, ROLLED, SOURCES, Client, History, NoAnswer, Operator
from harness import Cluster, pull, wait_for
from namespaces import NoNamespaces, add_hosts, deafen, heal, private_network

CLIENTS_PER_NODE = 2
WATCHED = "a"  # It suffers all but being killed, so that a leak has the whole run to show.
# How far the run's last third may lie above its middle third; in the first, caches fill. Each is taken at its lower
# quartile, which a leak raises and a burst of requests or repairs does not.
MEMORY_GROWTH, DESCRIPTOR_GROWTH = 16 * MIB, 8
# A run shorter than this may still be filling the pool of idle buffers, or opening its indexes. It is allowed those.
WARM_SECONDS, BUFFER_POOL, INDEX_FILES = 600, 64 * MIB, 24
SAMPLES_A_MINUTE = 120
MUST_HAPPEN = ("put", "put-if", "get", "list", "snapshot", "get-at", "rollback")


class Faults:
    """Only a wipe does lasting damage. A write in progress may have one drive to spare, so one is wiped at a time."""

    def __init__(self, cluster, history, seed, longest):
        self.cluster, self.history, self.chance, self.longest = cluster, history, random.Random(seed), longest
        self.mortal = [node for node in cluster if node.name != WATCHED]

    def begin(self, fault, detail):
        """Returns with every client in the middle of a request, for the fault to strike."""
        self.history.count(f"fault: {fault}")
        print(f"{self.history.now() / 1e6:8.1f} s  {fault} {detail}", flush=True)
        self.history.hurry.set()
        time.sleep(self.chance.uniform(0.05, 0.25))
        self.history.hurry.clear()

    def let_it_last(self):
        time.sleep(self.chance.uniform(0.5, self.chance.choice([3, 6, self.longest])))

    def kill(self):
        victims = self.chance.sample(self.mortal, self.chance.choice([1, 1, 1, 2]))
        self.begin("kill", " and ".join(node.name for node in victims))
        for node in victims:
            node.kill()
        self.let_it_last()
        for node in victims:
            node.start(wait=False)

    def freeze(self):
        node = self.chance.choice([*self.cluster])
        self.begin("freeze", node.name)
        node.freeze()
        self.let_it_last()
        node.thaw()

    def partition(self):
        x, y, z = self.chance.sample([*self.cluster.nodes], 3)
        cuts = self.chance.choice([{x: y + z, y: x, z: x}, {x: y + z}, {y: x, z: x}, {x: y, y: x},
                                   {x: y + z, y: x + z, z: x + y}])
        self.begin("partition", ", ".join(f"{name} does not hear {others}" for name, others in cuts.items()))
        for name, others in cuts.items():
            deafen(name, others)
        self.let_it_last()
        heal()

    def is_mended(self):
        node = self.cluster[WATCHED]
        if node.cli("repair", "wait", check=False).returncode != 0:
            return False
        status = node.json("status")
        return status["health"] == "ok" and [*status["tolerance"]] == ["2"]

    def wipe(self):
        self.cluster.start()
        wait_for(self.is_mended, "full tolerance before a wipe", timeout=300)
        node = self.chance.choice([*self.cluster])
        drive = self.chance.choice(node.drives)
        while_down = node in self.mortal and self.chance.random() < 0.5
        self.begin("wipe", f"{node.name}/{drive.name}" + (", with its node killed" if while_down else ""))
        if while_down:
            node.kill()
        pull(drive)
        drive.mkdir()
        if while_down:
            node.start(wait=False)

    def inflict(self, seconds):
        """Each kind comes once in a round, and the first round is always finished."""
        kinds, end, round_left = [self.kill, self.freeze, self.partition, self.wipe], time.monotonic() + seconds, []
        for done in range(sys.maxsize):
            time.sleep(self.chance.uniform(0.2, 4))  # at times too short to recover in
            for node in self.cluster:
                assert node.running(), f"node {node.name} ended by itself:\n{node.log()[-2000:]}"
            assert not self.history.problems, "\n".join(self.history.problems)
            if done >= len(kinds) and time.monotonic() > end:
                return
            round_left = round_left or self.chance.sample(kinds, len(kinds))
            round_left.pop()()


def watch(pid, samples, stopping):
    while not stopping.wait(60 / SAMPLES_A_MINUTE):
        resident = re.search(r"VmRSS:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())
        samples.append((int(resident[1]) * 1024, len(os.listdir(f"/proc/{pid}/fd"))))


def check_flat(samples, seconds):
    third = len(samples) // 3
    thirds = samples[:third], samples[third:2 * third], samples[2 * third:]
    memory, descriptors = ([sorted(one[at] for one in part)[third // 4] for part in thirds] for at in (0, 1))
    print(f"node {WATCHED}, lower quartile of each third: {[size // MIB for size in memory]} MiB resident "
          f"(peak {max(samples)[0] // MIB}), {descriptors} descriptors")
    minutes = [samples[at:at + SAMPLES_A_MINUTE] for at in range(0, len(samples), SAMPLES_A_MINUTE)]
    print(f"node {WATCHED}, least of each minute: {[min(minute)[0] // MIB for minute in minutes]} MiB resident")
    warming = seconds < WARM_SECONDS
    more_memory, more_descriptors = MEMORY_GROWTH + warming * BUFFER_POOL, DESCRIPTOR_GROWTH + warming * INDEX_FILES
    assert memory[2] - memory[1] <= more_memory, f"memory grew by more than {more_memory // MIB} MiB"
    assert descriptors[2] - descriptors[1] <= more_descriptors, f"descriptors grew by more than {more_descriptors}"


def use_under_faults(cluster, history, seconds, seed):
    """Returns samples of the watched node's memory and descriptors."""
    nodes, samples, stopping = [*cluster], [], threading.Event()
    for bucket in (*RECORDED, SOURCES):
        nodes[0].s3().create_bucket(Bucket=bucket)
        nodes[0].cli("bucket", "set", bucket, "--history", "0", "--yes")  # so that reclaiming goes on all the while
    clients = [Client(node, history, f"{seed}/{number}") for number, node in enumerate(nodes * CLIENTS_PER_NODE)]
    clients.append(Operator(nodes, history, f"{seed}/operator"))
    threads = [threading.Thread(target=client.run, args=[stopping], daemon=True) for client in clients]
    threads.append(threading.Thread(target=watch, args=[cluster[WATCHED].process.pid, samples, stopping], daemon=True))
    for thread in threads:
        thread.start()
    try:
        faults = Faults(cluster, history, seed, longest=min(40, seconds / 8))
        faults.inflict(seconds)
        wait_for(lambda: history.problems or all(history.counts[kind] for kind in MUST_HAPPEN), "each kind of request")
    finally:
        stopping.set()
    for thread in threads:
        thread.join()
    assert not history.problems, "\n".join(history.problems)
    cluster.start()
    wait_for(faults.is_mended, "full tolerance", timeout=300)
    return samples


def read_everything(node, history):
    client = Client(node, history, 0)
    for bucket in (CONTESTED, ROLLED):
        client.list(bucket)
        for key in KEYS:
            for snapshot in [None, *(history.snapshots if bucket == ROLLED else [])]:
                client.get(bucket, key, snapshot)
    for key in history.ledger:
        client.get(LEDGER, key)


def read_back(cluster, history):
    """Twice: the second time without a node, which shows that the tolerance is really there."""
    a, b, c = cluster
    a.cli("scrub", "--wait", timeout=600)
    await_full_tolerance(a)
    read_everything(b, history)
    b.stop()
    for bucket in RECORDED:
        wait_for(lambda: c.http("GET", f"/{bucket}?max-keys=1")[0] == 200, f"a new owner of {bucket}")
    read_everything(c, history)
    c.stop()
    a.stop()


def check_history(checker, file):
    """Returns whether it is linearizable, and the checker's words."""
    done = subprocess.run([checker, "--history", file], capture_output=True, text=True, timeout=1800)
    return done.returncode == 0, (done.stdout + done.stderr).strip().removeprefix(f"{file.parent}/")


def fault_run(folder, checker, seconds, seed):
    """Raises AssertionError unless all went well. Leaves the nodes' logs, and BUCKET.history, in the folder."""
    history = History()
    with private_network():
        cluster = add_hosts(Cluster(folder, names="", tls=True))
        try:
            samples = use_under_faults(cluster.start(), history, seconds, seed)
            read_back(cluster, history)
        except NoAnswer as failure:
            raise AssertionError(f"a read failed after the faults had ended: {failure!r}") from failure
        finally:
            for node in cluster:
                if node.process:
                    node.kill()
            for bucket, lines in history.lines.items():
                (folder / f"{bucket}.history").write_text("".join(line + "\n" for line in lines))
    for event, times in sorted(history.counts.items()):
        print(f"{times:>10}  {event}")
    for bucket in RECORDED:
        linearizable, words = check_history(checker, folder / f"{bucket}.history")
        assert linearizable, words
        print(words)
    check_flat(samples, seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="as a rule, build/strew")
    parser.add_argument("checker", type=Path, help="as a rule, build/tests/simulate")
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1, help="picks the faults and requests, though not their timing")
    given = parser.parse_args()
    for program in (given.binary, given.checker):
        if not os.access(program, os.X_OK):
            parser.error(f"{program} is not a program; `./dev test` builds both")
    harness.BINARY = given.binary.resolve()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="strew-fault-run-"))
    try:
        fault_run(folder, given.checker.resolve(), given.minutes * 60, given.seed)
    except NoNamespaces as failure:
        folder.rmdir()
        sys.exit(str(failure))
    except BaseException:
        print(f"FAILED. The drives, logs and histories are kept in {folder}", flush=True)
        raise
    shutil.rmtree(folder)
    print("passed: nothing was lost, every answer was linearizable, and memory and descriptors stayed flat")


if __name__ == "__main__":
    main()
