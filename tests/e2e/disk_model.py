"""Gives a server's drives the timing of hard disks, through tests/preload, and counts what they do."""
import collections
import mmap
import struct

from harness import BINARY

LIBRARY = BINARY.parent / "tests/libhard_disks.so"
# Half of a real disk's speed, so that two cores keep up with six.
MOVE_SECONDS, BYTES_A_SECOND = 0.012, 100_000_000
SPEED, COUNTS = struct.Struct("2Q"), struct.Struct("3Q")

Work = collections.namedtuple("Work", "moves read written")


class HardDisks:
    """Make it before the server starts. The disks take no time until `slow()`."""

    def __init__(self, server):
        assert LIBRARY.exists(), f"{LIBRARY} is not built: ./dev test builds it"
        path = server.folder / f"{server.name}.disks"
        path.write_bytes(bytes(SPEED.size + COUNTS.size))
        with open(path, "r+b") as file:
            self.state = mmap.mmap(file.fileno(), 0)
        server.env.update(LD_PRELOAD=LIBRARY, HARD_DISKS=path)

    def slow(self):
        SPEED.pack_into(self.state, 0, round(MOVE_SECONDS * 1e9), round(1e9 / BYTES_A_SECOND))

    def work(self, since=Work(0, 0, 0)):
        """Of all disks together."""
        return Work(*(now - then for now, then in zip(COUNTS.unpack_from(self.state, SPEED.size), since)))
