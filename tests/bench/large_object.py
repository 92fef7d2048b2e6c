#!/usr/bin/python3
"""Sends one large object in a single PUT, reads it back, and reports the server's peak memory and the disk used.

    /usr/bin/python3 tests/bench/large_object.py build/strew
"""
import http.client
import os
import sys

from scratch import MIB, disk_use, parser_for, peak_memory, report, scratch_store


def blocks(noise, count):
    return (number.to_bytes(8, "little") + noise[8:] for number in range(count))


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--mib", type=int, default=5120, help="the object's size (default: 5 GiB)")
    options = parser.parse_args()
    noise = os.urandom(MIB)
    with scratch_store(options) as store:
        s3 = store.s3()
        s3.create_bucket(Bucket="bench")
        put, get = (s3.generate_presigned_url(operation, {"Bucket": "bench", "Key": "large"})
                    .removeprefix(store.endpoint) for operation in ("put_object", "get_object"))
        connection = http.client.HTTPConnection(store.listen)
        connection.request("PUT", put, blocks(noise, options.mib), {"Content-Length": str(options.mib * MIB)})
        answer = connection.getresponse()
        assert answer.read() == b"" and answer.status == 200
        connection.request("GET", get)
        answer = connection.getresponse()
        assert all(answer.read(MIB) == block for block in blocks(noise, options.mib)) and answer.read() == b""
        return report([("peak memory, MiB", peak_memory(store) / MIB, "at most", 256),
                       ("disk use / (size * n/k)", disk_use(store) / (options.mib * MIB * 1.5), "at most", 1.05)])


if __name__ == "__main__":
    sys.exit(main())
