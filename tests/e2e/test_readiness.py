"""What applications, load balancers and monitors wait for."""
import pytest

from harness import refusal, wait_for
from s3_support import keys_in

NO_KEY = {"STREW_ACCESS_KEY": None, "STREW_SECRET_KEY": None}
MINIO_PROBES = ("live", "ready", "cluster", "cluster/read", "cluster?maintenance=true")


def minio_probes(server, method="GET"):
    return [server.http(method, f"/minio/health/{probe}", signed=False)[0] for probe in MINIO_PROBES]


def test_the_buckets_are_there_as_soon_as_the_node_is_ready_and_keep_their_objects(servers):
    names = [f"app-{number:02}" for number in range(20)]
    store = servers.store(args=[word for name in names + names[:1] for word in ("--bucket", name)])
    assert [one["Name"] for one in store.s3().list_buckets()["Buckets"]] == names
    store.s3().put_object(Bucket="app-00", Key="kept")
    assert keys_in(store.restart().s3(), "app-00") == ["kept"]


def test_nodes_that_start_together_make_one_bucket(servers):
    cluster = servers.cluster(start=False)
    for node in cluster:
        node.args += ["--bucket", "shared"]
    cluster.start()["a"].s3().put_object(Bucket="shared", Key="k")
    assert keys_in(cluster["c"].s3(), "shared") == ["k"]
    assert len(cluster["b"].s3().list_buckets()["Buckets"]) == 1


@pytest.mark.parametrize("args, env, words", [(["--bucket", "Upper"], {}, '--bucket "Upper"'),
                                              (["--bucket", ""], {}, "3 to 63"),
                                              ([], {"STREW_LISTEN": "nowhere"}, "STREW_LISTEN")])
def test_a_mistake_is_refused_before_anything_is_made(args, env, words, tmp_path):
    assert words in refusal("serve", *args, env=env, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_minios_probes_are_answered_unless_a_bucket_has_that_name(store):
    assert minio_probes(store) == minio_probes(store, "HEAD") == [200, 200, 200, 200, 412]
    store.s3().create_bucket(Bucket="minio")
    store.s3().put_object(Bucket="minio", Key="health/live", Body=b"mine")
    assert store.http("GET", "/minio/health/live")[2] == b"mine"
    assert minio_probes(store) == [403] * 5


def test_probes_and_checks_follow_the_loss_of_nodes(cluster):
    a = cluster["a"]

    def exit_codes():
        return a.cli("ready", env=NO_KEY, check=False).returncode, a.cli("status", "--check", check=False).returncode

    wait_for(lambda: exit_codes() == (0, 0), "the store to be well")
    assert minio_probes(a) == [200] * 5
    cluster["b"].stop()
    assert (exit_codes(), minio_probes(a)) == ((0, 1), [200, 200, 200, 200, 412])
    checked = a.cli("status", "--check", "--json", check=False)
    assert '"health"' in checked.stdout and "health is" in checked.stderr and a.cli("status").returncode == 0
    cluster["c"].kill()
    wait_for(lambda: not a.ready(), "the quorum to be missed")
    assert (exit_codes(), minio_probes(a)) == ((1, 1), [200, 503, 503, 503, 503])
    assert "no quorum" in a.cli("ready", check=False).stderr
    a.kill()
    assert exit_codes() == (1, 1)
