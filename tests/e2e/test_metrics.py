"""Metrics, the sample alerts, and the access log."""
import json
import re
import subprocess

from harness import REPOSITORY, SECRET_KEY, wait_for

TOKEN = "a-token-for-prometheus"


def scrape(server):
    status, _, text = server.http("GET", "/-/metrics")
    assert status == 200
    return text.decode()


def test_metrics_count_requests_follow_the_store_and_pass_promtool(store):
    store.cli("put", "-", "counted/x", input="x" * 70_000)
    store.http("GET", "/counted/x")
    store.http("GET", "/counted/absent")
    store.destroy(0)
    wait_for(lambda: 'strew_segments{tolerance="1"}' in scrape(store), "the lost drive to show")
    text = scrape(store)
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    assert {'strew_requests_total{operation="GetObject",status="200"} 1',
            'strew_requests_total{operation="GetObject",status="404"} 1',
            'strew_received_bytes_total{operation="PutObject"} 70000',
            'strew_request_duration_seconds_count{operation="GetObject"} 2',
            'strew_health{state="degraded"} 1', "strew_ready 1"} <= set(text.splitlines())

    alerts = REPOSITORY / "examples/alerts.yml"
    subprocess.run(["promtool", "check", "rules", alerts], check=True)
    assert set(re.findall(r"strew_\w+", alerts.read_text())) <= set(re.findall(r"strew_\w+", text))


def test_the_token_reads_metrics_and_nothing_else(servers):
    def status(server, target, token):
        return server.http("GET", target, headers={"Authorization": f"Bearer {token}"}, signed=False)[0]

    store = servers.store(env={"STREW_METRICS_TOKEN": TOKEN})
    assert status(store, "/-/metrics", TOKEN) == 200
    assert store.http("GET", "/-/metrics", signed=False)[0] == 403
    assert status(store, "/-/metrics", TOKEN[:-1]) == 403
    assert {status(store, target, TOKEN) for target in ("/-/status", "/")} <= {400, 403}
    user = store.json("key", "add", "user")
    assert store.http("GET", "/-/metrics", key=(user["access_key"], user["secret_key"]))[0] == 403
    store.env.clear()
    assert status(store.restart(), "/-/metrics", "") != 200


def test_the_access_log_has_each_request_by_its_id_and_no_secrets(servers):
    store = servers.store(args=["--access-log", "--log-format", "json"])
    store.http("PUT", "/logged")
    headers = store.http("PUT", "/logged/a%0Ab", b"12345")[1]
    entry = json.loads(store.wait_log(headers["x-amz-request-id"]))
    assert entry.items() >= {"user": "root", "peer": "127.0.0.1", "operation": "PutObject", "path": "/logged/a%0Ab",
                             "status": 200, "received_bytes": 5}.items()
    link = store.s3().generate_presigned_url("get_object", {"Bucket": "logged", "Key": "a\nb"})
    store.wait_log(store.http("GET", link.removeprefix(store.endpoint), signed=False)[1]["x-amz-request-id"])
    assert SECRET_KEY not in store.log() and link.rpartition("=")[2] not in store.log()
