"""Clients that Debian does not have. docs/contributing.md says how to install them and run this."""
import json
import os
import subprocess
from pathlib import Path

import pytest

from harness import ACCESS_KEY, SECRET_KEY, free_port, random_bytes, wait_for
from s3_support import MIB, User, keys_in, new_bucket, read
from test_s3_clients import answers, files_in, run, tree  # noqa: F401

CLIENTS = Path(os.environ["CLIENTS_PREFIX"])


@pytest.fixture
def client(shared_store, tmp_path):
    """Runs a program with the root key, and with nothing that would make it look beyond this host."""
    env = {**os.environ, "HOME": str(tmp_path), "AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY,
           "AWS_REGION": "us-east-1", "MC_HOST_strew": f"http://{ACCESS_KEY}:{SECRET_KEY}@{shared_store.listen}",
           "MC_UPDATE": "off", "CHECKPOINT_DISABLE": "1"}
    return lambda name, *words, **more: run(CLIENTS / "bin" / name, *words, env={**env, **more}, cwd=tmp_path)


@pytest.fixture
def minio(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    env = {**os.environ, "HOME": str(tmp_path), "MINIO_ROOT_USER": "miniouser", "MINIO_ROOT_PASSWORD": "miniosecret",
           "MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "MINIO_CALLHOME_ENABLE": "off"}
    process = subprocess.Popen([CLIENTS / "bin/minio", "server", "--quiet", "--address", address, tmp_path / "minio"],
                               env=env)
    try:
        wait_for(lambda: answers(f"http://{address}/minio/health/cluster"), "MinIO")
        yield f"http://miniouser:miniosecret@{address}"
    finally:
        process.terminate()
        process.wait(30)


def test_mc_mirrors_with_attributes_and_sets_rules(client, tree, tmp_path):  # noqa: F811
    client("mc", "mb", "strew/mirrored")
    client("mc", "mirror", "-a", tree, "strew/mirrored")
    client("mc", "cp", "-a", "strew/mirrored/deep/er/large", "strew/mirrored/copy")
    client("mc", "rm", "strew/mirrored/copy")
    client("mc", "mirror", "-a", "strew/mirrored", "back")
    assert files_in(tmp_path / "back") == files_in(tree)
    client("mc", "ilm", "rule", "add", "--expire-days", "30", "strew/mirrored")
    assert "30" in client("mc", "ilm", "rule", "ls", "strew/mirrored")
    client("mc", "anonymous", "set", "download", "strew/mirrored")
    assert "download" in client("mc", "anonymous", "get", "strew/mirrored")
    client("mc", "stat", "strew/mirrored")
    client("mc", "rb", "--force", "strew/mirrored")


def test_the_recipe_for_moving_from_minio(shared_store, client, minio, tree, tmp_path):  # noqa: F811
    def mc(*words):
        return client("mc", *words, MC_HOST_old=minio)

    mc("mb", "old/photos")
    mc("cp", "--attr", "Cache-Control=no-cache;Owner=me", "--tags", "kind=raw", tree / "deep/er/large", "old/photos/k")
    mc("admin", "user", "add", "old", "gallery", "gallery-secret")
    mc("anonymous", "set", "download", "old/photos")
    mc("ilm", "rule", "add", "--expire-days", "900", "old/photos")

    mc("mb", "strew/photos")
    mc("mirror", "-a", "old/photos", "strew/photos")
    tags = json.loads(mc("tag", "list", "--json", "old/photos/k"))["tagset"]
    (tmp_path / "policy.json").write_text(mc("anonymous", "get-json", "old/photos"))
    mc("anonymous", "set-json", "policy.json", "strew/photos")
    (tmp_path / "secret").write_text("gallery-secret\n")
    shared_store.cli("key", "add", "gallery", "--access-key", "gallery", "--secret-key-file", tmp_path / "secret",
                     "--allow", "photos:write")
    assert mc("diff", "old/photos", "strew/photos") == ""

    s3 = shared_store.s3("gallery", "gallery-secret")
    got = s3.get_object(Bucket="photos", Key="k")
    assert got["Body"].read() == shared_store.http("GET", "/photos/k", signed=False)[2] == random_bytes(11 * MIB)
    assert (got["CacheControl"], got["Metadata"]["owner"]) == ("no-cache", "me")
    assert {tag["Key"]: tag["Value"] for tag in s3.get_object_tagging(Bucket="photos", Key="k")["TagSet"]} == tags


def test_s5cmd_moves_the_key_that_it_names(shared_store, client):
    s3 = shared_store.s3()
    bucket = new_bucket(s3)
    for key in ("a b.txt", "a+b.txt"):
        s3.put_object(Bucket=bucket, Key=key, Body=key)
    client("s5cmd", "--endpoint-url", shared_store.endpoint, "mv", f"s3://{bucket}/a b.txt", f"s3://{bucket}/moved")
    assert (keys_in(s3, bucket), read(s3, bucket, "moved")) == (["a+b.txt", "moved"], b"a b.txt")


def test_pyarrow_and_duckdb_share_a_dataset_through_a_scoped_key(shared_store, client):
    bucket = new_bucket(shared_store.s3())
    key, secret = User(shared_store, "analyst", "--allow", f"{bucket}:write").key
    assert client("python", "-c", f"""
import duckdb, pyarrow, pyarrow.dataset, pyarrow.fs
s3 = pyarrow.fs.S3FileSystem(access_key="{key}", secret_key="{secret}", endpoint_override="{shared_store.endpoint}")
table = pyarrow.table({{"n": range(1000), "part": [n % 3 for n in range(1000)]}})
pyarrow.dataset.write_dataset(table, "{bucket}/in", format="parquet", filesystem=s3, partitioning=["part"])
db = duckdb.connect(config={{"autoinstall_known_extensions": False, "allow_unsigned_extensions": True,
                            "extension_directory": "{CLIENTS}/duckdb/extensions"}})
db.sql("LOAD httpfs; CREATE SECRET (TYPE s3, KEY_ID '{key}', SECRET '{secret}', ENDPOINT '{shared_store.listen}',"
       "URL_STYLE 'path', USE_SSL false)")
db.sql("COPY (SELECT sum(n)::INT AS total FROM 's3://{bucket}/in/*/*.parquet') TO 's3://{bucket}/out.parquet'")
print(pyarrow.dataset.dataset("{bucket}/out.parquet", filesystem=s3).to_table()["total"][0])
""").split() == ["499500"]


def test_opentofu_keeps_its_state_and_makes_a_bucket(shared_store, client, tmp_path):
    state = new_bucket(shared_store.s3())
    url = shared_store.endpoint
    (tmp_path / "main.tf").write_text(f"""
terraform {{
  required_providers {{ aws = {{ source = "registry.terraform.io/hashicorp/aws" }} }}
  backend "s3" {{
    bucket = "{state}"
    key = "state"
    use_path_style = true
    use_lockfile = true
    skip_metadata_api_check = true
    endpoints = {{ s3 = "{url}", sts = "{url}", iam = "{url}" }}
  }}
}}
provider "aws" {{
  s3_use_path_style = true
  skip_requesting_account_id = true
  skip_credentials_validation = true
  max_retries = 1
  skip_metadata_api_check = true
  endpoints {{
    s3 = "{url}"
    sts = "{url}"
    iam = "{url}"
    s3control = "{url}"
  }}
}}
resource "aws_s3_bucket" "made" {{
  bucket = "made-by-tofu"
  tags = {{ team = "storage" }}
}}
resource "aws_s3_bucket_versioning" "made" {{
  bucket = aws_s3_bucket.made.id
  versioning_configuration {{ status = "Enabled" }}
}}
""")
    client("tofu", "init", f"-plugin-dir={next(CLIENTS.rglob('registry.terraform.io')).parent}")
    client("tofu", "apply", "-auto-approve")
    client("tofu", "plan", "-detailed-exitcode")
    client("tofu", "destroy", "-auto-approve")
    assert keys_in(shared_store.s3(), state) == ["state"]
