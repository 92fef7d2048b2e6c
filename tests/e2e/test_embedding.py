"""The example programs, beside the real binary. What one stores, the other reads."""
import shutil
import subprocess

from contents import BUCKET, check, fill
from harness import BINARY, REPOSITORY, pull, random_bytes, strew, wait_for

EXAMPLES = BINARY.parent / "examples"


def run(*words):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=3600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_a_whole_store_runs_silently_in_a_program_and_then_serves_s3(servers):
    store = servers.store(start=False)
    done = run(EXAMPLES / "whole_store", store.data)
    assert (done.stdout, done.stderr) == ("Hello from an embedded store\n", "")
    assert store.start().http("GET", "/notes/hello.txt")[2] == b"Hello from an embedded store"


def test_a_remote_client_streams_what_s3_stored_back_to_s3(servers):
    cluster = servers.cluster(tls=True)
    strew("certs", "--config", cluster.config, "--client", "client")
    s3, body = cluster["a"].s3(), random_bytes(13_000_000)
    s3.create_bucket(Bucket=BUCKET)
    etag = s3.put_object(Bucket=BUCKET, Key="from", Body=body, ContentType="image/png", Metadata={"by": "s3"})["ETag"]
    assert run(EXAMPLES / "remote_client", cluster.config, BUCKET, "from", "to").stdout == "copied 13000000 bytes\n"
    copy = cluster["b"].s3().get_object(Bucket=BUCKET, Key="to")
    assert (copy["ETag"], copy["ContentType"], copy["Metadata"]) == (etag, "image/png", {"by": "s3"})
    assert copy["Body"].read() == body
    assert sorted(node["name"] for node in cluster["a"].json("status")["nodes"]) == ["a", "b", "c"]


def test_a_program_lends_its_drives_and_repairs_to_a_cluster(servers):
    cluster = servers.cluster(start=False)
    cluster.write_config()
    with subprocess.Popen([EXAMPLES / "some_roles", cluster.config, "c"], stdin=subprocess.PIPE) as program:
        cluster["a"].start(wait=False)
        objects = fill(cluster["b"].start())
        pull(cluster["c"].drives[0])
        cluster["c"].drives[0].mkdir()
        wait_for(lambda: len(cluster["b"].json("status")["drives"]) == 7, "the new drive")
        cluster["b"].cli("repair", "wait")
        cluster["a"].kill()
        check(cluster["b"], objects)
    assert program.returncode == 0


def test_another_project_finds_the_installed_library(tmp_path):
    run("cmake", "--install", BINARY.parent, "--prefix", tmp_path / "prefix")
    headers = "".join(path.read_text() for path in (tmp_path / "prefix/include").rglob("*.hpp"))
    assert "class store" in headers and "boost" not in headers and "rocksdb" not in headers
    project = shutil.copytree(REPOSITORY / "examples/embed", tmp_path / "project")
    lists = project / "CMakeLists.txt"  # as a program written against the first release has it
    lists.write_text(lists.read_text().replace("find_package(strew REQUIRED)", "find_package(strew 0.1 REQUIRED)"))
    run("cmake", "-S", project, "-B", project / "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix")
    run("cmake", "--build", project / "build", "--target", "whole_store")
    assert run(project / "build/whole_store", tmp_path / "data").stdout == "Hello from an embedded store\n"
    assert run(tmp_path / "prefix/bin/strew", "--version").stdout.startswith("strew ")
    shutil.rmtree(tmp_path)
