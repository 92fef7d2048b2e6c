"""What the benchmarks share: a scratch store of the given binary, and what it uses."""
import argparse
import contextlib
import os
import sys
import tempfile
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
def scratch_store(options):
    """Six drives at 4+2."""
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        store = harness_for(options).Store(folder)
        try:
            yield store.start()
        finally:
            if store.running():
                store.stop()


def peak_memory(store):
    status = Path(f"/proc/{store.process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024


def disk_use(store):
    return sum(path.stat().st_blocks * 512 for path in store.data.rglob("*") if path.is_file())


def report(figures):
    """Prints (name, value, "at most" or "at least", target) rows. Returns whether any target was missed."""
    missed = False
    for name, value, bound, target in figures:
        met = value <= target if bound == "at most" else value >= target
        missed |= not met
        print(f"{name:48}{value:8.3f}  ({bound} {target}: {'met' if met else 'MISSED'})")
    return missed
