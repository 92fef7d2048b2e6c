"""Follows the README and the task pages as a reader would, with the commands taken from the Markdown itself.

Every `sh` block of a task page is run, in order, and must succeed, unless CANNOT_RUN matches it. A page with a test of
its own gets help there with the steps that it gives in words, such as "stop the node". Any other page is run against a
store with the bucket `photos`. On all pages, every `strew` command must exist and take its flags, and every link must
lead somewhere.
"""
import functools
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import pytest

from harness import (ACCESS_KEY, BINARY, REPOSITORY, ROOT_KEY, SECRET_KEY, Server, free_port, pull, random_bytes, strew,
                     wait_for)

# A block that one of these matches is not run, and the test's output says so.
CANNOT_RUN = {r"\bsudo ": "it changes the host",
              r"\bdocker ": "it needs Docker",
              r"^(mc|pytest) ": "it needs MinIO or the suite of ceph/s3-tests",
              r"https?://(?!127\.0\.0\.1:)": "it names a host that has no stand-in"}

NOT_TASKS = {"architecture", "contributing", "formats", "guarantees", "performance", "protocols", "sizing", "testing"}
PHOTO = random_bytes(300_000)
FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def pages_in(root):
    return [root / "README.md", *sorted(root.glob("docs/*.md"))]


PAGES = {path.stem: path for path in pages_in(REPOSITORY)}
TASK_PAGES = [name for name in PAGES if name not in NOT_TASKS]


def blocks(page, language):
    return [re.sub(rf"(?m)^{indent}", "", body) for indent, named, body in FENCED.findall(PAGES[page].read_text())
            if named == language]


def prose(path):
    return FENCED.sub("", path.read_text())


class Command(NamedTuple):
    text: str
    block: str


def commands_in(block):
    """A command ends with the first line at which the shell would not ask for more."""
    text = ""
    for line in block.splitlines(keepends=True):
        text += line
        parsed = subprocess.run(["bash", "-n", "-c", text], capture_output=True).returncode == 0
        if parsed and not line.endswith("\\\n"):
            yield Command(text.strip(), block)
            text = ""
    assert not text, f"the shell cannot parse: {text}"


