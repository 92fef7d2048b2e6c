"""Objects in the console: uploading, finding, previewing, sharing and deleting."""
import itertools
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone
from urllib.parse import parse_qs, urlsplit

import pytest

from browser import HOST
from harness import random_bytes

NUMBERS = itertools.count()


@pytest.fixture
def s3(shared_store):
    return shared_store.s3()


@pytest.fixture
def bucket(s3):
    name = f"bucket-{next(NUMBERS)}"
    s3.create_bucket(Bucket=name)
    return name


def contents(s3, bucket):
    return {one["Key"]: s3.get_object(Bucket=bucket, Key=one["Key"])["Body"].read()
            for one in s3.list_objects_v2(Bucket=bucket).get("Contents", [])}


def test_an_object_is_uploaded_inspected_downloaded_and_deleted(browser, shared_store, s3, bucket, tmp_path):
    name = "ü (1)+.bin"
    (tmp_path / name).write_bytes(body := random_bytes(300_000))
    browser.sign_in(shared_store, view="objects", bucket=bucket)
    browser.upload(tmp_path / name)
    browser.click("Download", beside=name)
    assert contents(s3, bucket) == {name: body}
    assert browser.saved(name).read_bytes() == body
    browser.click(name)
    browser.sees("300,000 bytes", "There is no preview")
    browser.click("Where its slices lie")
    browser.sees("at 4+2: it survives 2 more drive failures", *map(str, shared_store.drives))

    shared_store.http("PUT", f"/{bucket}/up/../x", b"meant")
    shared_store.http("PUT", f"/{bucket}/x", b"not meant")
    for label in (bucket, "up/", "../", "x"):
        browser.click(label)
    browser.sees("\nmeant")
    browser.click("Delete")
    browser.agree("Delete")
    browser.sees("There is no such object now")
    assert set(contents(s3, bucket)) == {"x", name}


def test_nothing_is_overwritten_without_a_question(browser, shared_store, s3, bucket, tmp_path):
    for name in "abcde":
        (tmp_path / name).write_bytes(b"new")
        if name != "b":
            s3.put_object(Bucket=bucket, Key=name, Body=b"old")
    browser.sign_in(shared_store, view="objects", bucket=bucket)
    browser.upload(*(tmp_path / name for name in "abcde"))
    browser.sees("Replace a?")
    browser.agree("Skip")
    browser.sees("Replace c?")
    browser.click("Do the same for the other files")
    browser.agree("Replace")
    browser.sees("Uploaded 4 files, and skipped 1")
    assert contents(s3, bucket) == {"a": b"old", **dict.fromkeys("bcde", b"new")}


def test_a_folder_is_uploaded_by_choosing_or_dropping_it_and_a_large_file_in_parts(
        browser, shared_store, s3, bucket, tmp_path):
    (tmp_path / "tree/deep").mkdir(parents=True)
    (tmp_path / "tree/deep/small.txt").write_bytes(b"small")
    browser.sign_in(shared_store, view="objects", bucket=bucket)
    box = browser.find("main .card").rect
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.command("Input.dispatchDragEvent", type=kind, x=box["x"] + 9, y=box["y"] + 9,
                        data={"items": [], "files": [str(tmp_path / "tree")], "dragOperationsMask": 1})
    browser.sees("Uploaded 1 file")

    (tmp_path / "tree/large.mp4").write_bytes(large := random_bytes((32 << 20) + 5))
    browser.click("New folder")
    browser.fill("Name", "new")
    browser.agree("Open it")
    browser.sees("There is nothing here")
    browser.find("input[webkitdirectory]").send_keys(str(tmp_path / "tree"))
    browser.sees("Uploaded 2 files")
    assert contents(s3, bucket) == {"tree/deep/small.txt": b"small", "new/tree/deep/small.txt": b"small",
                                    "new/tree/large.mp4": large}
    stored = s3.head_object(Bucket=bucket, Key="new/tree/large.mp4")
    assert stored["ETag"].endswith('-2"') and stored["ContentType"] == "video/mp4"


def test_an_upload_that_is_refused_says_why_and_leaves_nothing_open(browser, shared_store, s3, bucket, tmp_path):
    shared_store.cli("bucket", "set", bucket, "--quota", "1MiB")
    (tmp_path / "large").write_bytes(bytes(33 << 20))
    browser.sign_in(shared_store, view="objects", bucket=bucket)
    browser.upload(tmp_path / "large")
    browser.sees("It did not finish. The bucket's quota is used up")
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=bucket)


def test_a_large_folder_is_paged_searched_and_deleted(browser, shared_store, s3, bucket):
    keys = [f"many/{n:04}" for n in range(1010)]
    keys[199] += "/inside"  # so that a page ends with a folder
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(lambda key: shared_store.http("PUT", f"/{bucket}/{key}"), [*keys, "many-more"]))

    def names():
        browser.text()
        return browser.run("return [...document.querySelectorAll('tbody a')].map((one) => one.textContent)")

    browser.sign_in(shared_store, view="objects", bucket=bucket, prefix="many/")
    assert names() == ["0199/"] + [f"{n:04}" for n in range(199)]
    for label, first in [("Next page", 200), ("Next page", 400), ("Previous page", 200)]:
        browser.click(label)
        assert names() == [f"{n:04}" for n in range(first, first + 200)]
    browser.click(bucket)
    browser.fill("Search by prefix", "many/100")
    browser.click("Search")
    assert names() == [f"{n:04}" for n in range(1000, 1010)]
    for label in (bucket, "Select many/", "Delete"):
        browser.click(label)
    browser.agree("Delete")
    browser.sees("Deleted 1,010 objects")
    assert set(contents(s3, bucket)) == {"many-more"}


