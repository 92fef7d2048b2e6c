"""What the tests of mirrors and webhooks share: web servers that misbehave on request, and comparing two buckets."""
import contextlib
import http.client
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import unquote

from harness import ACCESS_KEY, SECRET_KEY, wait_for
from s3_support import keys_in

ON_DRIVES = bytes(50_000)  # `gc` leaves a bucket alone while all of it is in its head
ODD_KEYS = ["a b+c&d=e?f#g%20", "folder/", "snow \u2603/\U0001f600", "line\nbreak", "~'()*!"]
PATH_LIKE_KEYS = [".", "..", "up/../other", "here/./x", "two//slashes", "/leading"]


class Seen(NamedTuple):
    method: str
    target: str
    headers: http.client.HTTPMessage
    body: bytes
    port: int  # The sender's.

    @property
    def key(self):
        return unquote(self.target.partition("?")[0]).split("/", 2)[-1] if self.target.count("/") > 1 else ""


class WebServer(contextlib.AbstractContextManager):
    """Notes each request. `meddle(seen)` may answer it with (status, headers, body); otherwise `answer` does."""

    def __init__(self):
        self.seen, self.meddle = [], lambda seen: None
        owner = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def serve(self):
                size = int(self.headers.get("Content-Length", 0))
                seen = Seen(self.command, self.path, self.headers, self.rfile.read(size), self.client_address[1])
                owner.seen.append(seen)
                with contextlib.suppress(OSError):
                    self.close_connection = True
                    status, headers, body = owner.meddle(seen) or owner.answer(seen)
                    self.send_response_only(status)
                    for name, value in {"Content-Length": len(body), **headers}.items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(b"" if self.command == "HEAD" else body)
                    self.close_connection = False

            do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve

        class Server(ThreadingHTTPServer):
            request_queue_size = 128

            def handle_error(self, *_):
                """Stores are killed in the middle of requests."""

        self.server = Server(("127.0.0.1", 0), Handler)
        self.endpoint = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.server.shutdown()
        self.server.server_close()


class Relay(WebServer):
    """Stands before a store."""

    def __init__(self, store):
        super().__init__()
        self.store = store

    def answer(self, seen):
        with contextlib.closing(http.client.HTTPConnection(self.store.listen, timeout=60)) as connection:
            headers = {name: value for name, value in seen.headers.items() if name != "Expect"}
            connection.request(seen.method, seen.target, seen.body, headers)
            answer = connection.getresponse()
            return answer.status, {name.title(): value for name, value in answer.getheaders()}, answer.read()

    def listings(self):
        return [seen for seen in self.seen if "list-type" in seen.target]

    def writes(self):
        return [(seen.method, seen.key) for seen in self.seen if seen.method not in ("GET", "HEAD")]


class Receiver(WebServer):
    def __init__(self):
        super().__init__()
        self.records = []

    def answer(self, seen):
        self.records += json.loads(seen.body)["Records"]
        return 200, {}, b""

    def events(self):
        return [(record["eventName"], record["s3"]["object"]["key"]) for record in self.records]

    def wait_for_key(self, key):
        wait_for(lambda: any(seen == key for _, seen in self.events()), f"an event about {key}")


def s3_error(status, code):
    return status, {}, f"<Error><Code>{code}</Code><Message>as the test wants</Message></Error>".encode()


def add_remote(server, endpoint, name="far", key=(ACCESS_KEY, SECRET_KEY)):
    (server.folder / "secret").write_text(key[1] + "\n")
    return server.json("remote", "add", name, endpoint, "--access-key", key[0], "--secret-key-file", "secret")


def mirror_of(server, bucket):
    return next(one for one in server.json("mirror", "list")["mirrors"] if one["bucket"] == bucket)


def wait_failing(server, bucket):
    return wait_for(lambda: (one := mirror_of(server, bucket))["state"] == "failing" and one, "the mirror to fail")


def described(s3, bucket):
    """All that a mirror keeps of each object."""
    def describe(key):
        got = s3.get_object(Bucket=bucket, Key=key)
        tags = s3.get_object_tagging(Bucket=bucket, Key=key)["TagSet"]
        headers = [got.get(name) for name in ("ContentType", "ContentEncoding", "CacheControl", "ContentDisposition")]
        metadata = {name.lower(): value for name, value in got["Metadata"].items()}
        return got["Body"].read(), headers, metadata, {tag["Key"]: tag["Value"] for tag in tags}

    return {key: describe(key) for key in keys_in(s3, bucket)}


def write_samples(s3, bucket):
    s3.put_object(Bucket=bucket, Key="empty")
    s3.put_object(Bucket=bucket, Key="rich", Body=b"not really gzip", ContentType="text/x-odd; a=b",
                  ContentEncoding="gzip", CacheControl="no-cache", ContentDisposition='attachment; filename="a  b"',
                  Metadata={"owner": "me", "two": "a,  b"}, Tagging="kind=raw&a%20b=c%2Bd")
    for key in ODD_KEYS:
        s3.put_object(Bucket=bucket, Key=key, Body=b"" if key.endswith("/") else key.encode())
