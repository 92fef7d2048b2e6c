"""`strew bench`."""
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from harness import refusal


def test_bench_reports_both_verbs_and_cleans_up(store):
    report = store.json("bench", "--size", "20KiB", "--objects", 25, "--time", "200ms", "--clients", 3)
    assert report["put"]["requests"] == 25 and report["get"]["requests"] > 0
    assert 0 < report["get"]["p50_ms"] <= report["get"]["p99_ms"] <= report["get"]["max_ms"]
    assert store.s3().list_buckets()["Buckets"] == []


def test_bench_fails_on_a_server_that_returns_other_bytes():
    class Forgetful(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 16\r\n\r\n" + bytes(16))

        do_PUT = do_GET = do_DELETE = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Forgetful) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            endpoint = f"http://127.0.0.1:{server.server_port}"
            said = refusal("bench", "--size", 16, "--objects", 2, "--endpoint", endpoint)
        finally:
            server.shutdown()
    assert "came back with other bytes" in said
