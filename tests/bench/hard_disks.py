#!/usr/bin/python3
"""Runs six drives at 4+2 on modelled hard disks, and prints each job as a share of what such disks allow.

    /usr/bin/python3 tests/bench/hard_disks.py build/strew

It needs what ./dev test builds, about five minutes and 6 GB of disk. The exit status is 1 if a share misses its target.
"""
import contextlib
import http.client
import itertools
import json
import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from scratch import MIB, harness_for, lasting, parser_for, replace_drive_while_paused, report, scratch_store

KIB, DRIVES, DATA_DRIVES = 1024, 6, 4
STORED = {64 * MIB: 16, 256 * KIB: 3000, 4 * KIB: 60_000}
# Python could not sign as fast as the disks go.
OPEN_TO_ALL = json.dumps({"Statement": [{"Effect": "Allow", "Principal": "*", "Resource": "arn:aws:s3:::bench/*",
                                         "Action": ["s3:GetObject", "s3:PutObject"]}]})


def requests_a_second(store, method, size, clients, numbers, go_on, pause=0):
    """Each client takes the next of `numbers` while go_on()."""
    body, numbers = os.urandom(size), iter(numbers)

    def client(_):
        connection, into, count = http.client.HTTPConnection(store.listen), bytearray(size), 0
        while go_on() and (number := next(numbers, None)) is not None:
            target = f"/bench/{number * 2654435761 % 2**32:08x}-{size}"
            connection.request(method, target, body if method == "PUT" else None)
            answer = connection.getresponse()
            assert answer.status == 200, answer.read()
            assert answer.readinto(into) == (size if method == "GET" else 0)
            answer.close()
            count += 1
            time.sleep(pause)
        return count

    began = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        return sum(pool.map(client, range(clients))) / (time.perf_counter() - began)


def gets(store, size, clients, go_on, pause=0):
    order = random.sample(range(STORED[size]), STORED[size])
    return requests_a_second(store, "GET", size, clients, itertools.cycle(order), go_on, pause)


def bytes_on(drive):
    return sum(path.stat().st_blocks * 512 for path in drive.glob("extent*"))


class Bench:
    def __init__(self, options):
        self.options, self.harness = options, harness_for(options)
        import disk_model  # from the harness's folder
        self.model = disk_model

    @contextlib.contextmanager
    def new_store(self, slow):
        """Disks that are quick at the start are taken for flash until the next."""
        with scratch_store(self.options, start=False) as store:
            disks = self.model.HardDisks(store)
            if slow:
                disks.slow()
            s3 = store.start().s3()
            s3.create_bucket(Bucket="bench")
            s3.put_bucket_policy(Bucket="bench", Policy=OPEN_TO_ALL)
            yield store, disks

    def put(self, size, clients, most):
        """Large bodies against streaming, and small ones against one move for a round of all clients."""
        with self.new_store(slow=True) as (store, _):
            rate = requests_a_second(store, "PUT", size, clients, range(most), lasting(self.options.seconds))
        return rate / min(DATA_DRIVES * self.model.BYTES_A_SECOND / size, clients / self.model.MOVE_SECONDS)

    def get(self, store, size, clients):
        """Against one move for each object, on one disk."""
        rate = gets(store, size, clients, lasting(self.options.seconds))
        return rate * (self.model.MOVE_SECONDS + size / self.model.BYTES_A_SECOND) / DRIVES

    def scrub(self, store):
        began = time.perf_counter()
        store.cli("scrub", "--wait", timeout=600)
        return bytes_on(store.drives[0]) / self.model.BYTES_A_SECOND / (time.perf_counter() - began)

    def rebuild(self, store, number, load=lambda go_on: None):
        """Returns the share of one disk's streaming rate, and what load(go_on) returned."""
        replace_drive_while_paused(store, number, self.harness.wait_for)
        with ThreadPoolExecutor(1) as pool:
            store.cli("repair", "resume")
            began = time.perf_counter()
            ended = pool.submit(lambda: store.cli("repair", "wait", timeout=900) and time.perf_counter())
            meanwhile = load(lambda: not ended.done())
            took = ended.result() - began
        return bytes_on(store.drives[number]) / self.model.BYTES_A_SECOND / took, meanwhile

    def writes(self):
        yield "PUT 64 MiB, 4 clients", self.put(64 * MIB, 4, 40), 0.7
        yield "PUT 64 MiB, 1 client", self.put(64 * MIB, 1, 40), 0.5
        yield "PUT 1 MiB, 32 clients", self.put(MIB, 32, 2500), 0.5
        yield "PUT 4 KiB, 64 clients", self.put(4 * KIB, 64, 10**6), 0.4

    def reads_and_upkeep(self):
        with self.new_store(slow=False) as (store, disks):
            for size, count in STORED.items():
                requests_a_second(store, "PUT", size, 16, range(count), lambda: True)
            store.stop()
            for path in store.data.glob("*/extent*"):
                path.read_bytes()  # so that the real disk adds no time to the model's
            disks.slow()
            store.start()
            yield "GET 64 MiB, 1 client", self.get(store, 64 * MIB, 1), 0.4
            yield "GET 64 MiB, 8 clients", self.get(store, 64 * MIB, 8), 0.55
            yield "GET 256 KiB, 32 clients", self.get(store, 256 * KIB, 32), 0.5
            yield "GET 4 KiB, 32 clients", self.get(store, 4 * KIB, 32), 0.6
            yield "scrub", self.scrub(store), 0.7
            idle = self.rebuild(store, 0)[0]
            yield "rebuild, idle", idle, 0.6
            trickle = self.rebuild(store, 1, lambda go_on: gets(store, 4 * KIB, 1, go_on, pause=0.5))[0]
            yield "rebuild, under two requests a second", trickle, 0.5
            healthy = gets(store, 256 * KIB, 32, lasting(self.options.seconds))
            loaded, users = self.rebuild(store, 2, lambda go_on: gets(store, 256 * KIB, 32, go_on))
            yield "rebuild under full load / idle", loaded / idle, 0.2
            yield "256 KiB GETs meanwhile / healthy", users / healthy, 0.5


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each load (default: 10)")
    parser.add_argument("--only", choices=["writes", "reads"])
    bench, missed = Bench(options := parser.parse_args()), False
    jobs = {"writes": bench.writes, "reads": bench.reads_and_upkeep}
    for name, share, target in itertools.chain(*(job() for kind, job in jobs.items() if options.only in (None, kind))):
        missed |= report([(name, share, "at least", target)])
    return missed


if __name__ == "__main__":
    sys.exit(main())
