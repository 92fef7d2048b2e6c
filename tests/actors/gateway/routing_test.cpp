#include "actors/gateway/dispatch/route_table.hpp"
#include "actors/gateway/s3/key_shares.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

namespace {

std::string routed(const char* method, std::string_view target, fields headers = {}) {
  const auto head = request_for(method, target, std::move(headers));
  const auto found =
      find_route(s3_routes(), head, locate("", head.path, {}).key.empty() ? scope::bucket : scope::object);
  return found ? std::string((*found)->name) : fault_name_of(found);
}

}  // namespace

TEST_CASE("selectors pick the operation") {
  CHECK(routed("PUT", "/b/k?x-id=PutObject") == "PutObject");
  CHECK(routed("PUT", "/b/k", {{"x-amz-copy-source", "a/b"}}) == "CopyObject");
  CHECK(routed("PUT", "/b/k?uploadId=1&partNumber=1", {{"x-amz-copy-source", "a/b"}}) == "UploadPartCopy");
  CHECK(routed("GET", "/b?list-type=2&prefix=a") == "ListObjectsV2");
  CHECK(routed("GET", "/b/k?v=3") == "GetObject");
}

TEST_CASE("what is not understood never falls through to another operation") {
  for (const auto* target :
       {"/b?acl", "/b?versioning", "/b?frobnicate", "/b/k?acl", "/b/k?retention", "/b/k?annotation",
        "/b/k?tagging&uploadId=1", "/b/k?versionid=1", "/b/k?x-id=DeleteObjectSomething"}) {
    CHECK(routed("DELETE", target) == "NotImplemented");
  }
  for (const auto* target :
       {"/b?replication", "/b?website", "/b/k?renameObject", "/b/k?partNumber=1", "/b/k?versionId=1", "/b/k?encryption",
        "/b/k?frobnicate", "/b/k?frobnicate=", "/b/k?if-none-match=*", "/b/k?uploadid=1&partnumber=1"}) {
    CHECK(routed("PUT", target) == "NotImplemented");
  }
  for (const auto* name :
       {"x-amz-write-offset-bytes", "x-amz-rename-source", "x-amz-checksum-xxhash64", "x-amz-object-lock-future",
        "x-amz-server-side-encryption-aws-kms-key-id", "if-unmodified-since", "content-range"}) {
    CHECK(routed("PUT", "/b/k", {{name, "1"}}) == "NotImplemented");
  }
  CHECK(routed("PUT", "/b/k?tagging", {{"if-match", "1"}}) == "NotImplemented");
  CHECK(routed("GET", "/b/k?torrent") == "NotImplemented");
  CHECK(routed("GET", "/b?session") == "NotImplemented");
  CHECK(routed("POST", "/b/k?restore") == "NotImplemented");
  CHECK(routed("PATCH", "/b/k") == "MethodNotAllowed");
}

TEST_CASE("what names no operation and asks for no protection is ignored") {
  for (const auto* target : {"/b/k?1699999999", "/b/k?download", "/b/k?session=1", "/b/k?response-x=1"}) {
    CHECK(routed("GET", target, {{"x-amz-cf-id", "1"}}) == "GetObject");
  }
  for (const auto* target : {"/b/k?Content-Type=image/png", "/b/k?1699999999", "/b/k?x-trace"}) {
    CHECK(routed("PUT", target, {{"x-amz-future", "1"}, {"x-amz-mfa", ""}}) == "PutObject");
  }
  CHECK(routed("GET", "/b?list-type=2&metadata=true") == "ListObjectsV2");
  CHECK(routed("POST", "/b/k?uploads", {{"x-amz-metadata-directive", "COPY"}}) == "CreateMultipartUpload");
}

TEST_CASE("one key can take only its share of the memory, and of the connections") {
  key_shares shares(memory_plan(), 8);
  std::list<seat> seats;
  for (int count = 0; count < 6; ++count) must(seats.emplace_back(shares).take("greedy"));
  seat other(shares);
  CHECK(fault_name_of(other.take("greedy")) == "SlowDown");
  must(other.take("modest"));
  {
    std::vector<allowance> held;
    auto& budget = seats.front().budget();
    for (auto next = budget.admit_download(UINT64_MAX); next; next = budget.admit_download(UINT64_MAX)) {
      held.push_back(std::move(*next));
    }
    CHECK(other.budget().admit_download(UINT64_MAX).ok());
    CHECK(other.budget().admit_small(100'000).ok());
  }
  seats.pop_back();
  CHECK(other.take("greedy").ok());
}

TEST_CASE("SigV2 covers every parameter that picks an operation") {
  for (const auto& one : s3_routes()) {
    const auto selector = one.selectors.substr(0, one.selectors.find(' '));
    INFO(one.name);
    // ListObjectsV2 needs the same permission as the listing without it, and old clients do not sign it.
    CHECK((selector.empty() || selector == "list-type" || selector.starts_with("x-amz-") || is_subresource(selector)));
  }
}

TEST_CASE("as memory is spent downloads take smaller steps, then get SlowDown, and all comes back") {
  const memory_plan plan;
  body_budget budget(plan);
  std::vector<allowance> held;
  size_t memory = 0;
  for (auto next = budget.admit_download(UINT64_MAX); next; next = budget.admit_download(UINT64_MAX)) {
    memory += next->segment_bytes * next->depth;
    held.push_back(std::move(*next));
  }
  CHECK(held.size() > 400);
  CHECK(memory <= plan.downloads + plan.small_transfers);
  CHECK(held.back().segment_bytes == body_budget::small_body_bytes);
  CHECK(fault_name_of(budget.admit_download(UINT64_MAX)) == "SlowDown");
  held.clear();
  CHECK(must(budget.admit_download(UINT64_MAX)).segment_bytes == 16 * limits::mib);
}

TEST_CASE("a bucket setting of a newer release is refused") {
  CHECK(parse_bucket_config({.name = "b", .settings = {{"future", "1"}}}).is(errc::newer_format));
}
