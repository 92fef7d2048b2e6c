"""What the benchmarks share: a scratch store of the given binary, objects to put in it, and what it uses."""
import argparse
import contextlib
import http.client
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

MIB = 1 << 20


def parser_for(description):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("--folder", help="on the disk to measure (default: the system's temporary folder)")
    return parser


def harness_for(options):
    os.environ["STREW_BINARY"] = options.binary
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
    import harness
    return harness


@contextlib.contextmanager
def scratch_store(options, start=True):
    """Six drives at 4+2."""
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        store = harness_for(options).Store(folder)
        try:
            yield store.start() if start else store
        finally:
            if store.running():
                store.stop()


@contextlib.contextmanager
def scratch_cluster(options, tls):
    """Three nodes of two drives at 4+2."""
    with tempfile.TemporaryDirectory(dir=options.folder) as folder, contextlib.ExitStack() as stops:
        cluster = harness_for(options).Cluster(folder, tls=tls)
        for node in cluster:
            stops.callback(lambda node=node: node.running() and node.stop())
        yield cluster.start()


class Objects:
    """Objects of one size, moved over presigned URLs so that the clients cost little."""

    def __init__(self, store, prefix, size, count):
        self.store, self.size, self.keys = store, size, [f"{prefix}/{n}" for n in range(count)]
        self.body = os.urandom(size)

    def targets(self, operation):
        s3 = self.store.s3()
        urls = (s3.generate_presigned_url(operation, {"Bucket": "bench", "Key": key}) for key in self.keys)
        return [url.removeprefix(self.store.endpoint) for url in urls]

    def put(self):
        connection = http.client.HTTPConnection(self.store.listen)
        for target in self.targets("put_object"):
            connection.request("PUT", target, self.body)
            answer = connection.getresponse()
            assert answer.status == 200, answer.read()
            answer.read()

    def read(self, clients, go_on):
        """Reads round and round while go_on(). Returns the seconds that each GET took, and bytes a second."""
        targets = self.targets("get_object")

        def client(first):
            connection, body, took = http.client.HTTPConnection(self.store.listen), bytearray(self.size), []
            while go_on():
                began = time.perf_counter()
                connection.request("GET", targets[(first + len(took) * clients) % len(targets)])
                answer = connection.getresponse()
                assert answer.status == 200 and answer.readinto(body) == self.size
                took.append(time.perf_counter() - began)
                assert body[-64:] == self.body[-64:]
            return took

        began = time.perf_counter()
        with ThreadPoolExecutor(clients) as pool:
            took = [one for some in pool.map(client, range(clients)) for one in some]
        return took, len(took) * self.size / (time.perf_counter() - began)


def lasting(seconds):
    end = time.monotonic() + seconds
    return lambda: time.monotonic() < end


def replace_drive_while_paused(store, number, wait_for):
    store.cli("repair", "pause")
    store.stop()
    shutil.rmtree(store.drives[number])
    store.drives[number].mkdir()
    store.start()
    wait_for(lambda: store.json("status")["repair"]["pending"] > 0, "the damage to be found")


def seconds_for(store, method, target):
    began = time.perf_counter()
    status, _, body = store.http(method, target)
    assert status == 200, body
    return time.perf_counter() - began


def memory(store, field="VmRSS"):
    status = Path(f"/proc/{store.process.pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024


def peak_memory(store):
    return memory(store, "VmHWM")


def disk_use(store):
    return sum(path.stat().st_blocks * 512 for path in store.data.rglob("*") if path.is_file())


def report(figures):
    """Prints (name, value, "at most" or "at least", target) rows. Returns whether any target was missed."""
    missed = False
    for name, value, bound, target in figures:
        met = value <= target if bound == "at most" else value >= target
        missed |= not met
        print(f"{name:48}{value:8.3f}  ({bound} {target}: {'met' if met else 'MISSED'})", flush=True)
    return missed