class Reader:
    """Types a page's commands into one shell, and answers yes to every question."""

    def __init__(self, page, servers):
        self.page, self.servers, self.mnt = page, servers, servers.folder / "mnt"
        self.commands = [command for block in blocks(page, "sh") for command in commands_in(block)]
        self.stand_ins = {"/mnt/": f"{self.mnt}/"}  # what the page says, and what is typed instead
        self.nodes = {}
        programs = servers.folder / "bin"
        for folder in (programs, self.mnt):
            folder.mkdir()
        (programs / "strew").symlink_to(BINARY)
        (programs / "aws").symlink_to("/usr/bin/aws")
        self.env = {**os.environ, **ROOT_KEY, "AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY,
                    "AWS_PAGER": "", "PATH": f"{programs}:{os.environ['PATH']}"}
        local = Server(servers.folder / "host", "local", [], f"http://127.0.0.1:{free_port()}")
        self.sit_at(servers.keep(local, start=False))

    def sit_at(self, server):
        """Makes this the node at 127.0.0.1:9000, and its folder the current one."""
        self.server, self.folder = server, server.folder
        address = urlsplit(server.endpoint).netloc
        self.stand_ins |= {"127.0.0.1:9000": address, "0.0.0.0:9000": address}
        self.env["STREW_ENDPOINT"] = server.endpoint

    def with_store(self, *args):
        self.server.args, self.server.env = args, {"STREW_LISTEN": urlsplit(self.server.endpoint).netloc}
        add_photos(self.server.start())
        return self.server

    def with_drives(self, policy, *names):
        return self.with_store("--policy", policy, *[word for name in names for word in ("--drive", self.mnt / name)])

    def with_cluster(self, start=True, **options):
        cluster = self.servers.cluster(start=start, tls=True, **options)
        self.nodes = cluster.nodes
        self.stand_ins |= {f"http://{node.name}.example.net:9000": node.endpoint for node in cluster}
        self.sit_at(cluster["a"])
        if start:
            add_photos(cluster["a"])
        return cluster

    def follow(self, until=None):
        """Runs the page's next commands: all that are left, or those before the next that has this text."""
        while self.commands and not (until and until in self.commands[0].text):
            self.step()
        assert self.commands or not until, f"{self.page} has no further command with '{until}'"

    def follow_through(self, text):
        self.follow(until=text)
        self.step()

    def step(self):
        text, block = map(self.typed, self.commands.pop(0))
        if reason := next((why for rule, why in CANNOT_RUN.items() if re.search(rule, block, re.MULTILINE)), None):
            print(f"NOT RUN, since {reason}: {text}")
            return
        print(f"$ {text}")
        assert not re.search(r":9000\b", text), "that address has no stand-in"
        if serving := re.fullmatch(r"((?:\w+=\S+ )*)strew serve(.*)", text, re.DOTALL):
            self.serve(dict(pair.split("=", 1) for pair in serving[1].split()), shlex.split(serving[2], comments=True))
        else:
            self.run(text)

    def typed(self, text):
        return re.sub("|".join(map(re.escape, self.stand_ins)), lambda found: self.stand_ins[found[0]], text)

    def serve(self, variables, args):
        """Starts or restarts the node, as if in another terminal."""
        server = self.nodes[args[args.index("--node") + 1]] if "--node" in args else self.server
        if server.running():
            server.stop()
        server.args = args
        server.env = {**dict.fromkeys(ROOT_KEY), **self.env, "STREW_LISTEN": urlsplit(server.endpoint).netloc,
                      **variables}
        server.start()

    def run(self, text):
        """Variables and functions carry over to the next command."""
        saved = self.servers.folder / "environment"
        keyboard, terminal = pty.openpty()
        os.write(keyboard, b"y\n")
        # The test of $? is for `a && b`, where -e overlooks a failure of `a`.
        script = f"set -a -o pipefail\n{text}\n[ $? = 0 ]\nenv -0 > {shlex.quote(str(saved))}"
        shell = subprocess.Popen(["bash", "-e", "-c", script], cwd=self.folder, env=self.env, stdin=terminal,
                                 start_new_session=True)
        try:
            assert shell.wait(180) == 0, f"this command of {PAGES[self.page].name} failed: {text}"
        finally:
            if shell.poll() is None:
                os.killpg(shell.pid, signal.SIGKILL)
                shell.wait()
            os.close(keyboard)
            os.close(terminal)
        self.env = dict(pair.split("=", 1) for pair in saved.read_text().split("\0") if pair)


@pytest.fixture
def read(servers):
    """Opens a page."""
    return lambda page: Reader(page, servers)


def add_photos(server):
    server.cli("put", "-", "photos/2026/photo.jpg", input=PHOTO, text=False)


def has_photo(server, bucket="photos"):
    return server.cli("get", f"{bucket}/2026/photo.jpg", "-", text=False).stdout == PHOTO


def drives_of(server, state="online"):
    """Their IDs, by path."""
    return {Path(drive["path"]): drive["id"] for drive in server.json("status")["drives"] if drive["state"] == state}


def write_config_only(cluster):
    """Leaves it to the page to make the certificates."""
    cluster.write_config()
    shutil.rmtree(cluster.folder / "certs")


def start_as_they_are(*nodes):
    for node in nodes:
        node.start(wait=False)
    for node in nodes:
        node.wait_ready()


def lend_key(store, access_key, to):
    (to.folder / "secret.txt").write_text("a-lent-secret\n")
    store.cli("key", "add", access_key, "--admin", "--access-key", access_key, "--secret-key-file",
              to.folder / "secret.txt")


def add_offsite(reader):
    offsite = reader.servers.store()
    offsite.s3().create_bucket(Bucket="photos")
    lend_key(offsite, "backup", to=reader)
    reader.stand_ins["https://s3.example.net"] = offsite.endpoint
    return offsite


