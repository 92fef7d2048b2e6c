"""What real clients send is taken as Amazon takes it, and answered in the details that they parse."""
import hashlib
from xml.etree import ElementTree

import pytest
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

from disk_faults import READS, DiskFaults
from harness import ACCESS_KEY, SECRET_KEY, random_bytes
from s3_support import MIB, b64, code_in, code_of, error_of, new_bucket, policy_for, read, upload_parts


@pytest.fixture
def s3(shared_store):
    return shared_store.s3()


@pytest.fixture
def bucket(s3):
    name = new_bucket(s3)
    s3.put_object(Bucket=name, Key="k", Body=b"content")
    return name


def elements(answer):
    return {element.tag: element.text for element in ElementTree.fromstring(answer[2])}


def test_unknown_parameters_and_headers_are_ignored_but_still_signed(shared_store, s3, bucket):
    assert shared_store.http("GET", "/?max-keys=1")[0] == 200
    for query in ("1699999999=", "download=", "v=3"):
        assert shared_store.http("GET", f"/{bucket}/k?{query}", headers={"X-Amz-Future": "1"})[2] == b"content"
    link = s3.generate_presigned_url("get_object", {"Bucket": bucket, "Key": "k"}).removeprefix(shared_store.endpoint)
    assert shared_store.http("GET", link, headers={"X-Amz-Cf-Id": "abc"}, signed=False)[0] == 200
    assert shared_store.http("GET", link, headers={"X-Amz-Future": "1"}, signed=False)[0] == 403
    assert code_in(shared_store.http("GET", link + "&download", signed=False)) == "SignatureDoesNotMatch"
    assert shared_store.http("PUT", f"/{bucket}/png?Content-Type=image%2Fpng", b"x")[0] == 200


def test_amazons_storage_classes_are_labels(s3, bucket):
    s3.put_object(Bucket=bucket, Key="cold", Body=b"x", StorageClass="GLACIER")
    s3.complete_multipart_upload(**upload_parts(s3, bucket, "parts", [b"x"], {"StorageClass": "STANDARD_IA"}))
    s3.copy_object(Bucket=bucket, Key="k", CopySource=f"{bucket}/k", StorageClass="REDUCED_REDUNDANCY")
    s3.copy_object(Bucket=bucket, Key="plain", CopySource=f"{bucket}/cold")
    assert {one["Key"]: one["StorageClass"] for one in s3.list_objects_v2(Bucket=bucket)["Contents"]} == {
        "cold": "GLACIER", "parts": "STANDARD_IA", "k": "REDUCED_REDUNDANCY", "plain": "STANDARD"}
    assert s3.head_object(Bucket=bucket, Key="parts")["StorageClass"] == "STANDARD_IA"
    assert read(s3, bucket, "cold") == b"x"
    assert code_of(s3.put_object, Bucket=bucket, Key="k", StorageClass="TYPO") == "InvalidStorageClass"


def test_settings_that_strew_lacks_read_as_unset_and_can_only_be_turned_off(s3, bucket):
    where = {"Bucket": bucket}
    assert "Status" not in s3.get_bucket_accelerate_configuration(**where)
    assert s3.get_bucket_request_payment(**where)["Payer"] == "BucketOwner"
    assert "LoggingEnabled" not in s3.get_bucket_logging(**where)
    assert list(s3.get_bucket_notification_configuration(**where)) == ["ResponseMetadata"]
    assert code_of(s3.get_bucket_replication, **where) == "ReplicationConfigurationNotFoundError"
    assert code_of(s3.get_bucket_website, **where) == "NoSuchWebsiteConfiguration"
    s3.put_bucket_accelerate_configuration(**where, AccelerateConfiguration={"Status": "Suspended"})
    s3.put_bucket_request_payment(**where, RequestPaymentConfiguration={"Payer": "BucketOwner"})
    s3.put_bucket_logging(**where, BucketLoggingStatus={})
    s3.put_bucket_notification_configuration(**where, NotificationConfiguration={})
    s3.delete_bucket_website(**where)
    s3.delete_bucket_replication(**where)
    assert code_of(s3.put_bucket_request_payment, **where,
                   RequestPaymentConfiguration={"Payer": "Requester"}) == "NotImplemented"
    assert code_of(s3.put_bucket_logging, **where, BucketLoggingStatus={
        "LoggingEnabled": {"TargetBucket": bucket, "TargetPrefix": ""}}) == "NotImplemented"
    assert read(s3, bucket, "k") == b"content"


