"""Config files as editors save them, and the certificates that they name."""
import shutil
import stat
import subprocess

import pytest

from harness import REPOSITORY, refusal, strew


@pytest.fixture
def planned(servers):
    """A cluster with its config and certificates, and no node started."""
    cluster = servers.cluster(start=False, tls=True)
    cluster.write_config()
    return cluster


def start_refusal(cluster, node="a"):
    return refusal("serve", "--config", cluster.config, "--node", node)


@pytest.mark.parametrize("sample", sorted((REPOSITORY / "examples").glob("*.toml")), ids=lambda path: path.name)
def test_the_samples_are_valid(sample, tmp_path):
    copy = shutil.copy(sample, tmp_path)
    assert 'lists no node "nobody"' in refusal("serve", "--config", copy, "--node", "nobody")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_config_means_the_same_however_it_was_saved(servers, encoding):
    cluster = servers.cluster(names="a", drives=3, policy="2 + 1", start=False)
    cluster["a"].drives[0] = cluster.folder / "Laufwerk für 写真"
    cluster.write_config()
    text = cluster.config.read_text().encode().decode("unicode_escape")
    cluster.config.write_text(text, encoding=encoding, newline="\r\n")
    node = cluster["a"].start()
    node.cli("put", "-", "saved/x", input="x" * 100_000)
    assert node.json("inspect", "saved/x")["policy"] == "2+1"
    assert node.drives[0].is_dir()


def test_too_few_drives_name_the_file_and_the_line(planned):
    planned.config.write_text(planned.config.read_text().replace("4+2", "6+3"))
    assert f"{planned.config}:2: policy 6+3 needs 9 drives" in start_refusal(planned)


def test_certs_adds_only_what_a_new_node_lacks(planned):
    folder = planned.folder / "certs"
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    planned.add("d")
    planned.write_config()
    after = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert before.items() < after.items() and after.keys() - before.keys() == {"d.crt", "d.key"}
    assert {stat.S_IMODE(path.stat().st_mode) for path in folder.glob("*.key")} == {0o600}
    subprocess.run(["openssl", "verify", "-x509_strict", "-CAfile", folder / "ca.crt", folder / "d.crt"], check=True)


def test_certs_never_replaces_a_lost_authority(planned):
    (planned.folder / "certs/a.crt").unlink()
    (planned.folder / "certs/ca.key").unlink()
    assert "ca.key" in refusal("certs", "--config", planned.config)
    (planned.folder / "certs/ca.crt").unlink()
    assert "no ca.crt" in refusal("certs", "--config", planned.config)


def test_certificates_are_checked_at_start(planned, tmp_path):
    folder = planned.folder / "certs"
    shutil.copy(folder / "b.key", folder / "a.key")
    assert "a.key does not go with" in start_refusal(planned)
    shutil.copy(folder / "b.crt", folder / "a.crt")
    assert 'was made for node "b"' in start_refusal(planned)
    (folder / "a.crt").write_text("half a file")
    assert "a.crt is not usable" in start_refusal(planned)
    (folder / "a.crt").unlink()
    assert "strew certs" in start_refusal(planned)
    subprocess.run("openssl req -new -key c.key -subj /CN=c | openssl x509 -req -CA ca.crt -CAkey ca.key -days 0 "
                   ">c.crt",
                   shell=True, cwd=folder, check=True)
    assert "has expired" in start_refusal(planned, "c")
    strew("certs", "--config", shutil.copy(planned.config, tmp_path))
    shutil.copy(tmp_path / "certs/ca.crt", folder)
    assert "not valid under the ca.crt" in start_refusal(planned, "b")
