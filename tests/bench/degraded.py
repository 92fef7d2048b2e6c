#!/usr/bin/python3
"""Compares the GET rate of a 4+2 store that lacks two of its six drives with that of the whole store.

    /usr/bin/python3 tests/bench/degraded.py build/strew

Both read the same objects, after a restart and one pass that fills the caches, which large slices on a quick disk
bypass. The two states alternate, and each round takes away another pair of drives. It takes about a minute.
"""
import os
import selectors
import socket
import statistics
import sys
import time

from scratch import MIB, Objects, parser_for, report, scratch_store

# A name, the size, the clients, and the objects at the default --mib.
LOADS = [("4 KiB", 4096, 16, 4096), ("1 MiB", MIB, 8, 256), ("16 MiB", 16 * MIB, 4, 16)]
PAIRS = [(0, 1), (2, 3), (4, 5)]


class Reader:
    """One connection. It does less than http.client, since a costly client would flatter the ratio."""

    def __init__(self, address, expected):
        host, port = address.split(":")
        self.socket, self.expected = socket.create_connection((host, int(port))), expected
        self.answer = bytearray(len(expected) + 4096)
        self.view, self.received = memoryview(self.answer), 0

    def receive(self):
        """Returns whether that completed a good answer."""
        count = self.socket.recv_into(self.view[self.received:])
        assert count, "the server closed a connection"
        self.received += count
        head = self.answer.find(b"\r\n\r\n", 0, self.received)
        assert head < 0 or self.answer.startswith(b"HTTP/1.1 200"), self.answer[:self.received][:1000]
        if head < 0 or self.received < head + 4 + len(self.expected):
            return False
        assert self.answer.startswith(self.expected, head + 4), "an object came back with other bytes"
        self.received = 0
        return True


class Load:
    def __init__(self, store, size, clients, count):
        objects = Objects(store, str(size), size, count)
        objects.put()
        self.address, self.body, self.clients = store.listen, objects.body, clients
        self.requests = [f"GET {target} HTTP/1.1\r\nHost: {store.listen}\r\n\r\n".encode()
                         for target in objects.targets("get_object")]

    def rate(self, seconds):
        """GETs a second, over at least that long and at least one pass."""
        readers = [Reader(self.address, self.body) for _ in range(self.clients)]
        with selectors.DefaultSelector() as selector:
            for reader in readers:
                selector.register(reader.socket, selectors.EVENT_READ, reader)
            free, sent, began = readers, 0, time.perf_counter()
            while selector.get_map():
                for reader in free:
                    if sent < len(self.requests) or time.perf_counter() - began < seconds:
                        reader.socket.sendall(self.requests[sent % len(self.requests)])
                        sent += 1
                    else:
                        selector.unregister(reader.socket).fileobj.close()
                ready = selector.select(60) if selector.get_map() else []
                assert ready or not selector.get_map(), "the server has not answered for a minute"
                free = [key.data for key, _ in ready if key.data.receive()]
            return sent / (time.perf_counter() - began)


def rates_without(store, gone, loads, seconds):
    """Takes a stopped store, and leaves it so."""
    for number in gone:
        store.drives[number].rename(store.folder / f"away-{number}")
    os.sync()
    store.start()
    rates = []
    for load in loads:
        load.rate(0)
        rates.append(load.rate(seconds))
    states = [drive["state"] for drive in store.json("status")["drives"]]
    assert states.count("offline") == len(gone), states
    store.stop()
    for number in gone:
        (store.folder / f"away-{number}").rename(store.drives[number])
    return rates


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--mib", type=int, default=256, help="of each of the larger sizes (default: 256)")
    parser.add_argument("--seconds", type=float, default=2, help="for each size, state and round (default: 2)")
    options = parser.parse_args()
    with scratch_store(options) as store:
        store.s3().create_bucket(Bucket="bench")
        loads = [Load(store, size, clients, max(1, count * options.mib // 256)) for _, size, clients, count in LOADS]
        store.cli("repair", "wait")
        store.cli("repair", "pause")
        store.stop()
        rounds = [[rates_without(store, gone, loads, options.seconds) for gone in ((), pair)] for pair in PAIRS]
    figures = []
    for at, (name, _, clients, _) in enumerate(LOADS):
        pairs = [(healthy[at], degraded[at]) for healthy, degraded in rounds]
        print(f"{name} x {clients}, GETs a second healthy and degraded: "
              + "; ".join(f"{healthy:.0f} and {degraded:.0f}" for healthy, degraded in pairs))
        ratio = statistics.mean(degraded / healthy for healthy, degraded in pairs)
        figures.append((f"{name} GET rate, two drives gone / healthy", ratio, "at least", 0.8))
    return report(figures)


if __name__ == "__main__":
    sys.exit(main())