def test_tags_at_creation_redirects_and_sha512_are_kept(shared_store, s3):
    tags = b"<Tags><Tag><Key>a</Key><Value>b</Value></Tag></Tags>"
    assert shared_store.http("PUT", "/tagged", b"<CreateBucketConfiguration>%s</CreateBucketConfiguration>" % tags)[0] \
        == 200
    assert s3.get_bucket_tagging(Bucket="tagged")["TagSet"] == [{"Key": "a", "Value": "b"}]
    s3.put_object(Bucket="tagged", Key="old", WebsiteRedirectLocation="/new")
    s3.copy_object(Bucket="tagged", Key="copy", CopySource="tagged/old")
    assert s3.head_object(Bucket="tagged", Key="old")["WebsiteRedirectLocation"] == "/new"
    assert "WebsiteRedirectLocation" not in s3.head_object(Bucket="tagged", Key="copy")
    summed = {"x-amz-checksum-sha512": b64(hashlib.sha512(b"x").digest())}
    assert code_in(shared_store.http("PUT", "/tagged/sum", b"y", summed)) == "BadDigest"
    assert shared_store.http("PUT", "/tagged/sum", b"x", summed)[0] == 200
    headers = shared_store.http("HEAD", "/tagged/sum", headers={"x-amz-checksum-mode": "ENABLED"})[1]
    assert headers["x-amz-checksum-sha512"] == summed["x-amz-checksum-sha512"]


def test_a_plus_in_a_copys_source_is_a_space(shared_store, s3, bucket):
    s3.put_object(Bucket=bucket, Key="a b", Body=b"space")
    s3.put_object(Bucket=bucket, Key="a+b", Body=b"plus")
    for source, body in [("a+b", b"space"), ("a%2Bb", b"plus")]:
        shared_store.http("PUT", f"/{bucket}/copy", headers={"x-amz-copy-source": f"{bucket}/{source}"})
        assert read(s3, bucket, "copy") == body


def test_errors_have_the_elements_that_clients_read(shared_store, s3, bucket):
    def said(method, target="/k", **headers):
        return elements(shared_store.http(method, f"/{bucket}{target}",
                                          headers={name.replace("_", "-"): text for name, text in headers.items()}))

    assert said("GET", Range="bytes=7-").items() >= {"ActualObjectSize": "7", "RangeRequested": "bytes=7-"}.items()
    assert said("GET", If_Match='"no"')["Condition"] == said("DELETE", If_Match='"no"')["Condition"] == "If-Match"
    assert said("PUT", If_None_Match="*")["Condition"] == "If-None-Match"
    assert said("PUT", "/copy", x_amz_copy_source=f"{bucket}/k",
                x_amz_copy_source_if_match='"no"')["Condition"] == "x-amz-copy-source-If-Match"
    assert said("PUT", "/copy", x_amz_copy_source=f"{bucket}/gone")["Key"] == "gone"
    assert said("GET", "/k?uploadId=0123456789abcdef")["UploadId"] == "0123456789abcdef"
    assert said("GET", "?max-keys=many")["ArgumentName"] == "max-keys"
    small = error_of(s3.complete_multipart_upload, **upload_parts(s3, bucket, "parts", [b"x", b"y"]))
    assert (small["ProposedSize"], small["MinSizeAllowed"], small["PartNumber"]) == ("1", str(5 * MIB), "1")
    wrong = elements(shared_store.http("GET", f"/{bucket}/k", key=(ACCESS_KEY, "not the secret")))
    assert wrong["CanonicalRequest"].startswith(f"GET\n/{bucket}/k\n")


