"""Runs the real binary, as one process or as a cluster, for tests to talk to. conftest.py has the fixtures."""
import atexit
import http.client
import json
import os
import random
import shutil
import signal
import socket
import ssl
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import boto3
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.config import Config
from botocore.credentials import Credentials

REPOSITORY = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("STREW_BINARY", REPOSITORY / "build/strew")).resolve()
CHECKER = Path(os.environ.get("STREW_CHECKER", BINARY.parent / "tests/simulate")).resolve()
ACCESS_KEY = "TESTROOTACCESSKEY"
SECRET_KEY = "test-root-secret-key-0123456789"
ROOT_KEY = {"STREW_ACCESS_KEY": ACCESS_KEY, "STREW_SECRET_KEY": SECRET_KEY}

# No test may pick up the user's own stores, keys or proxies.
for _name in [n for n in os.environ if n.startswith(("STREW_", "AWS_")) or n.lower().endswith("_proxy")]:
    del os.environ[_name]
os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_CONFIG_FILE=os.devnull, AWS_SHARED_CREDENTIALS_FILE=os.devnull)

# Nor leave notes of mounts in the user's home, nor run the real smartctl.
os.environ.update(XDG_STATE_HOME=tempfile.mkdtemp(), PATH=f"{REPOSITORY}/tests/e2e/tools:{os.environ['PATH']}")
atexit.register(shutil.rmtree, os.environ["XDG_STATE_HOME"], ignore_errors=True)

_session = boto3.session.Session()
_ports_given = set()


def wait_for(condition, what, timeout=60):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.25)
    return value


