"""Mirrors to a real MinIO. docs/contributing.md says how to install it and run this."""
import json
import os

from client_checks import minio  # noqa: F401
from harness import ACCESS_KEY, SECRET_KEY, Server, random_bytes, wait_for
from mirror_support import PATH_LIKE_KEYS, add_remote, described, mirror_of, write_samples
from s3_support import MASTER_KEY, MIB, keys_in, upload_parts
from test_s3_clients import run

KEY = ("miniouser", "miniosecret")


def mirrored(store, url, folder):
    """Returns MinIO's endpoint and a client of each side, whose buckets are both "photos"."""
    endpoint = "http://" + url.partition("@")[2]
    here, there = store.s3(), Server(folder, "minio", [], endpoint).s3(*KEY)
    for s3 in (here, there):
        s3.create_bucket(Bucket="photos")
    add_remote(store, endpoint, key=KEY)
    return endpoint, here, there


def test_minio_holds_an_equal_copy_from_which_rclone_brings_it_back(store, minio, tmp_path):  # noqa: F811
    endpoint, here, there = mirrored(store, minio, tmp_path)
    write_samples(here, "photos")
    here.complete_multipart_upload(**upload_parts(here, "photos", "parts", [random_bytes(5 * MIB), b"end"]))
    here.put_object(Bucket="photos", Key="large", Body=random_bytes(MIB) * 65, Tagging="a=b")
    for number in range(1100):
        store.http("PUT", f"/photos/many/{number}")
        if number % 2:
            there.put_object(Bucket="photos", Key=f"many/{number}.theirs")
    store.cli("mirror", "add", "photos", "far/photos", "--yes")
    store.cli("mirror", "wait", "photos")
    here.delete_object(Bucket="photos", Key="empty")
    here.delete_object_tagging(Bucket="photos", Key="large")
    here.put_object_tagging(Bucket="photos", Key="parts", Tagging={"TagSet": [{"Key": "c", "Value": "d e"}]})
    store.cli("mirror", "wait", "photos")
    before = described(here, "photos")
    assert described(there, "photos") == before
    assert store.json("mirror", "verify", "photos")["checked"] == len(before)

    store.cli("mirror", "remove", "photos")
    settings = tmp_path / "rclone.conf"
    settings.write_text("".join(
        f"[{name}]\ntype=s3\nprovider=Minio\nendpoint={url}\naccess_key_id={key}\nsecret_access_key={secret}\n"
        for name, url, key, secret in [("far", endpoint, *KEY), ("home", store.endpoint, ACCESS_KEY, SECRET_KEY)]))
    run("rclone", "--config", settings, "copy", "--metadata", "far:photos", "home:back", env=os.environ)
    back = described(here, "back")
    del before["folder/"]
    assert {key: one[0] for key, one in back.items()} == {key: one[0] for key, one in before.items()}
    assert back["rich"][1] == before["rich"][1] and back["rich"][2].items() >= before["rich"][2].items()


def test_what_minio_cannot_hold_is_reported_until_it_is_deleted(servers, minio, tmp_path):  # noqa: F811
    store = servers.store(env=MASTER_KEY)
    _, here, there = mirrored(store, minio, tmp_path)
    store.cli("mirror", "add", "photos", "far/photos")
    store.cli("mirror", "wait", "photos")
    for key in ["plain", "leading", *PATH_LIKE_KEYS]:
        here.put_object(Bucket="photos", Key=key, Body=key)
    here.put_object(Bucket="photos", Key="secret", ServerSideEncryption="AES256")
    unfit = {"secret", *PATH_LIKE_KEYS}
    wait_for(lambda: {one["key"] for one in mirror_of(store, "photos")["refused"]} == unfit, "the refusals")
    found = json.loads(store.cli("mirror", "verify", "photos", "--json", check=False).stdout)
    assert {one["key"] for one in found["differences"]} == unfit
    for key in unfit:
        here.delete_object(Bucket="photos", Key=key)
    store.cli("mirror", "wait", "photos")
    assert keys_in(there, "photos") == ["leading", "plain"] and described(there, "photos") == described(here, "photos")
