"""Makes a running server's disks lag, hang or fail, through tests/preload, and gives it small disks of its own."""
import mmap
import struct
import subprocess

import pytest

from harness import BINARY, wait_for

LIBRARY = BINARY.parent / "tests/libdisk_faults.so"
READS, WRITES, SYNCS = 1, 2, 4
RULE, RULES = struct.Struct("6I1000s"), 16


class DiskFaults:
    """Make it before the server starts. The rules outlast its restarts."""

    def __init__(self, server):
        assert LIBRARY.exists(), f"{LIBRARY} is not built"
        path = server.folder / f"{server.name}.faults"
        path.write_bytes(bytes(RULE.size * RULES))
        with open(path, "r+b") as file:
            self.rules = mmap.mmap(file.fileno(), 0)
        self.used = 0
        server.env.update(LD_PRELOAD=LIBRARY, DISK_FAULTS=path)

    def add(self, folder, calls, error=0, times=0, delay_ms=0, hang=False):
        """Returns a function that says how many calls the rule has met."""
        start, self.used = self.used * RULE.size, self.used + 1
        RULE.pack_into(self.rules, start, 0, 0, times, error, delay_ms, hang, bytes(folder.resolve()) + b"/")
        self.rules[start] = calls
        return lambda: RULE.unpack_from(self.rules, start)[1]

    def clear(self):
        for rule in range(self.used):
            self.rules[rule * RULE.size] = 0


class Mounts:
    """Disks in memory. Each lives at a place of its own, so that it can be unmounted from a path and mounted again."""

    def __init__(self, folder):
        self.folder, self.homes, self.mounted = folder, {}, []

    def _mount(self, path, *words):
        path.mkdir(parents=True, exist_ok=True)
        done = subprocess.run(["mount", *words, path], capture_output=True, text=True)
        if done.returncode != 0 and not self.mounted:
            pytest.skip(f"mounting needs root: {done.stderr.strip()}")
        assert done.returncode == 0, done.stderr
        self.mounted.append(path)

    def mount(self, path, device="none", size="256m"):
        """Mounts the disk that was last at the path, or a new one."""
        if path not in self.homes:
            self.homes[path] = self.folder / f"disk-{len(self.homes)}"
            self._mount(self.homes[path], "-t", "tmpfs", "-o", f"size={size}", device)
        self._mount(path, "--bind", self.homes[path])

    def remount(self, path, mode):
        subprocess.run(["mount", "-o", f"remount,{mode}", self.homes[path]], check=True)

    def unmount(self, path):
        """Whether it could."""
        if subprocess.run(["umount", path], capture_output=True).returncode != 0:
            return False
        self.mounted.remove(path)
        return True

    def close(self):
        for path in reversed(self.mounted):
            subprocess.run(["umount", "--lazy", path], check=True)


def drive_at(status, path):
    return next(drive for drive in reversed(status["drives"]) if drive["path"] == str(path))


def await_status(server, condition, what, meanwhile=lambda: None):
    """Returns the first status that meets the condition."""
    def met():
        meanwhile()
        status = server.json("status")
        return condition(status) and status

    return wait_for(met, what, timeout=90)


def states(status):
    return [drive["state"] for drive in status["drives"]]