def free_port():
    """From below the range that the kernel lends to clients, so it stays free while its server restarts."""
    while True:
        port = random.SystemRandom().randrange(12000, 32000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def random_bytes(size, seed=0):
    return random.Random(f"{seed}/{size}").randbytes(size)


def pull(path):
    """Takes a drive from under a running store, all at once, as a failure would."""
    away = path.with_name(path.name + ".pulled")
    path.rename(away)
    shutil.rmtree(away, ignore_errors=True)  # the store may still be making files in it


def _environment(*layers):
    """A value of None removes a variable."""
    merged = dict(os.environ)
    for layer in layers:
        merged.update(layer or {})
    return {name: str(value) for name, value in merged.items() if value is not None}


def strew(*args, env=None, check=True, timeout=120, **options):
    """Runs a command to its end, with the root key. Its output is text."""
    options.setdefault("text", True)
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([BINARY, *map(str, args)], env=_environment(ROOT_KEY, env), capture_output=True,
                          timeout=timeout, **options)
    assert not check or done.returncode == 0, f"strew {args} exited with {done.returncode}: {done.stderr}"
    return done


def refusal(*args, **options):
    """Runs a command that must fail with one line, and returns that line."""
    done = strew(*args, check=False, timeout=30, **options)
    assert done.returncode in (1, 2) and len(done.stderr.splitlines()) == 1, done
    return done.stderr


class Server:
    """One `strew serve` process, which can be started again and again. Change `args` and `env` between starts."""

    def __init__(self, folder, name, args, endpoint, env=None):
        self.folder, self.name, self.args, self.endpoint = Path(folder), name, list(args), endpoint
        self.env = dict(env or {})
        self.binary = BINARY
        self.wrapper = []  # A command that ends by executing its arguments.
        self.ca_file = None  # For HTTPS.
        self.log_file = self.folder / f"{name}.log"
        self.earlier_log_bytes = 0
        self.process = None
        self.folder.mkdir(parents=True, exist_ok=True)

    def start(self, wait=True):
        assert not self.running()
        with open(self.log_file, "ab") as log:
            self.earlier_log_bytes = log.tell()
            command = [*self.wrapper, self.binary, "serve", *map(str, self.args)]
            self.process = subprocess.Popen(command, cwd=self.folder, env=_environment(ROOT_KEY, self.env),
                                            stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        return self.wait_ready() if wait else self

    def running(self):
        return self.process is not None and self.process.poll() is None

    def ready(self):
        assert self.running(), f"{self.name} is not running:\n{self.log()}"
        try:
            return self.http("GET", "/-/ready", signed=False, timeout=5)[0] == 200
        except OSError:
            return False

    def wait_ready(self):
        wait_for(self.ready, f"{self.name} to be ready")
        return self

    def stop(self, how=signal.SIGTERM):
        """Stops it as an operator would, and checks that it stopped cleanly."""
        process, self.process = self.process, None
        process.send_signal(how)
        process.send_signal(signal.SIGCONT)
        try:
            assert process.wait(40) == 0, f"{self.name} exited with {process.returncode}:\n{self.log()[-4000:]}"
        finally:
            process.kill()

    def kill(self):
        process, self.process = self.process, None
        process.kill()
        process.wait()

    def restart(self):
        self.stop()
        return self.start()

    def freeze(self):
        """Returns once every thread has stopped, which is some time after the signal is sent."""
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def peak_memory(self):
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024

    def log(self):
        return self.log_file.read_text(errors="replace") if self.log_file.exists() else ""

    def wait_log(self, text):
        """Returns the first whole line since the last start that has this text."""
        def found():
            lines = self.log_file.read_bytes()[self.earlier_log_bytes:].decode(errors="replace").split("\n")[:-1]
            return next((line for line in lines if text in line), None)

        return wait_for(found, f"{self.name} to log '{text}'")

    def s3(self, access_key=ACCESS_KEY, secret_key=SECRET_KEY, token=None, service="s3", **config):
        """A boto3 client that never retries, so that a test sees every failure."""
        config = {"retries": {"total_max_attempts": 1}, "signature_version": "s3v4", "max_pool_connections": 32,
                  "s3": {"addressing_style": "path"}, **config}
        return _session.client(service, endpoint_url=self.endpoint, region_name="us-east-1", config=Config(**config),
                               aws_access_key_id=access_key, aws_secret_access_key=secret_key, aws_session_token=token,
                               verify=self.ca_file and str(self.ca_file))

    def http(self, method, target, body=b"", headers=None, signed=True, key=(ACCESS_KEY, SECRET_KEY), timeout=60):
        """Sends one request as it is given. Returns the status, the headers and the body."""
        request = AWSRequest(method, self.endpoint + target, headers or {}, body)
        if signed:
            S3SigV4Auth(Credentials(*key), "s3", "us-east-1").add_auth(request)
        url = urlsplit(self.endpoint)
        if url.scheme == "https":
            trust = ssl.create_default_context(cafile=self.ca_file)
            connection = http.client.HTTPSConnection(url.netloc, timeout=timeout, context=trust)
        else:
            connection = http.client.HTTPConnection(url.netloc, timeout=timeout)
        try:
            connection.request(method, target, body, dict(request.headers))
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()
        finally:
            connection.close()

    def cli(self, *args, env=None, **options):
        """Runs a command against this node; see `strew`."""
        reach = {"STREW_ENDPOINT": self.endpoint, "SSL_CERT_FILE": self.ca_file}
        return strew(*args, env={**reach, **(env or {})}, cwd=self.folder, **options)

    def json(self, *args, **options):
        return json.loads(self.cli(*args, "--json", **options).stdout)


class Store(Server):
    """A store of one process, in folder/data."""

    def __init__(self, folder, drives=6, policy="4+2", args=(), env=None):
        self.listen = f"127.0.0.1:{free_port()}"
        self.data = Path(folder) / "data"
        self.drives = [self.data / f"drive-{i}" for i in range(drives)]
        layout = ["--data", self.data, "--drives", drives, "--policy", policy]
        super().__init__(folder, "store", [*layout, "--listen", self.listen, *args], f"http://{self.listen}", env)

    def destroy(self, *numbers):
        for number in numbers:
            pull(self.drives[number])


class Cluster:
    """Nodes in processes of their own, from one config file. `cluster["a"]` is a Server with `drives`."""

    def __init__(self, folder, names="abc", drives=2, policy="4+2", tls=False, grace=None, env=None):
        self.folder, self.policy, self.tls, self.grace, self.env = Path(folder), policy, tls, grace, env
        self.config = self.folder / "cluster.toml"
        self.nodes = {}
        for name in names:
            self.add(name, drives)

    def __getitem__(self, name):
        return self.nodes[name]

    def __iter__(self):
        return iter(self.nodes.values())

    def add(self, name, drives=2, zone=None, host="127.0.0.1"):
        """Lists a node, without starting it. `write_config` comes next."""
        node = Server(self.folder, name, ["--config", self.config, "--node", name], f"http://{host}:{free_port()}",
                      self.env)
        node.address, node.zone = f"{host}:{free_port()}", zone
        node.drives = [self.folder / name / str(i) for i in range(drives)]
        self.nodes[name] = node
        return node

    def write_config(self):
        """Writes the config file, and makes any certificates that it needs."""
        tables = [("[cluster]", {"policy": self.policy, "tls": "certs" if self.tls else None}),
                  ("[repair]", {"grace": self.grace})]
        tables += [("[[node]]", {"name": node.name, "zone": node.zone, "address": node.address,
                                 "s3": urlsplit(node.endpoint).netloc,
                                 "drives": [os.path.relpath(path, self.folder) for path in node.drives]})
                   for node in self]
        draft = self.config.with_suffix(".draft")  # a node that is starting must not read half a file
        draft.write_text("\n".join(
            heading + "\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items() if value)
            for heading, table in tables))
        draft.replace(self.config)
        if self.tls:
            strew("certs", "--config", self.config)

    def start(self):
        """Starts the nodes that are not running, and waits until all are ready."""
        self.write_config()
        for node in self:
            if not node.running():
                node.start(wait=False)
        for node in self:
            node.wait_ready()
        return self
