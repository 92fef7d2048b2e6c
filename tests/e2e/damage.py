"""What the tests of repair share: objects to check, traffic to run, and harm to do to drives."""
import contextlib
import random
import threading

from harness import pull, random_bytes, wait_for

SIZES = [0, 100, 20_000, 70_000, 300_000, 1_500_000]


def extent_stats(drives):
    """Of a store that may be running, and so removing extents."""
    for path in (path for drive in drives for path in drive.glob("extent-*.strew")):
        with contextlib.suppress(FileNotFoundError):
            yield path.stat()


class Contents:
    """A bucket, and what it must hold."""

    def __init__(self, server, bucket="kept", count=24, sizes=SIZES):
        self.server, self.bucket, self.sizes, self.objects = server, bucket, sizes, {}
        self.s3 = server.s3()
        self.s3.create_bucket(Bucket=bucket)
        for _ in range(count):
            self.put()

    def put(self, **options):
        number = len(self.objects)
        key, size = f"object-{number}", self.sizes[number % len(self.sizes)]
        self.s3.put_object(Bucket=self.bucket, Key=key, Body=random_bytes(size, key), **options)
        self.objects[key] = size
        return key

    def check_one(self, key):
        body = self.s3.get_object(Bucket=self.bucket, Key=key)["Body"].read()
        assert body == random_bytes(self.objects[key], key), key

    def check(self):
        self.s3 = self.server.s3()
        pages = self.s3.get_paginator("list_objects_v2").paginate(Bucket=self.bucket)
        assert {entry["Key"] for page in pages for entry in page.get("Contents", [])} == set(self.objects)
        for key in self.objects:
            self.check_one(key)


class Traffic:
    """Writes and reads for as long as the `with` block runs. Any failure fails the test."""

    def __init__(self, contents):
        self.contents, self.failure, self.stopping = contents, None, threading.Event()
        self.thread = threading.Thread(target=self.run)

    def run(self):
        choices = random.Random(1)
        try:
            while not self.stopping.wait(0.05):
                self.contents.put()
                self.contents.check_one(choices.choice(list(self.contents.objects)))
        except Exception as failure:
            self.failure = failure

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        self.thread.join()
        if self.failure:
            raise self.failure


def online_drives(server):
    """IDs by path."""
    return {drive["path"]: drive["id"] for drive in server.json("status")["drives"] if drive["state"] == "online"}


def state_of(server, drive_id):
    return next(drive["state"] for drive in server.json("status")["drives"] if drive["id"] == drive_id)


def replace(server, *paths):
    before = online_drives(server)
    for path in paths:
        pull(path)
        path.mkdir()

    def all_new():
        now = online_drives(server)
        return all(now.get(str(path)) not in (None, before[str(path)]) for path in paths)

    wait_for(all_new, "the new drives to join")


def scribble(path, seed):
    """Overwrites a few runs of bytes in every file of a drive."""
    chance = random.Random(seed)
    for file in sorted(path.rglob("*")):
        try:
            size = file.stat().st_size if file.is_file() else 0
            for _ in range(4 if size else 0):
                with open(file, "r+b") as opened:
                    offset = chance.randrange(size)
                    opened.seek(offset)
                    opened.write(chance.randbytes(min(size - offset, chance.choice([1, 16, 600]))))
        except FileNotFoundError:
            continue  # the running store has removed it


def await_full_tolerance(server, tolerance=2):
    server.cli("repair", "wait")
    status = server.json("status")
    assert status["health"] == "ok", status
    assert list(status["tolerance"]) == [str(tolerance)], status
    return status
