#include "actors/gateway/s3/routes.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

namespace {

std::string routed(const char* method, std::string_view target, fields headers = {}) {
  const auto head = request_for(method, target, std::move(headers));
  const auto found = find_route(head, locate("", head.path, {}).key.empty() ? scope::bucket : scope::object);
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
       {"/b?website", "/b?acl", "/b?versioning", "/b/k?acl", "/b/k?retention", "/b/k?tagging&uploadId=1"}) {
    CHECK(routed("DELETE", target) == "NotImplemented");
  }
  for (const auto* target :
       {"/b?replication", "/b/k?renameObject", "/b/k?partNumber=1", "/b/k?versionId=1", "/b/k?a=1"}) {
    CHECK(routed("PUT", target) == "NotImplemented");
  }
  for (const auto* name : {"x-amz-write-offset-bytes", "x-amz-website-redirect-location", "x-amz-checksum-md5",
                           "x-amz-server-side-encryption-aws-kms-key-id", "if-unmodified-since", "content-range"}) {
    CHECK(routed("PUT", "/b/k", {{name, "1"}}) == "NotImplemented");
  }
  CHECK(routed("GET", "/b/k?torrent") == "NotImplemented");
  CHECK(routed("POST", "/b/k?restore") == "NotImplemented");
  CHECK(routed("PATCH", "/b/k") == "MethodNotAllowed");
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
