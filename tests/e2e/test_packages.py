"""The tarball and the image, made of the build under test and run where nothing else is."""
import json
import os
import re
import shutil
import signal
import socketserver
import struct
import subprocess
import sys
import tarfile
import threading

import pytest

from contents import check, fill
from harness import BINARY, REPOSITORY, Server, free_port, strew, wait_for
from test_embedding import run
from test_reloading import certify

needs_root = pytest.mark.skipif(os.geteuid() != 0 and not os.environ.get("CI"), reason="chroot needs root")
CHROOT, UNSHARE = shutil.which("chroot", path="/usr/sbin:/sbin"), shutil.which("unshare")


def make(kind, folder):
    return run(sys.executable, "-B", REPOSITORY / f"packaging/{kind}.py", BINARY.parent, folder).stdout.strip()


def version():
    return strew("--version").stdout.split()[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """The tarball's folder, alone in another, under a name that a search path could not hold."""
    root = tmp_path_factory.mktemp("root")
    name = f"strew-{version()}-linux-{os.uname().machine}"
    assert (path := make("tarball", tmp_path_factory.mktemp("tarball"))).endswith(f"/{name}.tar.gz")
    run("tar", "-x", "-f", path, "-C", root)
    yield (root / name).rename(root / "an odd: name")
    shutil.rmtree(root)


def test_the_tarball_runs_through_a_link_and_loads_nothing_of_the_host(unpacked, servers, tmp_path):
    (tmp_path / "strew").symlink_to(unpacked / "bin/strew")
    hosts_libraries = f"/usr/lib/{os.uname().machine}-linux-gnu"
    store = servers.store(start=False, env={"PATH": tmp_path, "LD_LIBRARY_PATH": hosts_libraries})
    store.binary = "strew"
    check(store.start(), fill(store))
    with open(f"/proc/{store.process.pid}/maps") as maps, open(f"/proc/{store.process.pid}/comm") as name:
        code = re.findall(r" r-xp [^/\n]*(/.*)", maps.read())
        assert name.read() == "strew\n"
    assert code and all(path.startswith(str(unpacked)) for path in code)
    assert "  strew status" in store.log()

    alone = subprocess.run([shutil.copy(unpacked / "bin/strew", tmp_path / "copy")], capture_output=True, text=True)
    assert alone.returncode == 1 and "keep the unpacked folder whole" in alone.stderr


def test_the_tarball_has_a_notice_for_all_that_it_carries(unpacked):
    notices = unpacked / "share/doc/strew/third-party"
    listed = dict(re.findall(r"^(\S+) \(source \S+=\S+\): (.*)", (notices / "README").read_text(), re.MULTILINE))
    named = ", ".join(listed.values()).split(", ")
    assert {file.name for file in (unpacked / "lib").glob("lib*")} | {"librocksdb.a", "json.hpp"} <= set(named)
    assert not list((unpacked / "lib").glob("librocksdb*"))
    assert all("copyright" in (notices / package).read_text().lower() for package in listed)
    assert "LESSER GENERAL PUBLIC" in (notices / "common-licenses/LGPL-2.1").read_text()


class LoopbackNames(socketserver.BaseRequestHandler):
    """A DNS server, for which every name has the address 127.0.0.1 and no other."""

    def handle(self):
        query, reply_socket = self.request
        question = query[12:query.index(0, 12) + 5]
        found = question[-4:-2] == b"\0\1"
        answer = b"\xc0\x0c\0\1\0\1\0\0\0\0\0\4\x7f\0\0\1" if found else b""
        reply_socket.sendto(query[:2] + struct.pack(">5H", 0x8180, 1, found, 0, 0) + question + answer,
                            self.client_address)


@pytest.fixture
def name_server():
    with socketserver.UDPServer((f"127.53.{os.getpid() % 250}.53", 53), LoopbackNames) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server.server_address[0]
        server.shutdown()


@needs_root
def test_the_tarball_serves_and_resolves_names_in_an_empty_chroot(unpacked, servers, name_server):
    root, port, program = unpacked.parent, free_port(), f"/{unpacked.name}/bin/strew"
    (root / "etc/pki/tls/certs").mkdir(parents=True)
    (root / "etc/hosts").write_text("127.0.0.1 store.test\n")
    (root / "etc/resolv.conf").write_text(f"nameserver {name_server}\n")
    store = servers.store(start=False)
    store.wrapper, store.binary = [CHROOT, root], program
    store.args, store.endpoint = ["--listen", f"store.test:{port}"], f"http://127.0.0.1:{port}"
    objects = fill(store.start())
    check(store.restart(), objects)
    run(CHROOT, root, program, "ready", "--endpoint", f"http://only-in-dns.test:{port}")

    # Authorities are found where Fedora keeps them.
    store.stop()
    store.ca_file = root / "etc/pki/tls/certs/ca-bundle.crt"
    certify(store.ca_file, root / "key.pem", "store", days=90)
    store.args += ["--tls-cert", "/etc/pki/tls/certs/ca-bundle.crt", "--tls-key", "/key.pem"]
    store.endpoint = store.endpoint.replace("http:", "https:")
    asked = subprocess.run([CHROOT, root, program, "ready", "--endpoint", store.start().endpoint], env={},
                           capture_output=True, text=True)
    assert asked.returncode == 0, asked.stderr


class Container(Server):
    """Runs an image as its config says, with only /proc added, and as the first process of its own namespace."""

    def __init__(self, folder, root, config, port):
        super().__init__(folder, "container", ["--bucket", "uploads"], f"http://127.0.0.1:{port}")
        (root / "proc").mkdir()
        user, group = config["User"].split(":")
        # A runtime would publish the image's port instead.
        self.settings = dict(line.split("=", 1) for line in config["Env"]) | {
            "STREW_LISTEN": f"127.0.0.1:{port}", "STREW_ENDPOINT": self.endpoint}
        self.env = dict.fromkeys(os.environ) | self.settings
        self.inside = [UNSHARE, "--pid", "--kill-child", "--mount-proc", "--root", root, "--wd", config["WorkingDir"],
                       "--setuid", user, "--setgid", group]
        self.wrapper, (self.binary,) = self.inside, config["Entrypoint"]

    def execute(self, command):
        return subprocess.run([*self.inside, *command], env=self.settings, capture_output=True).returncode

    def first_process(self):
        with open(f"/proc/{self.process.pid}/task/{self.process.pid}/children") as children:
            return int(children.read())

    def stop(self):
        os.kill(self.first_process(), signal.SIGTERM)
        assert self.process.wait(60) == 0
        self.process = None


@needs_root
def test_the_image_unpacks_serves_as_its_user_and_passes_its_health_check(servers, tmp_path):
    with tarfile.open(make("image", tmp_path)) as archive:
        archive.extractall(tmp_path / "layout")
    run("umoci", "raw", "unpack", "--image", f"{tmp_path}/layout:strew:{version()}", root := tmp_path / "root")
    for_docker, = json.loads((tmp_path / "layout/manifest.json").read_text())
    config = json.loads((tmp_path / "layout" / for_docker["Config"]).read_text())["config"]
    assert config["Cmd"] == ["serve"] and "STREW_LISTEN=0.0.0.0:9000" in config["Env"]
    assert (root / "etc/ssl/certs/ca-certificates.crt").read_text().count("BEGIN CERTIFICATE") > 100
    assert f"image: {for_docker['RepoTags'][0]}\n" in (REPOSITORY / "examples/compose.yaml").read_text()

    container = servers.keep(Container(tmp_path / "container", root, config, free_port()), start=False)
    form, *health_check = config["Healthcheck"]["Test"]
    assert form == "CMD" and container.execute(health_check) == 1
    before = set(root.rglob("*"))
    container.start(wait=False)
    wait_for(lambda: container.execute(health_check) == 0 or not container.running(), "the health check")
    assert os.stat(f"/proc/{container.first_process()}").st_uid == 65532
    container.s3().put_object(Bucket="uploads", Key="k", Body=b"kept")
    assert container.restart().http("GET", "/uploads/k")[2] == b"kept"
    container.stop()
    volume, = config["Volumes"]
    assert {"/" + path.relative_to(root).parts[0] for path in set(root.rglob("*")) - before} == {volume}


def test_systemd_finds_no_fault_with_the_unit_and_orders_it_after_every_mount(tmp_path):
    unit = (REPOSITORY / "packaging/strew.service").read_text().replace("ExecStart=strew", f"ExecStart={BINARY}")
    (tmp_path / "strew.service").write_text(unit)
    (tmp_path / "fstab").write_text("LABEL=a /srv/disk-0 xfs nofail\nLABEL=b /srv/with\\040blank xfs defaults\n"
                                    "LABEL=c none swap sw\n")
    run("env", f"SYSTEMD_FSTAB={tmp_path}/fstab", REPOSITORY / "packaging/strew-mounts.sh", tmp_path)
    assert (tmp_path / "strew.service.d/mounts.conf").read_text().split() == [
        "[Unit]", r"After=srv-disk\x2d0.mount", r"After=srv-with\x20blank.mount"]
    checked = run("systemd-analyze", "verify", "--man=no", tmp_path / "strew.service")
    assert "strew" not in checked.stdout + checked.stderr


@needs_root
def test_on_another_distribution_dev_says_what_is_lacking(tmp_path):
    def elsewhere(command):
        hide = "mount --bind /dev/null /etc/debian_version && mount -t tmpfs none /usr/include/caf"
        done = subprocess.run(["unshare", "--mount", "sh", "-c", f'{hide} && exec "$0" {command}', REPOSITORY / "dev"],
                              capture_output=True, text=True)
        assert done.returncode == 1 and "tarball" in done.stderr, done.stderr
        return done.stderr

    assert re.findall(r"in Debian: (\S+)", elsewhere("build")) == ["libcaf-dev"]
    assert "another system" in elsewhere("package")
