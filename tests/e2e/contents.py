"""A bucket of objects of every shape, and a check that a store still has them."""
from harness import random_bytes

BUCKET = "kept"
# Empty, in the journal, one segment, and several.
SIZES = (0, 1, 5000, 16385, 300_000, (4 << 20) + 17)


def fill(server, label="first"):
    """Returns what it stored, by key."""
    s3 = server.s3()
    if label == "first":
        s3.create_bucket(Bucket=BUCKET)
    objects = {f"{label}/{size}": random_bytes(size, label) for size in SIZES}
    for key, body in objects.items():
        s3.put_object(Bucket=BUCKET, Key=key, Body=body)
    return objects


def listed(s3):
    pages = s3.get_paginator("list_objects_v2").paginate(Bucket=BUCKET)
    return {entry["Key"]: entry["Size"] for page in pages for entry in page.get("Contents", [])}


def read(s3, key):
    return s3.get_object(Bucket=BUCKET, Key=key)["Body"].read()


def check(server, objects):
    s3 = server.s3()
    assert listed(s3) == {key: len(body) for key, body in objects.items()}
    assert [key for key, body in objects.items() if read(s3, key) != body] == []
