"""Other people's programs do real work against Strew."""
import hashlib
import json
import os
import shutil
import subprocess
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest

from harness import ACCESS_KEY, SECRET_KEY, Server, free_port, random_bytes, wait_for
from s3_support import MASTER_KEY, MIB, keys_in, new_bucket, policy_for, read, upload_parts

JAVASCRIPT = Path(__file__).parent / "javascript"


def needs_server(path):
    """`./dev test` does not install these, because Debian would also start them as services."""
    return pytest.mark.skipif(not os.path.exists(path), reason=f"{path} is not installed")


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def running(*words):
    process = subprocess.Popen(list(map(str, words)), stdin=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.terminate()
        process.wait(30)


def answers(url):
    try:
        return urllib.request.urlopen(url, timeout=5).status == 200
    except (urllib.error.URLError, ConnectionError):
        return False


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def tree(tmp_path):
    for name, size in {"empty": 0, "a b+c%é.txt": 1000, "deep/er/large": 11 * MIB}.items():
        path = tmp_path / "tree" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(random_bytes(size))
    return tmp_path / "tree"


@pytest.fixture
def https_store(servers, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj",
        "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key)
    store = servers.store(args=["--tls-cert", cert, "--tls-key", key], env=MASTER_KEY, start=False)
    store.endpoint, store.ca_file = store.endpoint.replace("http:", "https:"), cert
    return store.start()


@pytest.mark.parametrize("signature", [[], ["--signature-v2"]], ids=["v4", "v2"])
def test_s3cmd_syncs_a_tree_both_ways(shared_store, tree, tmp_path, signature):
    settings = tmp_path / "s3cmd.conf"
    settings.write_text("[default]\nmultipart_copy_chunk_size_mb = 5\n")

    def s3cmd(*words):
        return run("s3cmd", "--config", settings, "--access_key", ACCESS_KEY, "--secret_key", SECRET_KEY, "--no-ssl",
                   "--host", shared_store.listen, "--host-bucket", shared_store.listen, "--region", "us-east-1",
                   "--multipart-chunk-size-mb", 5, *signature, *words, env={**os.environ, "LC_ALL": "C.UTF-8"})

    bucket = f"s3://s3cmd-{len(signature)}"
    s3cmd("mb", bucket)
    s3cmd("sync", f"{tree}/", f"{bucket}/up/")
    s3cmd("mv", "--recursive", f"{bucket}/up/", f"{bucket}/moved/")
    s3cmd("setacl", "--acl-public", f"{bucket}/moved/empty")
    assert "*anon*: READ" in s3cmd("info", f"{bucket}/moved/empty")
    (tmp_path / "back").mkdir()
    s3cmd("sync", f"{bucket}/moved/", f"{tmp_path}/back/")
    assert files_in(tmp_path / "back") == files_in(tree)
    s3cmd("rb", "--recursive", "--force", bucket)


def test_s3fs_mounts_a_bucket(shared_store, tree, tmp_path):
    if not os.access("/dev/fuse", os.R_OK | os.W_OK):
        pytest.skip("FUSE cannot be used here")
    s3 = shared_store.s3()
    bucket = new_bucket(s3)
    keys, mount = tmp_path / "keys", tmp_path / "mount"
    keys.write_text(f"{ACCESS_KEY}:{SECRET_KEY}\n")
    keys.chmod(0o600)
    mount.mkdir()
    options = f"passwd_file={keys},url={shared_store.endpoint},use_path_request_style,multipart_size=5"
    with running("s3fs", bucket, mount, "-f", "-o", options) as process:
        wait_for(lambda: mount.is_mount() or process.poll() is not None, "the mount")
        assert mount.is_mount()
        shutil.copytree(tree, mount / "up", copy_function=shutil.copyfile)
        (mount / "up").rename(mount / "moved")
        for folder in (tree, mount / "moved"):
            with open(folder / "deep/er/large", "ab") as file:
                file.write(b"appended")
        (mount / "moved/empty").chmod(0o600)
        assert files_in(mount / "moved") == files_in(tree)
    assert read(s3, bucket, "moved/deep/er/large") == (tree / "deep/er/large").read_bytes()
    assert keys_in(s3, bucket, Prefix="up/") == []


@needs_server("/usr/bin/docker-registry")
def test_docker_registry_keeps_an_image(shared_store, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    config = tmp_path / "registry.yml"
    config.write_text(json.dumps({"version": "0.1", "log": {"level": "error"}, "http": {"addr": address}, "storage": {
        "s3": {"accesskey": ACCESS_KEY, "secretkey": SECRET_KEY, "region": "us-east-1", "secure": False,
               "regionendpoint": shared_store.endpoint, "bucket": new_bucket(shared_store.s3())}}}))

    def call(method, url, body=None, kind="application/octet-stream"):
        return urllib.request.urlopen(urllib.request.Request(url, body, {"Content-Type": kind, "Accept": kind},
                                                             method=method), timeout=60)

    def push(blob):
        digest = f"sha256:{hashlib.sha256(blob).hexdigest()}"
        location = call("POST", f"{image}/blobs/uploads/").headers["Location"]
        for at in range(0, len(blob), 6 * MIB):
            location = call("PATCH", location, blob[at:at + 6 * MIB]).headers["Location"]
        call("PUT", f"{location}&digest={digest}")
        return {"mediaType": "application/octet-stream", "size": len(blob), "digest": digest}

    image, kind = f"http://{address}/v2/app", "application/vnd.docker.distribution.manifest.v2+json"
    with running("docker-registry", "serve", config):
        wait_for(lambda: answers(f"http://{address}/v2/"), "the registry")
        layer = random_bytes(14 * MIB)
        manifest = {"schemaVersion": 2, "mediaType": kind, "config": push(b"{}"), "layers": [push(layer)]}
        call("PUT", f"{image}/manifests/latest", json.dumps(manifest).encode(), kind)
        assert json.load(call("GET", f"{image}/tags/list"))["tags"] == ["latest"]
        pulled = json.load(call("GET", f"{image}/manifests/latest", kind=kind))
        assert call("GET", f"{image}/blobs/{pulled['layers'][0]['digest']}").read() == layer


@needs_server("/usr/sbin/nginx")
def test_boto3_works_through_nginx(shared_store, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    scratch = "".join(f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (tmp_path / "nginx.conf").write_text(f"""daemon off; master_process off; pid {tmp_path}/pid; events {{}}
        http {{ access_log off; {scratch} server {{ listen {address};
          client_max_body_size 0; ignore_invalid_headers off;
          location / {{ proxy_pass {shared_store.endpoint}; proxy_set_header Host $http_host; proxy_http_version 1.1;
                       proxy_buffering off; proxy_request_buffering off; }} }} }}""")
    with running("/usr/sbin/nginx", "-e", "stderr", "-c", tmp_path / "nginx.conf"):
        wait_for(lambda: answers(f"http://{address}/-/ready"), "nginx")
        s3 = Server(tmp_path, "proxy", [], f"http://{address}").s3()
        bucket, key, parts = new_bucket(s3), "a//b +%é", [random_bytes(5 * MIB), b"end"]
        s3.complete_multipart_upload(**upload_parts(s3, bucket, key, parts, begin={"Metadata": {"a_b": "c"}}))
        assert keys_in(s3, bucket) == [key]
        url = s3.generate_presigned_url("get_object", {"Bucket": bucket, "Key": key})
        assert urllib.request.urlopen(url).read() == b"".join(parts)


@pytest.mark.parametrize("algorithm", ["CRC32", "SHA1", "SHA256"])
def test_boto3_sends_checksums_as_trailers_over_https(https_store, algorithm):
    s3 = https_store.s3()
    bucket, body = new_bucket(s3), random_bytes(9 * MIB)
    stored = s3.put_object(Bucket=bucket, Key="k", Body=body, ChecksumAlgorithm=algorithm)[f"Checksum{algorithm}"]
    got = s3.get_object(Bucket=bucket, Key="k", ChecksumMode="ENABLED")
    assert got[f"Checksum{algorithm}"] == stored and got["Body"].read() == body


def test_a_policy_can_demand_a_version_of_tls(https_store):
    s3 = https_store.s3()
    bucket = new_bucket(s3)
    for least, answer in [(1.2, 200), (1.4, 403)]:
        s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(
            bucket, "s3:PutObject", effect="Deny", Condition={"NumericLessThan": {"s3:TlsVersion": least}}))
        assert https_store.http("PUT", f"/{bucket}/k", b"x")[0] == answer


@pytest.mark.parametrize("script", ["aws_sdk.mjs", "minio.mjs"])
@pytest.mark.parametrize("kind", ["shared_store", "https_store"])
def test_javascript_clients_work(request, script, kind):
    if not (JAVASCRIPT / "node_modules/.package-lock.json").exists():
        pytest.skip("the JavaScript clients are not installed; `./dev test` does that if npm can reach a registry")
    store = request.getfixturevalue(kind)
    run("node", JAVASCRIPT / script, store.endpoint, ACCESS_KEY, SECRET_KEY,
        env={**os.environ, "NODE_EXTRA_CA_CERTS": str(store.ca_file or "")})
