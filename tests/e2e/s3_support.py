"""What the S3 tests share: a store with users, and requests that no SDK would send."""
import base64
import hashlib
import hmac
import http.client
import itertools
import json
import socket
from urllib.parse import urlsplit
from xml.etree import ElementTree

import pytest
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from botocore.exceptions import ClientError

from harness import ACCESS_KEY, SECRET_KEY

MIB = 1 << 20
MASTER_KEY = {"STREW_MASTER_KEY": "5e" * 32}
_numbers = itertools.count()


class User:
    def __init__(self, server, name, *flags):
        made = server.json("key", "add", name, *flags)
        self.name, self.id, self.key = name, made["id"], (made["access_key"], made["secret_key"])
        self.s3 = server.s3(*self.key)


def new_bucket(s3, **options):
    name = f"bucket-{next(_numbers)}"
    s3.create_bucket(Bucket=name, **options)
    return name


def read(s3, bucket, key, **options):
    return s3.get_object(Bucket=bucket, Key=key, **options)["Body"].read()


def keys_in(s3, bucket, **options):
    pages = s3.get_paginator("list_objects_v2").paginate(Bucket=bucket, **options)
    return [entry["Key"] for page in pages for entry in page.get("Contents", [])]


def error_of(call, *args, **options):
    """The S3 error that the call must fail with."""
    with pytest.raises(ClientError) as raised:
        call(*args, **options)
    return raised.value.response["Error"]


def code_of(call, *args, **options):
    return error_of(call, *args, **options)["Code"]


def code_in(answer):
    """Of a (status, headers, body)."""
    return ElementTree.fromstring(answer[2]).findtext("Code")


def upload_parts(s3, bucket, key, parts, begin=None, each=None):
    """Returns the arguments that complete the upload."""
    where = {"Bucket": bucket, "Key": key}
    where["UploadId"] = s3.create_multipart_upload(**where, **(begin or {}))["UploadId"]
    each = {**where, **(each or {})}
    listed = [{"PartNumber": number, "ETag": s3.upload_part(**each, PartNumber=number, Body=body)["ETag"]}
              for number, body in enumerate(parts, 1)]
    return {**where, "MultipartUpload": {"Parts": listed}}


def policy_for(bucket, action, principal="*", effect="Allow", key="*", **more):
    resources = [f"arn:aws:s3:::{bucket}", f"arn:aws:s3:::{bucket}/{key}"]
    return json.dumps({"Version": "2012-10-17", "Statement": [
        {"Effect": effect, "Principal": {"AWS": principal}, "Action": action, "Resource": resources, **more}]})


def b64(data):
    return base64.b64encode(data).decode()


class RawRequest:
    """A signed request on a socket of its own, whose body is sent by hand."""

    def __init__(self, server, method, target, headers=None, payload="UNSIGNED-PAYLOAD", receive_buffer=None):
        url = urlsplit(server.endpoint)
        headers = {"Host": url.netloc, "X-Amz-Content-SHA256": payload, **(headers or {})}
        self.signed = AWSRequest(method, server.endpoint + target, {name: str(text) for name, text in headers.items()})
        SigV4Auth(Credentials(ACCESS_KEY, SECRET_KEY), "s3", "us-east-1").add_auth(self.signed)
        lines = [f"{method} {target} HTTP/1.1", *(f"{name}: {value}" for name, value in self.signed.headers.items())]
        self.head = "\r\n".join([*lines, "", ""]).encode()
        self.socket = socket.socket()
        self.socket.settimeout(60)
        if receive_buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        self.socket.connect((url.hostname, url.port))
        self.socket.sendall(self.head)

    def send(self, data):
        self.socket.sendall(data)
        return self

    def answer(self):
        return answer_on(self.socket)

    def signed_chunks(self, chunks):
        """The aws-chunked body, with each signature chained from the request's."""
        stamp = self.signed.headers["X-Amz-Date"]
        scope = f"{stamp[:8]}/us-east-1/s3/aws4_request"
        key = f"AWS4{SECRET_KEY}".encode()
        for step in scope.split("/"):
            key = hmac.digest(key, step.encode(), "sha256")
        signature, body = self.signed.headers["Authorization"].rpartition("=")[2], b""
        for chunk in [*chunks, b""]:
            text = ["AWS4-HMAC-SHA256-PAYLOAD", stamp, scope, signature, hashlib.sha256().hexdigest(),
                    hashlib.sha256(chunk).hexdigest()]
            signature = hmac.digest(key, "\n".join(text).encode(), "sha256").hex()
            body += f"{len(chunk):x};chunk-signature={signature}\r\n".encode() + chunk + b"\r\n"
        return body


def connect(server):
    url = urlsplit(server.endpoint)
    return socket.create_connection((url.hostname, url.port), timeout=60)


def answer_on(connection):
    answer = http.client.HTTPResponse(connection)
    answer.begin()
    return answer.status, answer.headers, answer.read()


def http_chunks(body, size):
    pieces = [body[at:at + size] for at in range(0, len(body), size)]
    return b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in [*pieces, b""])


def form_body(fields, file):
    """Returns the body and headers of a browser's upload."""
    parts = [(f'name="{name}"', value.encode()) for name, value in fields.items()]
    parts.append(('name="file"; filename="photo.jpg"', file))
    body = b"".join(f"--edge\r\nContent-Disposition: form-data; {names}\r\n\r\n".encode() + value + b"\r\n"
                    for names, value in parts)
    return body + b"--edge--\r\n", {"Content-Type": "multipart/form-data; boundary=edge"}
