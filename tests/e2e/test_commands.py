"""The command line: help, keys, logs, HTTPS, and the commands that move objects."""
import json
import os
import pty
import re
import signal
import socket
import stat
import threading

import pytest

from harness import free_port, random_bytes, refusal, strew, wait_for

NO_KEY = {"STREW_ACCESS_KEY": None, "STREW_SECRET_KEY": None}


def commands(*family):
    listing = strew(*family, "--help").stdout.partition("Commands:")[2].partition("Example:")[0]
    names = re.findall(r"^  (\S+)", listing, re.MULTILINE)
    return [found for name in names for found in commands(*family, name)] if names else [family]


def test_every_command_has_help_with_an_example_of_itself():
    assert re.fullmatch(r"strew \d+\.\d+\.\d+\n", strew("--version").stdout)
    assert {("serve",), ("put",), ("certs",)} < set(every := commands())
    for words in {*every, *(words[:1] for words in every)}:
        assert f"strew {' '.join(words)}" in strew(*words, "--help").stdout.partition("Example:")[2]


@pytest.mark.parametrize("args, env, words", [
    (["putt"], {}, 'no command "putt"; see `strew --help`'),
    (["put", "only-one"], {}, "strew put --help"),
    (["get", "bucket-only", "file"], {}, "names no key"),
    (["ls"], NO_KEY, "STREW_ACCESS_KEY"),
    (["ls", "--endpoint", "ftp://x"], {}, "is not an endpoint"),
    (["serve", "--policy", "4-2"], {}, "write K+M"),
    (["serve", "--drives", "0"], {}, "--drives"),
    (["serve", "--data", ""], {}, "--data is empty"),
    (["serve", "--data", "a", "--drive", "b"], {}, "do not go together"),
    (["serve", "--config", "absent.toml", "--node", "a"], {}, "absent.toml"),
    (["serve", "--tls-cert", "cert.pem"], {}, "--tls-key"),
    (["serve"], {"STREW_SECRET_KEY": None}, "set both"),
    (["serve"], {"STREW_MASTER_KEY": "abcd"}, "64 hex digits"),
])
def test_a_mistake_gets_one_line_that_says_what_to_do(args, env, words, tmp_path):
    assert words in refusal(*args, env=env, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_node_that_is_down_is_named():
    endpoint = f"http://127.0.0.1:{free_port()}"
    assert f"cannot reach {endpoint}" in refusal("--endpoint", endpoint, "ls")


@pytest.mark.parametrize("size", [0, 70_000, 16 << 20, (50 << 20) + 1])
def test_put_and_get_carry_a_file_and_make_its_bucket(shared_store, tmp_path, size):
    (tmp_path / "in").write_bytes(random_bytes(size))
    name = f"size-{size}/a b+c%d/ü?.bin"
    assert shared_store.json("put", tmp_path / "in", name)["size"] == size
    shared_store.cli("get", name, tmp_path)
    assert (tmp_path / "ü?.bin").read_bytes() == random_bytes(size)
    assert [(o["key"], o["size"]) for o in shared_store.json("ls", f"size-{size}/a b+")["objects"]] == [
        ("a b+c%d/ü?.bin", size)]


def test_put_and_get_work_in_pipes(shared_store):
    shared_store.cli("put", "-", "s3://pipes/x", input="through a pipe")
    assert shared_store.cli("get", "pipes/x", "-").stdout == "through a pipe"


def test_ls_pages_through_a_bucket_and_shows_names_as_text(shared_store):
    shared_store.cli("put", "-", "many/\x1b[2Jclear", input="")
    for number in range(1001):
        assert shared_store.http("PUT", f"/many/{number:04}")[0] == 200
    assert len(shared_store.json("ls", "many")["objects"]) == 1002
    assert shared_store.cli("ls", "many").stdout.splitlines()[1].endswith(r"0 B  \x1b[2Jclear")
    assert "many" in [bucket["name"] for bucket in shared_store.json("ls")["buckets"]]
    assert shared_store.json("ls", "many/none") == {"objects": []}
    assert shared_store.cli("ls", "no-such-bucket", check=False).returncode == 1


def test_rm_asks_a_person_first_and_notices_a_wrong_name(shared_store):
    shared_store.cli("put", "-", "removal/x", input="x")
    keyboard, terminal = pty.openpty()
    for answer, status, left in ((b"n\n", 1, 1), (b"y\n", 0, 0)):
        os.write(keyboard, answer)
        assert shared_store.cli("rm", "removal/x", stdin=terminal, check=False).returncode == status
        assert len(shared_store.json("ls", "removal")["objects"]) == left
    os.close(keyboard)
    os.close(terminal)
    assert "no such object" in shared_store.cli("rm", "removal/x", "--yes", check=False).stderr


def test_inspect_shows_each_slice_and_a_real_read(shared_store):
    shared_store.cli("put", "-", "inspected/x", input="x" * 500_000)
    report = shared_store.json("inspect", "inspected/x", "--read")
    assert (report["policy"], report["tolerance"], len(report["read"])) == ("4+2", 2, 4)
    assert len({one["drive"] for one in report["segments"][0]["slices"]}) == 6
    assert shared_store.cli("inspect", "inspected/x", "--read").stdout.count(report["read"][0]["drive"]) >= 1


def test_a_download_that_is_cut_off_leaves_the_old_file(tmp_path):
    def answer_in_part():
        with listener.accept()[0] as client:
            client.recv(65536)
            client.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 2000000\r\n\r\n" + bytes(1_000_000))

    (tmp_path / "file").write_text("old")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer_in_part, daemon=True).start()
        assert "no whole answer" in refusal("get", "b/k", tmp_path / "file", "--endpoint",
                                            f"127.0.0.1:{listener.getsockname()[1]}")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_first_start_makes_a_private_root_key_that_commands_find(servers):
    store = servers.store(start=False, env=NO_KEY)
    store.args = ["--listen", store.listen]
    key_file = store.start().folder / "strew-data/root-key.env"
    store.wait_log(str(key_file))
    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
    kept = key_file.read_text()
    assert re.search("STREW_SECRET_KEY=(.{40})", kept)[1] not in store.log()
    store.cli("put", "-", "demo/x", input="x", env=NO_KEY)
    store.stop(signal.SIGINT)
    assert store.start().cli("get", "demo/x", "-", env=NO_KEY).stdout == "x"
    assert key_file.read_text() == kept
    assert "does not accept this key" in store.cli("ls", check=False).stderr


