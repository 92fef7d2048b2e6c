"""A stored fixture's manifest: requests, and what the store that was archived answered to each.

An archive has `data/`, which holds the drives, and `manifest.json`. Old archives are never rewritten, so keep reading
this form. A later version may add to an answer, but may not change or drop anything in it.
"""
import hashlib
import json
from xml.etree import ElementTree

from harness import ACCESS_KEY, SECRET_KEY

STORED_HEADERS = ("etag", "last-modified", "expires", "cache-control", "content-", "x-amz-", "access-control-")
PASSING_HEADERS = ("x-amz-request-id", "x-amz-id-2", "content-security-policy")


def digest(body):
    return f"{len(body)} bytes, SHA-256 {hashlib.sha256(body).hexdigest()}"


def xml_value(element):
    children = {}
    for child in element:
        children.setdefault(child.tag.rpartition("}")[2], []).append(xml_value(child))
    return children or element.text or ""


def ask(server, request):
    """`request` has a `target`, and may have `headers`, a `key` (null for none), a `method` and `object`."""
    key = request.get("key", (ACCESS_KEY, SECRET_KEY))
    status, headers, body = server.http(request.get("method", "GET"), request["target"], b"", request.get("headers"),
                                        signed=key is not None, key=key)
    if status >= 300:
        return {"status": status, "code": xml_value(ElementTree.fromstring(body))["Code"][0]}
    if request.get("object"):
        stored = {name: value for name, value in ((name.lower(), value) for name, value in headers.items())
                  if name.startswith(STORED_HEADERS) and name not in PASSING_HEADERS}
        return {"status": status, "headers": stored, "body": digest(body)}
    return {"status": status, "body": xml_value(ElementTree.fromstring(body)) if body[:1] == b"<" else json.loads(body)}


def differences(got, expected, where):
    if isinstance(expected, dict) and isinstance(got, dict):
        for name, value in expected.items():
            yield from differences(got.get(name), value, f"{where} {name}")
    elif isinstance(expected, list) and isinstance(got, list) and len(got) == len(expected):
        for number, pair in enumerate(zip(got, expected)):
            yield from differences(*pair, f"{where}[{number}]")
    elif got != expected:
        yield f"{where} is {got!r:.300}, and was {expected!r:.300}"


def changed_answers(server, manifest):
    return [line for request, answer in manifest["answers"]
            for line in differences(ask(server, request), answer, request["target"])]
