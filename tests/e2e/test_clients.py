"""Debian's S3 clients each carry a real tree through a store that loses two drives meanwhile."""
import hashlib
import os
import shutil
import subprocess

import pytest

from harness import ACCESS_KEY, REPOSITORY, SECRET_KEY, random_bytes

MIB = 1 << 20


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    root = tmp_path_factory.mktemp("tree")
    shutil.copytree(REPOSITORY / "messages", root / "source code")
    for size in (0, 1, 16384, 16385, 4 * MIB - 1, 4 * MIB + 1, 100 * MIB):
        (root / f"{size} bytes, naïve+100%.bin").write_bytes(random_bytes(size))
    yield root
    shutil.rmtree(root)


def digests(root):
    return {path.relative_to(root): hashlib.sha256(path.read_bytes()).digest()
            for path in root.rglob("*") if path.is_file()}


def awscli(store, tree, copy):
    aws = ["/usr/bin/aws", "--endpoint-url", store.endpoint, "s3"]
    return ([aws + ["mb", "s3://trip"], aws + ["sync", tree, "s3://trip/tree"]],
            [aws + ["sync", "s3://trip/tree", copy]], copy)


def rclone(store, tree, copy):
    command = ["rclone", "--config", os.devnull, "--s3-provider", "Other", "--s3-env-auth", "--s3-endpoint",
               store.endpoint, "--retries", "1"]
    return ([command + ["sync", tree, ":s3:trip/tree"], command + ["check", tree, ":s3:trip/tree"]],
            [command + ["sync", ":s3:trip/tree", copy]], copy)


def restic(store, tree, copy):
    command = ["restic", "--no-cache", "--repo", f"s3:{store.endpoint}/trip"]
    return ([command + ["init"], command + ["backup", tree]],
            [command + ["check", "--read-data"], command + ["restore", "latest", "--target", copy]],
            copy / tree.relative_to("/"))


@pytest.mark.parametrize("client", [awscli, rclone, restic])
def test_a_tree_comes_back_byte_for_byte(client, store, tree, tmp_path):
    env = dict(os.environ, AWS_ACCESS_KEY_ID=ACCESS_KEY, AWS_SECRET_ACCESS_KEY=SECRET_KEY, RESTIC_PASSWORD="password",
               AWS_DEFAULT_REGION="us-east-1", LC_ALL="C.UTF-8")
    copy_in, copy_out, copy = client(store, tree, tmp_path / "copy")
    for command in copy_in:
        subprocess.run(command, env=env, check=True, timeout=600)
    store.destroy(1, 4)
    for command in copy_out:
        subprocess.run(command, env=env, check=True, timeout=600)
    assert digests(copy) == digests(tree)