def test_several_are_downloaded_as_a_zip_file_and_deleted(browser, shared_store, s3, bucket):
    chosen = {"ä & <b>": b"one", "sub/two": random_bytes(70_000), "sub/../../out": b"three", "sub/ \r\x01": b"odd"}
    for key, body in {**chosen, "left": b"stays"}.items():
        s3.put_object(Bucket=bucket, Key=key, Body=body)
    browser.sign_in(shared_store, view="objects", bucket=bucket)
    for label in ("Select all", "Select left", "Download"):
        browser.click(label)
    with zipfile.ZipFile(browser.saved(f"{bucket}.zip")) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == {
            key.replace("..", "_"): body for key, body in chosen.items()}
    browser.click("Delete")
    browser.sees("Delete 1 object and 1 folder?")
    browser.agree("Delete")
    browser.sees("Deleted 4 objects")
    assert contents(s3, bucket) == {"left": b"stays"}


def test_previews_and_stored_pages_cannot_run_script_as_the_console(browser, shared_store, s3, bucket):
    script = "<script>document.documentElement.append('origin ' + origin)</script>"
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" width="33" height="20">{script}</svg>'
    for key, kind, body in [("page", "text/html", f"<body>{script}"), ("drawing", "image/svg+xml", svg),
                            ("untyped.svg", "binary/octet-stream", svg), ("paper", "application/pdf", "%PDF-1.4"),
                            ("liar", "image/png", script), ("long", "text/plain", "é" * 100_000)]:
        s3.put_object(Bucket=bucket, Key=key, ContentType=kind, Body=body, ACL="public-read")
    browser.sign_in(shared_store)
    for key, text in [("page", script), ("paper", "A PDF can run script"), ("liar", "cannot show it"),
                      ("long", "These are the first 128.0 KiB"), ("drawing", "Preview"), ("untyped.svg", "Preview")]:
        browser.go(view="object", bucket=bucket, key=key)
        browser.sees(text)
        if text == "Preview":
            browser.until(lambda: browser.find("img.preview").get_property("naturalWidth") == 33, "the image")
        assert browser.run("return frames.length + document.querySelectorAll('main :is(script, svg)').length") == 0
    source = urlsplit(browser.find("img.preview").get_property("src"))
    headers = shared_store.http("GET", f"{source.path}?{source.query}", b"", {"Host": source.netloc}, signed=False)[1]
    assert headers["Content-Disposition"] == "attachment"
    browser.open(shared_store, f"/{bucket}/page")
    assert "origin null" in browser.run("return document.documentElement.textContent")


def test_a_share_link_lasts_as_chosen_whatever_the_browsers_clock_and_session(browser, shared_store, s3, bucket):
    s3.put_object(Bucket=bucket, Key="a b+c", Body=b"shared")
    key = shared_store.json("key", "add", "sharer", "--allow", f"{bucket}:read", "--expires", "5d")
    browser.open(shared_store, f"/-/console#view=objects&bucket={bucket}")
    browser.run("const real = Date.now; Date.now = () => real() - 3 * 3600 * 1000")
    earliest = datetime.now(timezone.utc)
    browser.submit_key(key["access_key"], key["secret_key"])
    browser.click("Share")
    for days, refusal in [(8, "7 days at most"), (6, "Your key expires at")]:
        browser.fill("The link works for", days)
        browser.click("Make the link")
        browser.sees(refusal)
    browser.fill("The link works for", 4)
    browser.agree("Make the link")
    link = urlsplit(browser.value("Link"))
    browser.click("Copy")
    browser.agree("Close")
    browser.click("Sign out")

    terms = parse_qs(link.query)
    assert link.hostname == HOST and terms["X-Amz-Expires"] == [str(4 * 86400)]
    assert (earliest - datetime.strptime(terms["X-Amz-Date"][0], "%Y%m%dT%H%M%S%z")).total_seconds() < 600
    assert shared_store.http("GET", f"{link.path}?{link.query}", b"", {"Host": link.netloc}, False)[2] == b"shared"


def test_versions_are_shown_restored_and_deleted(browser, shared_store, s3, bucket):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    first, second = (s3.put_object(Bucket=bucket, Key="k", Body=body)["VersionId"] for body in (b"first", b"second"))
    neighbour = s3.put_object(Bucket=bucket, Key="k2", Body=b"")["VersionId"]
    s3.delete_object(Bucket=bucket, Key="k")
    browser.sign_in(shared_store, view="objects", bucket=bucket)
    browser.click("Show versions")
    browser.click("k", beside=first)
    browser.sees("\nfirst", f"Version {first}")
    assert neighbour not in browser.text()
    browser.click("Back to the present")
    browser.click("Delete", beside="delete marker")
    browser.agree("Delete")
    browser.sees("\nsecond")
    browser.click("Restore", beside=first)
    browser.agree("Restore")
    browser.sees("\nfirst")
    browser.click("Delete", beside=second)
    browser.agree("Delete")
    left = s3.list_object_versions(Bucket=bucket)
    assert [one["Size"] for one in left["Versions"]] == [5, 5, 0] and "DeleteMarkers" not in left
