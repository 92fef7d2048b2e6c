"""A limit on a process's memory that the kernel enforces."""
import contextlib
import os
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")


def make_cgroup(size):
    """Below the one that this process is in, so that its limits hold too. None if that is not allowed."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if "memory" in controllers.split(","):
            parent, limits = CGROUPS / f"memory{path}", {"limit_in_bytes": size, "memsw.limit_in_bytes": size}
        elif not controllers and (CGROUPS / "cgroup.controllers").exists():
            parent, limits = CGROUPS / path.lstrip("/"), {"max": size, "swap.max": 0}
        else:
            continue
        group = parent / f"strew-test-{os.getpid()}-{size}"
        try:
            group.mkdir()
            for name, value in limits.items():
                (group / f"memory.{name}").write_text(str(value))
            return group
        except OSError:
            with contextlib.suppress(OSError):
                group.rmdir()
    return None


@contextlib.contextmanager
def memory_cap(size):
    """Gives a command that executes its arguments under the cap. They must have ended when the block does."""
    group = make_cgroup(size)
    if group is None:
        # This counts all private memory that could be written to, stacks included, whether or not it ever is.
        yield ["prlimit", f"--data={size}"]
        return
    try:
        yield ["sh", "-c", 'echo $$ > "$0" && exec "$@"', str(group / "cgroup.procs")]
    finally:
        group.rmdir()
