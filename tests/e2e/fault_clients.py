"""The S3 clients of the fault run, and the history of what they were told (tests/simulation/checker/operation.hpp)."""
import collections
import hashlib
import http.client
import itertools
import random
import threading
import time
from xml.etree import ElementTree

from harness import random_bytes

MIB = 1 << 20
ABSENT = "-"
KEYS = [f"k{number}" for number in range(5)]
# Clients fight over KEYS in the first two. A key of the ledger is written once, so it must last to the end.
CONTESTED, ROLLED, LEDGER = RECORDED = ("contested", "rolled", "ledger")
SOURCES = "sources"
# In the head, one segment, and two.
SIZES, SIZE_WEIGHTS = ((16, 16_000), (17_000, 400_000), (4 * MIB + 1, 5 * MIB)), (70, 29, 1)
KEPT_SNAPSHOTS = 3
PAUSE_SECONDS = 0.25
TIMEOUT_SECONDS = 30


class NoAnswer(Exception):
    """The request failed, and may or may not take effect."""


class NotSent(NoAnswer):
    pass


def md5(data):
    return hashlib.md5(data).hexdigest()


def fields(document, name):
    return [element.text for element in ElementTree.fromstring(document).iterfind(f".//{{*}}{name}")]


class History:
    """What all clients share. Every value is written by one request only, and is known by its MD5 and its ETag."""

    def __init__(self):
        self.lines = {bucket: [] for bucket in RECORDED}
        self.by_md5, self.by_etag, self.etags = {}, {}, {}
        self.ledger, self.snapshots, self.problems = [], [], []
        self.counts = collections.Counter()
        self.hurry = threading.Event()  # While it is set, clients do not pause.
        self.numbers, self.lock, self.zero = itertools.count(), threading.Lock(), time.monotonic_ns()

    def now(self):
        return (time.monotonic_ns() - self.zero) // 1000

    def count(self, event):
        with self.lock:
            self.counts[event] += 1

    def add(self, bucket, begin, words, in_doubt=False):
        self.lines[bucket].append(f"{begin} {'?' if in_doubt else self.now()} {words}")
        self.count("changes in doubt" if in_doubt else words.split()[0])

    def new_value(self, sizes, multipart=False):
        """Returns its name and its parts."""
        value = f"v{next(self.numbers)}"
        parts = [random_bytes(size, value) for size in sizes]
        digest = md5(b"".join(parts))
        etag = f"{md5(bytes.fromhex(''.join(map(md5, parts))))}-{len(parts)}" if multipart else digest
        self.by_md5[digest] = self.by_etag[f'"{etag}"'] = value
        self.etags[value] = f'"{etag}"'
        return value, parts