def test_commands_speak_https_and_check_the_certificate(servers):
    cluster = servers.cluster(names="a", drives=1, policy="1+0", tls=True, start=False)
    node, certs = cluster["a"], cluster.folder / "certs"
    node.args += ["--tls-cert", certs / "a.crt", "--tls-key", certs / "a.key"]
    node.endpoint, node.ca_file = node.endpoint.replace("http:", "https:"), certs / "ca.crt"
    cluster.start()
    node.cli("put", "-", "secure/x", input="x" * 1_000_000)
    assert node.cli("get", "secure/x", "-").stdout == "x" * 1_000_000
    assert "is not trusted" in refusal("ls", "--endpoint", node.endpoint)
    assert "subject name" in refusal("ls", "--endpoint", node.endpoint.replace("127.0.0.1", "localhost"),
                                     env={"SSL_CERT_FILE": node.ca_file})


def test_logs_can_be_json_throughout(servers):
    store = servers.store(args=["--log-format", "json"])
    store.wait_log('"ready"')
    store.stop()
    assert {tuple(json.loads(line)) for line in store.log().splitlines()} == {("time", "level", "message")}


def test_status_says_in_words_how_safe_the_data_is(store):
    store.cli("put", "-", "kept/x", input="x" * 500_000)
    store.cli("repair", "wait")
    healthy = store.cli("status").stdout
    assert healthy.startswith("Health: ok\nSafety: all data survives the loss of any 2 drives\n")
    assert "PIECES" not in healthy
    store.destroy(0, 1)
    wait_for(lambda: "Safety: some data is lost if one more drive fails" in store.cli("status").stdout, "the warning")
    assert "survive no further loss" in store.cli("status").stdout