def test_readme(read):
    reader = read("README")
    for name in (*ROOT_KEY, "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        del reader.env[name]
    shutil.copy(PAGES["README"], reader.folder)
    shutil.copytree(REPOSITORY / "docs", reader.folder / "docs")
    # `rm -r` can fail if the store makes a file just then, so the drives go at one stroke.
    reader.stand_ins |= {"./dev run": "strew serve", "build/strew": "strew", "rm -r ": f"mv -t {reader.mnt} "}
    reader.follow()
    assert (reader.folder / "copy.md").read_text() == PAGES["README"].read_text()


def test_deploy(read):
    reader = read("deploy")
    reader.follow(until="strew certs")
    one_host, key = reader.server, {name: reader.env[name] for name in ROOT_KEY}
    one_host.cli("put", "-", "uploads/kept", input="kept", env=key)
    one_host.stop()

    three = reader.with_cluster(start=False, env=key)
    write_config_only(three)
    reader.follow(until="strew status")
    start_as_they_are(*three)
    reader.follow(until="strew certs")

    grown = reader.with_cluster(start=False, env=key, policy="2+1", drives=1)
    grown["a"].drives = [reader.mnt / name for name in "abc"]
    write_config_only(grown)
    reader.follow_through("strew serve")
    start_as_they_are(grown["b"], grown["c"])
    wait_for(lambda: len(grown["a"].json("status", env=key)["drives"]) == 5, "the drives to join")
    reader.follow()
    assert grown["c"].json("status", env=key)["policies"][0]["may_lose"]["nodes"] == 1
    assert grown["c"].cli("get", "uploads/kept", "-", env=key).stdout == "kept"


def test_configure(read):
    reader = read("configure")
    cluster = reader.with_cluster(start=False)
    write_config_only(cluster)
    reader.follow()
    start_as_they_are(*cluster)


def test_drives(read):
    reader = read("drives")
    store, mnt = reader.with_drives("4+2", *(f"disk{number}" for number in range(1, 7))), reader.mnt
    before = drives_of(store)
    reader.stand_ins["3f9c01d2"] = before[mnt / "disk5"]
    pull(mnt / "disk5")
    for name in ("disk5", "disk7", "big1", "big2"):
        (mnt / name).mkdir()
    wait_for(lambda: drives_of(store, "abandoned") and len(drives_of(store)) == 6, "the new disk to be taken in")
    reader.follow(until="mv ")
    store.stop()
    reader.follow(until="cp ")
    store.stop()
    reader.follow(until="b.example.net")
    after = drives_of(store)
    assert (after[mnt / "bay1"], after[mnt / "big2"]) == (before[mnt / "disk1"], before[mnt / "disk4"])
    assert len(after) == 6 and has_photo(store)

    cluster = reader.with_cluster(drives=3)
    a, b = cluster["a"], cluster["b"]
    moved = drives_of(a)[a.drives[-1]]
    a.stop()
    b.drives.append(a.drives.pop().rename(cluster.folder / "b/moved"))
    cluster.start()
    b.process.send_signal(signal.SIGHUP)
    wait_for(lambda: drives_of(b).get(b.drives[-1]) == moved, "the drive to show on its new host")
    reader.follow()
    assert has_photo(b)


def test_nodes(read):
    reader = read("nodes")
    cluster = reader.with_cluster()
    new = cluster.add("d")
    table, = blocks("nodes", "toml")
    for said, meant in {"d.example.net:7000": new.address, "0.0.0.0:7000": new.address, "/srv/strew": "d",
                        "0.0.0.0:9000": urlsplit(new.endpoint).netloc}.items():
        table = table.replace(said, meant)
    assert "0.0.0.0" not in table and "example.net" not in table
    cluster.config.write_text(f"{cluster.config.read_text()}\n{table}")
    reader.follow_through("strew serve")
    wait_for(lambda: len(drives_of(cluster["a"])) == 8, "the drives to join")
    reader.follow()
    assert [node["name"] for node in cluster["a"].json("node", "list")["nodes"]] == ["a", "b", "c"]


def test_policies(read):
    reader = read("policies")
    store = reader.with_store("--drives", 16)
    reader.follow()
    assert store.json("inspect", "photos/2026/photo.jpg")["policy"] == "10+4" and has_photo(store)


def test_history(read):
    reader = read("history")
    store = reader.with_store()
    s3, good = store.s3(), int(time.time()) + 1
    reader.stand_ins |= {"'2h ago'": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(good)),
                         "20260131t140500z": time.strftime("%Y%m%dt%H%M%Sz", time.gmtime(good))}
    for name in ("scans", "invoices", "scratch"):
        s3.create_bucket(Bucket=name)
        s3.delete_bucket(Bucket=name)
    key = store.json("key", "add", "laptop", "--allow", "photos:write")
    wait_for(lambda: time.time() > good + 1, "the good moment to be in the past")
    s3.delete_object(Bucket="photos", Key="2026/photo.jpg")
    store.s3(key["access_key"], key["secret_key"]).put_object(Bucket="photos", Key="ransom.txt", Body=b"pay")
    reader.follow(until="strew rollback")
    assert has_photo(store) and "ransom" not in store.cli("ls", "photos").stdout
    reader.follow()
    assert (reader.folder / "old.jpg").read_bytes() == (reader.folder / "old/2026/photo.jpg").read_bytes() == PHOTO