class Client:
    """One request at a time, to one node, and never a retry."""

    def __init__(self, node, history, seed):
        self.node, self.history, self.chance = node, history, random.Random(seed)
        self.seen = collections.defaultdict(lambda: ABSENT)

    def call(self, method, target, body=b"", headers=None, refusals=()):
        """Returns the error's code or None, the headers and the body."""
        try:
            status, headers, body = self.node.http(method, target, body, headers, timeout=TIMEOUT_SECONDS)
        except ConnectionRefusedError as failure:
            raise NotSent from failure
        except (OSError, http.client.HTTPException) as failure:
            self.history.count("broken connections")
            raise NoAnswer from failure
        # A slow copy or completion sends status 200 before it knows.
        if status >= 500 or (status == 200 and method != "GET" and b"<Error>" in body):
            self.history.count(f"failures with status {status}")
            raise NoAnswer(body)
        code = None if status < 300 else fields(body, "Code")[0] if body.startswith(b"<") else str(status)
        assert code is None or code in refusals, f"{method} {target} on {self.node.name} got {status}: {body}"
        return code, headers, body

    def change(self, bucket, words, *request, refusals=None):
        """`refusals` gives for each error that may come what it tells of the bucket, if anything."""
        begin = self.history.now()
        try:
            code = self.call(*request, refusals=refusals or ())[0]
        except NotSent:
            raise
        except NoAnswer:
            self.history.add(bucket, begin, words, in_doubt=True)
            raise
        if told := refusals[code] if code else words:
            self.history.add(bucket, begin, told)
        return code is None

    def size(self):
        return self.chance.randint(*self.chance.choices(SIZES, SIZE_WEIGHTS)[0])

    def put(self, bucket, key):
        value, [body] = self.history.new_value([self.size()])
        self.change(bucket, f"put {key} {value}", "PUT", f"/{bucket}/{key}", body)

    def put_if(self, bucket, key):
        expected = self.get(bucket, key) if self.chance.random() < 0.5 else self.seen[bucket, key]
        value, [body] = self.history.new_value([self.size()])
        condition = {"If-None-Match": "*"} if expected == ABSENT else {"If-Match": self.history.etags[expected]}
        self.change(bucket, f"put-if {key} {value} {expected}", "PUT", f"/{bucket}/{key}", body, condition,
                    refusals={"PreconditionFailed": f"refused {key} {expected}", "NoSuchKey": f"get {key} {ABSENT}"})

    def copy(self, bucket, key):
        value, [body] = self.history.new_value([self.size()])
        source = f"/{SOURCES}/{value}"
        self.call("PUT", source, body)
        self.change(bucket, f"put {key} {value}", "PUT", f"/{bucket}/{key}", b"", {"x-amz-copy-source": source})
        self.history.count("put by copying")
        self.call("DELETE", source)

    def put_in_parts(self, bucket, key):
        sizes = [5 * MIB, self.size()] if self.chance.random() < 0.2 else [self.size()]
        value, parts = self.history.new_value(sizes, multipart=True)
        upload = f"/{bucket}/{key}?uploadId=" + fields(self.call("POST", f"/{bucket}/{key}?uploads")[2], "UploadId")[0]
        undone = {"NoSuchUpload": None, "InvalidPart": None} if bucket == ROLLED else {}
        listed = ""
        for number, part in enumerate(parts, 1):
            self.call("PUT", f"{upload}&partNumber={number}", part, refusals=undone)
            listed += f"<Part><PartNumber>{number}</PartNumber><ETag>{md5(part)}</ETag></Part>"
        document = f"<CompleteMultipartUpload>{listed}</CompleteMultipartUpload>".encode()
        if self.change(bucket, f"put {key} {value}", "POST", upload, document, refusals=undone):
            self.history.count("put in parts")

    def delete(self, bucket, key):
        self.change(bucket, f"put {key} {ABSENT}", "DELETE", f"/{bucket}/{key}")

    def get(self, bucket, key, snapshot=None):
        begin, view = self.history.now(), f"{bucket}--at--{snapshot}" if snapshot else bucket
        code, headers, body = self.call("GET", f"/{view}/{key}", refusals=["NoSuchKey"])
        value = ABSENT if code else self.history.by_md5.get(md5(body))
        assert value, f"{view}/{key} has {len(body)} bytes that nobody wrote"
        assert code or headers["ETag"] == self.history.etags[value], f"{view}/{key} has another value's ETag"
        self.history.add(bucket, begin, f"get-at {key} {value} {snapshot}" if snapshot else f"get {key} {value}")
        self.seen[bucket, key] = value
        return value

    def list(self, bucket, _key=None):
        begin = self.history.now()
        body = self.call("GET", f"/{bucket}?list-type=2")[2]
        pairs = (f"{key}={self.history.by_etag[etag]}" for key, etag in zip(fields(body, "Key"), fields(body, "ETag")))
        self.history.add(bucket, begin, f"list {','.join(pairs) or ABSENT}")

    def extend_ledger(self, *_):
        key = f"entry-{next(self.history.numbers)}"
        self.history.ledger.append(key)
        self.chance.choices([self.put, self.copy, self.put_in_parts], [8, 1, 1])[0](LEDGER, key)

    def read_ledger(self, *_):
        if self.history.ledger:
            self.get(LEDGER, self.chance.choice(self.history.ledger))

    def step(self):
        weights = {self.get: 30, self.list: 10, self.put: 18, self.put_if: 12, self.delete: 5, self.copy: 3,
                   self.put_in_parts: 3, self.extend_ledger: 9, self.read_ledger: 10}
        action = self.chance.choices([*weights], weights.values())[0]
        action(self.chance.choice([CONTESTED, ROLLED]), self.chance.choice(KEYS))

    def run(self, stopping):
        while not stopping.is_set():
            self.history.hurry.wait(self.chance.uniform(0, 2 * PAUSE_SECONDS))
            try:
                self.step()
            except NoAnswer:
                continue
            except Exception as failure:
                self.history.problems.append(f"{type(failure).__name__}: {failure}")
                return


class Operator(Client):
    """Takes snapshots, reads them, rolls back to them and removes them, through any node."""

    def __init__(self, nodes, history, seed):
        super().__init__(None, history, seed)
        self.nodes, self.unwanted = nodes, []

    def take_snapshot(self):
        name, begin = f"s{next(self.history.numbers)}", self.history.now()
        self.unwanted.append(name)  # unless it is known to have been taken
        self.call("POST", f"/-/snapshot/create?bucket={ROLLED}&name={name}")
        self.history.add(ROLLED, begin, f"snapshot {name}")
        self.history.snapshots.append(self.unwanted.pop())
        if len(self.history.snapshots) > KEPT_SNAPSHOTS:
            self.unwanted.append(self.history.snapshots.pop(0))
        for key in KEYS:
            self.get(ROLLED, key, name)

    def roll_back(self):
        name = self.chance.choice(self.history.snapshots)
        self.change(ROLLED, f"rollback {name}", "POST", f"/-/rollback?bucket={ROLLED}&to={name}")

    def step(self):
        self.node, dice = self.chance.choice(self.nodes), self.chance.random()
        if self.unwanted:
            self.call("POST", f"/-/snapshot/remove?bucket={ROLLED}&name={self.unwanted[-1]}", refusals=["404"])
            self.unwanted.pop()
        elif dice < 0.08 or not self.history.snapshots:
            self.take_snapshot()
        elif dice < 0.16 or not self.history.counts["rollback"]:
            self.roll_back()
        elif dice < 0.18:
            self.call("POST", "/-/gc")
            self.history.count("orders to reclaim")
        else:
            self.get(ROLLED, self.chance.choice(KEYS), self.chance.choice(self.history.snapshots))
