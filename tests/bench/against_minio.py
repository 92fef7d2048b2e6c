#!/usr/bin/python3
"""Runs the same loads against Strew and MinIO in turn, each at 4+2 on six folders with every write synced.

    micromamba create -p ~/peers -c conda-forge minio-server
    /usr/bin/python3 tests/bench/against_minio.py build/strew ~/peers/bin/minio

It needs `cmake --build build --target bench_load` after ./dev test, an idle machine, 10 GB of disk and about five
minutes a round. It prints the medians of the rounds. The exit status is 1 if a ratio misses its target.

Both stores run with their default memory. Each load also runs against a Strew with the least, whose peak is compared.
"""
import base64
import contextlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from scratch import MIB, harness_for, parser_for, report

# (style, bytes, clients): the least multiples of MinIO's rates for PUT and GET
PLAIN_LOADS = {("plain", 4096, 16): (25, 7), ("plain", 4096, 1): (5, 5), ("plain", MIB, 8): (4.5, 1.5),
               ("plain", 16 * MIB, 4): (2.2, 1.3)}
STYLED_LOADS = [(style, 16 * MIB, 4) for style in ("hashed", "chunked", "parts", "https", "encrypted")]
LEAST_MEMORY = "256MiB"


def name_of(load):
    style, size, clients = load
    return f"{size // MIB} MiB x {clients}, {style}" if size >= MIB else f"{size // 1024} KiB x {clients}, {style}"


def make_certificate(folder):
    """Under the names that MinIO looks for."""
    certificate, key = folder / "public.crt", folder / "private.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", "/CN=bench", "-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate,
                    "-keyout", key], check=True, capture_output=True)
    return certificate, key


def thread_times(pid):
    """Nanoseconds on a processor, by thread."""
    times = Counter()
    for task in Path(f"/proc/{pid}/task").iterdir():
        with contextlib.suppress(OSError):
            times[task.name, (task / "comm").read_text().strip()] = int((task / "schedstat").read_text().split()[0])
    return times


def actor_times(log):
    """The same by actor, from the log of a Strew that has STREW_TIME_ACTORS set."""
    lines = Counter(re.findall(r"10 ms for actor (\S+)", log))
    return Counter({actor: count * 10**7 for actor, count in lines.items()})


