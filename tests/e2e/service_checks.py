"""The .deb and its service, in a fresh Debian that systemd boots in namespaces of its own, without a network.

`./dev check-release` runs this. It needs root, and fetches that system from Debian's mirror.
"""
import contextlib
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness import BINARY, wait_for
from test_embedding import run

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="booting a container needs root")
SLOW_DISK = "[Service]\nType=oneshot\nExecStart=/bin/sh -c 'until test -e /run/spun-up; do sleep 0.1; done'\n"


@contextlib.contextmanager
def own_control_groups():
    """For the container's systemd to make its own below. There are two where the host has both versions."""
    top = Path("/sys/fs/cgroup")
    groups = [tree / f"strew-test-{os.getpid()}" for tree in (top, top / "unified", top / "systemd")
              if (tree / "cgroup.procs").exists()]
    for group in groups:
        group.mkdir()
    try:
        yield groups
    finally:
        for group in groups:
            for folder, _, _ in os.walk(group, topdown=False):
                os.rmdir(folder)


class System:
    def __init__(self, root, groups):
        # The container's own systemd-nspawn, so that the host needs none.
        libraries, = root.glob("usr/lib/*-linux-*/systemd")
        start = ["env", f"LD_LIBRARY_PATH={libraries}", root / "usr/bin/systemd-nspawn", "--quiet", "--boot",
                 "--directory", root, "--private-network", "--register=no", "--keep-unit", "--link-journal=no",
                 "--console=passive"]
        apart = "".join(f"echo $$ >{group}/cgroup.procs; " for group in groups) + 'mount -t tmpfs none /run; exec "$@"'
        self.process = subprocess.Popen(["unshare", "--mount", "sh", "-ec", apart, "sh", *start],
                                        stdin=subprocess.DEVNULL)
        self.init = None

    def find_init(self):
        assert self.process.poll() is None, "the container did not boot"
        for child in Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split():
            if os.path.exists(f"/proc/{child}/root/run/systemd/private"):
                return child

    def attempt(self, script):
        return subprocess.run(["nsenter", "--all", "--target", self.init, "sh", "-ec", script], capture_output=True,
                              text=True, env={"PATH": "/usr/sbin:/usr/bin"}, timeout=120)

    def do(self, script):
        done = self.attempt(script)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def show(self, name):
        return self.do(f"systemctl show --value --property {name} strew")

    def strew(self, words):
        return self.do(f". /var/lib/strew/root-key.env; {words}")

    def await_service(self, other_than="0"):
        """Returns its process's number."""
        wait_for(lambda: self.show("MainPID") not in ("0", other_than) and self.attempt("strew ready").returncode == 0,
                 "the service to be ready")
        return self.show("MainPID")

    def close(self):
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(120)


@pytest.fixture
def system(tmp_path):
    """The package is installed, as it is while an image is built: without systemd running."""
    root, package = tmp_path / "root", max(BINARY.parent.glob("strew_*.deb"), key=os.path.getmtime)
    run("unshare", "--mount", "mmdebstrap", "--variant=apt", "--include=systemd-container",
        f"--customize-hook=upload {package} /strew.deb",
        '--customize-hook=chroot "$1" apt-get install -y --no-install-recommends /strew.deb', "bookworm", root)
    (root / "etc/systemd/system/slow-disk.service").write_text(SLOW_DISK)
    (root / "etc/fstab").write_text("disk /srv/disk tmpfs nofail,x-systemd.requires=slow-disk.service\n")
    with own_control_groups() as groups, contextlib.closing(System(root, groups)) as booted:
        booted.init = wait_for(booted.find_init, "systemd to start")
        yield booted
        print(booted.attempt("journalctl --no-pager --unit strew").stdout)
    shutil.rmtree(root)


def test_the_service_waits_for_mounts_comes_back_reloads_is_upgraded_and_leaves_its_data(system):
    wait_for(lambda: system.attempt("systemctl is-active basic.target").returncode == 0, "the boot")
    assert system.do("systemd-analyze verify --man=no strew.service 2>&1") == ""
    assert (system.show("ActiveState"), system.show("UnitFileState")) == ("inactive", "disabled")
    assert system.do("stat -c %a /etc/strew/strew.env") == "640"

    system.do("systemctl enable strew; systemctl start --no-block strew")
    assert "strew.service start waiting" in " ".join(system.do("systemctl list-jobs").split())
    assert system.show("MainPID") == "0"
    system.do("touch /run/spun-up")
    process = system.await_service()
    assert system.do(f"stat -c %U /proc/{process}") == "strew"
    system.strew("echo kept | strew put - demo/k")

    system.do("systemctl reload strew")
    wait_for(lambda: "nothing to reload" in system.do("journalctl --unit strew"), "the reload")
    assert system.show("MainPID") == process
    for death in ("KILL", "TERM", "ABRT"):
        system.do(f"kill -{death} {process}")
        process = system.await_service(other_than=process)

    system.do("echo '# mine' >>/etc/strew/strew.env; dpkg --install /strew.deb")
    system.await_service(other_than=process)
    assert system.strew("strew get demo/k -") == "kept" and "# mine" in system.do("cat /etc/strew/strew.env")

    system.do("dpkg --purge strew")
    assert (system.show("ActiveState"), system.show("LoadState")) == ("inactive", "not-found")
    assert system.do("find /etc -name '*strew*'") == ""
    system.do("dpkg --install /strew.deb; systemctl start strew")
    system.await_service()
    assert system.strew("strew get demo/k -") == "kept"