def test_backup(read):
    reader = read("backup")
    cluster = reader.with_cluster()
    offsite = add_offsite(reader)
    for name in ("root-key.env", "master.key"):
        (reader.folder / name).touch()
    reader.follow()
    assert has_photo(offsite) and has_photo(cluster["b"], "photos-restored")


def test_mirror(read):
    reader = read("mirror")
    home = reader.with_store()
    offsite = add_offsite(reader)
    reader.follow(until="remote add home")
    home.cli("rm", "photos/2026/photo.jpg")
    lend_key(home, "restore", to=offsite)
    reader.stand_ins["https://strew.example.net:9000"] = home.endpoint
    reader.sit_at(offsite)
    reader.follow()
    assert has_photo(home)


def test_webhooks(read):
    reader = read("webhooks")
    store = reader.with_store()
    (reader.folder / "token.txt").write_text("a-token\n")
    reader.stand_ins["https://app.example.net"] = store.endpoint  # nothing is sent, since nothing changes
    reader.follow(until="webhook remove")
    reader.stand_ins["3f9a1c0d5b7e2468"] = store.json("webhook", "list")["webhooks"][0]["id"]
    reader.follow()


def test_recover(read):
    reader = read("recover")
    store = reader.with_drives("2+2", *"abcd")
    reader.follow(until="strew recover")
    store.stop()
    for name in "cd":
        pull(reader.mnt / name)
        (reader.mnt / name).mkdir()
    reader.follow()
    assert has_photo(store)


def test_access(read):
    reader = read("access")
    reader.with_store()
    (reader.folder / "policy.json").write_text(*blocks("access", "json"))
    reader.follow()


def test_minio(read):
    reader = read("minio")
    store = reader.with_store()
    (reader.folder / "secret.txt").write_text("the-old-secret\n")
    reader.follow()
    store.s3("OLD_ACCESS_KEY", "the-old-secret").put_object(Bucket="photos", Key="new", Body=b"")


def test_upgrade(read):
    reader = read("upgrade")
    reader.with_cluster()["a"].restart()
    reader.follow()


@pytest.mark.parametrize("page", [page for page in TASK_PAGES
                                  if f"test_{page.lower()}" not in globals() and blocks(page, "sh")])
def test_a_page_that_needs_only_a_store(read, page):
    reader = read(page)
    store = reader.with_store()
    wait_for(lambda: store.json("status")["health"] == "ok", "the new store to be looked over")
    reader.follow()
    assert has_photo(store)


@pytest.mark.parametrize("page", TASK_PAGES)
def test_no_command_hides_in_a_block_that_is_not_marked_sh(page):
    languages = {language for _, language, _ in FENCED.findall(PAGES[page].read_text())}
    assert languages <= {"sh", "text", "json", "toml", "yaml", "ini", "nginx", "crontab", "cmake", "cpp"}
    assert not re.findall(r"\n\n {4,}\S.*", prose(PAGES[page]))