def test_the_end_of_an_empty_object_is_all_of_it(shared_store, s3, bucket):
    s3.put_object(Bucket=bucket, Key="empty")
    assert shared_store.http("GET", f"/{bucket}/empty", headers={"Range": "bytes=-8"})[::2] == (200, b"")
    assert shared_store.http("GET", f"/{bucket}/empty", headers={"Range": "bytes=0-"})[0] == 416


@pytest.mark.parametrize("given", [None, "varies_by_storage_class"])
def test_a_lifecycle_reads_back_with_its_minimum_size(shared_store, bucket, given):
    name = "x-amz-transition-default-minimum-object-size"
    rules = (b"<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter/><Expiration><Days>9</Days></Expiration>"
             b"</Rule></LifecycleConfiguration>")
    assert shared_store.http("PUT", f"/{bucket}?lifecycle", rules, {name: given} if given else {})[0] == 200
    assert shared_store.http("GET", f"/{bucket}?lifecycle")[1][name] == (given or "all_storage_classes_128K")


def test_only_one_of_two_conditional_deletes_wins(shared_store, s3, bucket):
    claim = {"If-Match": s3.head_object(Bucket=bucket, Key="k")["ETag"]}
    assert [shared_store.http("DELETE", f"/{bucket}/k", headers=claim)[0] for _ in range(2)] == [204, 404]
    assert shared_store.http("DELETE", f"/{bucket}/k")[0] == 204


def test_a_copy_that_takes_long_still_names_its_version(servers):
    store = servers.store(start=False, drives=1, policy="1+0", args=["--memory", "256MiB"])
    faults = DiskFaults(store)
    s3 = store.start().s3()
    bucket = new_bucket(s3)
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    source = new_bucket(s3)  # within one bucket, no bytes would be read
    s3.put_object(Bucket=source, Key="k", Body=random_bytes(96 * MIB))
    faults.add(store.drives[0], READS, delay_ms=800)
    copied = s3.copy_object(Bucket=bucket, Key="copy", CopySource=f"{source}/k")
    faults.clear()
    assert copied["ResponseMetadata"]["HTTPHeaders"]["transfer-encoding"] == "chunked", "the copy was not slow"
    assert copied["VersionId"] == s3.head_object(Bucket=bucket, Key="copy")["VersionId"]


@pytest.mark.parametrize("signed_for, forwarded, status", [
    ("https://s3.example:8443", {"X-Forwarded-Host": "s3.example", "X-Forwarded-Port": "8443"}, 200),
    ("https://s3.example", {"Forwarded": "for=192.0.2.1;host=s3.example;proto=https"}, 200),
    ("https://s3.example/s3", {"X-Forwarded-Host": "s3.example", "X-Forwarded-Prefix": "/s3"}, 200),
    ("https://s3.example/other", {"X-Forwarded-Host": "s3.example", "X-Forwarded-Prefix": "/other"}, 403),
    ("https://other.localhost", {"X-Forwarded-Host": "other.localhost"}, 403),
])
def test_a_signature_holds_behind_a_proxy_unless_it_could_mean_another_bucket(shared_store, bucket, signed_for,
                                                                              forwarded, status):
    request = AWSRequest("GET", f"{signed_for}/{bucket}/k")
    S3SigV4Auth(Credentials(ACCESS_KEY, SECRET_KEY), "s3", "us-east-1").add_auth(request)
    assert shared_store.http("GET", f"/{bucket}/k", headers={**request.headers, **forwarded}, signed=False)[0] == status


@pytest.mark.parametrize("flags, status", [([], 403), (["--trusted-proxy", "127.0.0.0/8"], 200)])
def test_only_a_named_proxy_is_believed_about_the_client(servers, flags, status):
    store = servers.store(drives=1, policy="1+0", args=flags)
    s3 = store.s3()
    bucket = new_bucket(s3)
    condition = {"IpAddress": {"aws:SourceIp": "192.0.2.0/24"}, "Bool": {"aws:SecureTransport": "true"}}
    s3.put_bucket_policy(Bucket=bucket, Policy=policy_for(bucket, "s3:ListBucket", Condition=condition))
    said = {"X-Forwarded-For": "192.0.2.7", "X-Forwarded-Proto": "https"}
    assert store.http("GET", f"/{bucket}", headers=said, signed=False)[0] == status