class Bench:
    def __init__(self, options):
        self.options, self.harness = options, harness_for(options)

    @contextlib.contextmanager
    def strew(self, folder, style, args=()):
        (folder / "master.key").write_text(os.urandom(32).hex())
        store = self.harness.Store(folder, args=args,
                                   env={"STREW_MASTER_KEY_FILE": folder / "master.key",
                                        "STREW_TIME_ACTORS": 1 if self.options.actors else None})
        if style == "https":
            store.ca_file, key = make_certificate(folder)
            store.args += ["--tls-cert", store.ca_file, "--tls-key", key]
            store.endpoint = f"https://{store.listen}"
        store.start()
        try:
            yield store.process.pid, store.listen.split(":")[1], store.log
        finally:
            store.kill()

    def small_strew(self, folder, style):
        return self.strew(folder, style, ["--memory", LEAST_MEMORY])

    @contextlib.contextmanager
    def minio(self, folder, style):
        port = self.harness.free_port()
        scheme = "https" if style == "https" else "http"
        probe = self.harness.Server(folder, "minio", [], f"{scheme}://127.0.0.1:{port}")
        if style == "https":
            probe.ca_file, _ = make_certificate(folder)
        settings = {"HOME": folder, "MINIO_ROOT_USER": self.harness.ACCESS_KEY, "MINIO_CI_CD": "1",
                    "MINIO_ROOT_PASSWORD": self.harness.SECRET_KEY, "MINIO_STORAGE_CLASS_STANDARD": "EC:2",
                    "MINIO_KMS_SECRET_KEY": "bench:" + base64.b64encode(os.urandom(32)).decode(),
                    "MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "MINIO_CALLHOME_ENABLE": "off"}
        server = subprocess.Popen([self.options.minio, "server", "--quiet", "--certs-dir", folder, "--address",
                                   f"127.0.0.1:{port}", f"{folder}/data/{{1...6}}"], env=settings,
                                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

        def serves():
            with contextlib.suppress(OSError):
                return probe.http("GET", "/")[0] == 200

        try:
            self.harness.wait_for(serves, "MinIO to serve")
            yield server.pid, port, str
        finally:
            server.kill()
            server.wait()

    def run(self, server, load):
        """Figures by name, from a new store."""
        os.sync()
        keys = {"AWS_ACCESS_KEY_ID": self.harness.ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": self.harness.SECRET_KEY}
        figures = {}
        with tempfile.TemporaryDirectory(dir=self.options.folder) as folder, \
                server(Path(folder), load[0]) as (pid, port, log), \
                subprocess.Popen([self.options.load, *map(str, (port, *load, self.options.seconds))], env=keys,
                                 stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as client:
            for verb in "PUT", "GET":
                before, actors_before = thread_times(pid), actor_times(log())
                client.stdin.write("\n")
                figures[verb] = float(client.stdout.readline() or sys.exit(f"{server.__name__} failed {name_of(load)}"))
                used = thread_times(pid) - before
                figures[verb, "thread"] = max(used.values()) / used.total()
                figures[verb, "actor"] = max((actor_times(log()) - actors_before).values(), default=0) / used.total()
            figures["memory"] = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024
        return figures


def main():
    parser = parser_for(__doc__)
    parser.add_argument("minio", help="MinIO's binary")
    parser.add_argument("--load", help="the load generator (default: tests/bench_load, beside Strew's binary)")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=4, help="for each load and verb (default: 4)")
    parser.add_argument("--only", default="", help="run the loads whose names match this")
    parser.add_argument("--actors", action="store_true", help="also time Strew's actors, which slows them")
    options = parser.parse_args()
    options.load = options.load or Path(options.binary).parent / "tests/bench_load"
    bench = Bench(options)
    loads = [load for load in [*PLAIN_LOADS, *STYLED_LOADS] if re.search(options.only, name_of(load))]
    runs = defaultdict(list)
    for _ in range(options.rounds):
        for load in loads:
            for server in bench.strew, bench.minio, bench.small_strew:
                runs[server.__name__, load].append(bench.run(server, load))

    def median(who, load, figure):
        return statistics.median(run[figure] for run in runs[who, load])

    checks = []
    print(f"{'requests a second':32}{'Strew':>9}{'MinIO':>9}{'ratio':>8}{'of plain':>10}"
          f"{'with ' + LEAST_MEMORY:>13}{'busiest thread':>16}",
          "busiest actor" if options.actors else "")
    for load in loads:
        for verb, target in zip(("PUT", "GET"), PLAIN_LOADS.get(load, (1, 1))):
            ours, theirs, plain = median("strew", load, verb), median("minio", load, verb), ("plain", *load[1:])
            kept = ours / median("strew", plain, verb) if plain in loads else 0
            print(f"{verb} {name_of(load):28}{ours:9.1f}{theirs:9.1f}{ours / theirs:8.2f}{kept:10.2f}"
                  f"{median('small_strew', load, verb):13.1f}{median('strew', load, (verb, 'thread')):16.0%}",
                  f"{median('strew', load, (verb, 'actor')):13.0%}" if options.actors else "")
            if load in PLAIN_LOADS or kept < 0.7:
                checks.append((f"{verb} {name_of(load)}, times MinIO", ours / theirs, "at least", target))
    peaks = {who: max(run["memory"] for load in loads for run in runs[who, load]) for who, _ in runs}
    print("peak memory in MiB: Strew {strew:.0f}, MinIO {minio:.0f}, Strew with the least {small_strew:.0f}\n"
          .format(**peaks))
    return report([*checks, ("Least memory, of MinIO's", peaks["small_strew"] / peaks["minio"], "at most", 0.5)])


if __name__ == "__main__":
    sys.exit(main())