@functools.cache
def help_of(*words):
    """Its subcommands and its flags."""
    usage = strew(*words, "--help").stdout.partition("Example:")[0]
    return (re.findall(r"(?m)^  (\S+)", usage.partition("Commands:")[2]),
            re.findall(r"(?m)^  (?:-\w,)?(--[\w-]+)", usage))


def strew_commands_in(path):
    """The arguments of each, whether it stands in a block or within a sentence."""
    code = [body for _, language, body in FENCED.findall(path.read_text()) if language != "text"]
    code += re.findall(r"(?m)^ {4,}(.*)", prose(path))
    code += [span.replace("\n", " ") for span in re.findall(r"`([^`]+)`", prose(path))]
    lines = re.sub(r" # .*", "", "\n".join(code).replace("\\\n", " "))
    lines = re.sub(r'STREW_OPTIONS="(.*)"', r"strew serve \1", lines)
    lines = re.sub(r"docker (exec \S+ strew|run .* strew(:[\d.]+)?) ", "strew ", lines)
    start = r"(?:^|&&|[;|])\s*(?:(?:\$|sudo|until|\w+=\S+) )*(?:build/)?strew "
    return [found.split() for found in re.findall(start + r"([^\n;|&]*)", lines, re.MULTILINE)]


def test_every_strew_command_exists_and_takes_its_flags():
    wrong, checked = [], 0
    for path in PAGES.values():
        for arguments in strew_commands_in(path):
            words, rest = [], list(arguments)
            while help_of(*words)[0] and rest and rest[0] in help_of(*words)[0]:
                words.append(rest.pop(0))
            subcommands, flags = help_of(*words)
            unknown = [word for word in rest[:1] if subcommands and re.fullmatch(r"[a-z][a-z-]*", word)]
            unknown += [word for word in rest if word.startswith("--") and word.partition("=")[0] not in flags]
            wrong += [f"{path.name}: '{word}' in `strew {' '.join(arguments)}`" for word in unknown]
            checked += 1
    assert not wrong and checked > 200


def test_the_admin_api_page_has_every_route_and_parameter():
    page, admin = PAGES["admin-api"].read_text(), REPOSITORY / "actors/gateway/admin"
    routes = re.findall(r'\{"([A-Z]+)", "([^"]+)"', (admin / "routes.cpp").read_text())
    assert sorted(re.findall(r"(?m)^\| `([A-Z]+) /-/([^`]+)`", page)) == sorted(routes)
    source = "".join(path.read_text() for path in admin.glob("*.cpp"))
    parameters = set(re.findall(r'request(?:\.(?:has|text|number|flag)\(|, )"(\w+)"', source))
    listed = " ".join(re.findall(r"(?m)^\| `[A-Z]+ /-/[^|]*\|([^|]*)\|", page))
    assert set(re.findall(r"`(\w+)`", listed)) == parameters


def anchors_of(path):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(root):
    broken = []
    for path in pages_in(root):
        for link in re.findall(r'(?:\]\(|<img src=")(?!https?:)([^)"\s]+)', prose(path)):
            name, _, anchor = link.partition("#")
            target = path.parent / name if name else path
            if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors_of(target)):
                broken.append(f"{path.name}: {link}")
    return broken


def test_every_link_leads_somewhere():
    assert broken_links(REPOSITORY) == []


def test_the_readme_lists_every_page():
    assert set(re.findall(r"\(docs/([\w-]+)\.md\)", PAGES["README"].read_text())) >= set(PAGES) - {"README"}


def test_every_link_of_the_installed_manual_leads_somewhere(tmp_path):
    subprocess.run(["cmake", f"-Dmanual_folder={tmp_path}", "-P", REPOSITORY / "packaging/manual.cmake"], check=True)
    assert len(pages_in(tmp_path)) == len(PAGES) and broken_links(tmp_path) == []
