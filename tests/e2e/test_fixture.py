"""Stores that earlier versions wrote open whole. tests/fixtures/make_store.py makes the archives."""
import json
import shutil
import tarfile

import pytest

from damage import await_full_tolerance
from harness import REPOSITORY, random_bytes
from manifest import changed_answers, digest
from s3_support import keys_in, read

ARCHIVES = sorted((REPOSITORY / "tests/fixtures").glob("*.tar.xz"))
assert ARCHIVES, "the stored fixtures are missing"


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.name)
def old(request, servers):
    """The store, at another path than it was written at and not yet started, with its `manifest`."""
    store = servers.store(start=False)
    with tarfile.open(request.param) as archive:
        archive.extractall(store.folder)
    store.manifest = json.loads((store.folder / "manifest.json").read_text())
    store.env = store.manifest["environment"]
    return store


def check_it_takes_writes(store):
    s3 = store.s3()
    for completion, expected in store.manifest["uploads"]:
        s3.complete_multipart_upload(**completion)
        assert digest(read(s3, completion["Bucket"], completion["Key"])) == expected
    for bucket, keep in store.manifest.get("schedules", {}).items():
        assert store.json("snapshot", "schedule", bucket)["keep"] == keep
    for listing in store.manifest.get("one_of_each", []):
        assert len(store.json(listing, "list")[f"{listing}s"]) == 1
    for bucket in store.manifest.get("deleted", []):
        store.cli("bucket", "undelete", bucket)
    for bucket, point, expected in store.manifest["rollbacks"]:
        store.cli("rollback", bucket, "--to", point, "--yes")
        assert {key: digest(read(s3, bucket, key)) for key in keys_in(s3, bucket)} == expected
    s3.create_bucket(Bucket="new")
    written = {(bucket["Name"], f"new-{size}"): random_bytes(size, bucket["Name"])
               for bucket in s3.list_buckets()["Buckets"] if bucket["Name"] != "limited" for size in (100, 100_000)}
    for (bucket, key), body in written.items():
        s3.put_object(Bucket=bucket, Key=key, Body=body)
    s3 = store.restart().s3()
    assert [where for where, body in written.items() if read(s3, *where) != body] == []


def test_an_old_store_is_whole_and_stays_so_through_upkeep(old):
    assert changed_answers(old.start(), old.manifest) == []
    old.cli("scrub", "--wait")
    status = await_full_tolerance(old)
    assert [drive["errors"] for drive in status["drives"]] == [0] * len(old.drives)
    old.cli("gc", "--wait")
    assert changed_answers(old.restart(), old.manifest) == []
    check_it_takes_writes(old)


def test_an_old_store_is_whole_once_converted(old):
    for entry in old.start().json("policy", "list")["policies"]:
        old.cli("policy", "convert", entry["name"], "3+2", "--yes")
    await_full_tolerance(old)
    old.stop()
    old.destroy(0, 3)
    assert changed_answers(old.start(), old.manifest) == []


def test_an_old_store_is_whole_without_two_drives_and_rebuilds_them(old):
    old.destroy(0, 3)
    for number in (0, 3):
        old.drives[number].touch()  # which keeps a new drive from taking its place
    assert changed_answers(old.start(), old.manifest) == []
    for number in (0, 3):
        old.drives[number].unlink()
        old.drives[number].mkdir()
    old.restart()
    # The lost drives were last seen at other paths, so the store cannot tell that the new ones replace them.
    for drive in old.json("status")["drives"]:
        if not drive["path"].startswith(str(old.data)):
            old.cli("drive", "abandon", drive["id"], "--yes")
    await_full_tolerance(old)
    old.stop()
    old.destroy(1, 4)
    assert changed_answers(old.start(), old.manifest) == []
    check_it_takes_writes(old)


def test_an_old_store_is_whole_without_its_indexes(old):
    for drive in old.drives:
        shutil.rmtree(drive / "index.strew")
    assert changed_answers(old.start(), old.manifest) == []
    check_it_takes_writes(old)
    assert changed_answers(old, old.manifest) != [], "the manifest does not notice changes"
