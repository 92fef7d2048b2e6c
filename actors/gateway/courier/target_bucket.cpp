#include "actors/gateway/courier/target_bucket.hpp"

#include <algorithm>

#include "actors/gateway/auth/sigv4.hpp"
#include "actors/gateway/courier/feed_session.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/xml.hpp"
#include "actors/gateway/s3/feed_secrets.hpp"
#include "codec/digest.hpp"

namespace strew::s3 {
namespace {

constexpr unsigned tries_of_a_call = 3;
constexpr duration first_retry_after = 100ms;
/// A try that met with silence is not repeated at once.
constexpr duration quick_failure = 10s;
constexpr duration slow_call_patience = 2min;
constexpr duration longest_quiet = 5s;
constexpr uint64_t longest_retry_after_seconds = 30;
/// A thousand keys of 1,024 bytes, each byte escaped, and what is said of them.
constexpr size_t most_listing_bytes = 4 * limits::mib;
constexpr unsigned most_empty_listings = 10'000;

std::string code_in(const http_reply& reply) {
  const auto document = parse_xml(reply.body, "Error");
  return document ? std::string(document->word("Code")) : "";
}

bool throttles(const http_reply& reply) {
  return reply.status == 503 || reply.status == 429;
}

/// CompleteMultipartUpload may send 200 first, and fail then.
bool fails_late(const target_call& wanted, const http_reply& reply) {
  return wanted.method == "POST" && reply.succeeded() && !code_in(reply).empty();
}

bool may_pass(const http_reply& reply) {
  return (reply.status >= 500 && reply.status != 501 && reply.status != 507) || reply.status == 429 ||
         reply.status == 408 || (reply.status == 400 && code_in(reply) == "RequestTimeout");
}

bool concerns_all_keys(const http_reply& reply, std::string_view code) {
  constexpr std::array codes{"AuthorizationHeaderMalformed",
                             "InvalidAccessKeyId",
                             "NoSuchBucket",
                             "OperationAborted",
                             "QuotaExceeded",
                             "RequestTimeTooSkewed",
                             "XMinioAdminBucketQuotaExceeded"};
  return may_pass(reply) || reply.status / 100 == 3 || reply.status == 401 || reply.status == 507 ||
         std::ranges::find(codes, code) != codes.end();
}

task<buffer> bytes_of_document(std::string_view text) {
  co_return buffer::copy_of(text);
}

result<target_listing> parse_listing(const xml_element& root, const std::string& after) {
  target_listing page;
  TRY(page.more, root.flag("IsTruncated"));
  const bool encoded = root.word("EncodingType") == "url";
  for (const xml_element& entry : root.children) {
    if (entry.name != "Contents") continue;
    const auto* spelt = entry.find("Key");
    if (spelt == nullptr) return malformed_xml("an entry has no key");
    auto key = encoded ? decode_component(spelt->text) : spelt->text;
    if (!key || *key <= (page.keys.empty() ? after : page.keys.back()))
      return malformed_xml("its keys are not in order");
    page.keys.push_back(std::move(*key));
  }
  return page;
}

}  // namespace

result<> target_bucket::look_up_remote() {
  const auto known = context_.self.node().board().map();
  if (known->map.version == map_version_) return done{};
  const remote_entry* found = known->names.remote(mirror_.remote);
  if (found == nullptr) return fail(errc::io, fmt::format("there is no remote {}; add it again", mirror_.remote));
  TRY(address_, parse_web_address(found->url));
  TRY(secret_, secret_of(*found, context_.master()));
  remote_ = *found;
  signing_key_ = {};
  map_version_ = known->map.version;
  return done{};
}

// A body is not hashed for the signature. Its Content-MD5 is signed, and the target checks that.
result<http_call> target_bucket::signed_call(const target_call& wanted) {
  TRY_OK(look_up_remote());
  const auto timestamp = compact_date(context_.self.node().world().wall());
  const auto payload =
      wanted.body ? std::string(unsigned_payload) : to_hex(hash_of(hash_kind::sha256, wanted.document));
  http_request head{.method = wanted.method, .query = wanted.query, .headers = wanted.headers};
  head.headers.add_all({{"host", address_.host}, {"x-amz-content-sha256", payload}, {"x-amz-date", timestamp}});
  if (!wanted.document.empty()) head.headers.add("content-md5", to_base64(hash_of(hash_kind::md5, wanted.document)));
  head.headers.sort();
  v4_claim claim{.scope = fmt::format("{:.8}/{}/s3/aws4_request", timestamp, remote_.region), .timestamp = timestamp};
  for (const auto& [name, value] : head.headers) {
    if (!is_header_name(name) || !is_header_value(value))
      return fail(errc::denied, "its metadata does not fit in headers");
    claim.signed_headers.append(claim.signed_headers.empty() ? "" : ";").append(name);
  }
  if (signing_key_.second != claim.scope) signing_key_ = {v4_signing_key(secret_, claim.scope), claim.scope};
  const auto path = encode_path("/" + mirror_.bucket + (wanted.key.empty() ? "" : "/" + wanted.key));
  const auto signature = v4_signature(head, claim, {path, address_.host, payload}, signing_key_.first);
  head.headers.add("authorization", fmt::format("{} Credential={}/{}, SignedHeaders={}, Signature={}", v4_algorithm,
                                                remote_.access_key, claim.scope, claim.signed_headers, signature));

  http_call made{wanted.method, address_.origin() + path, std::move(head.headers), wanted.document.size()};
  if (!wanted.query.empty()) made.url += "?" + format_query(wanted.query);
  made.body = [&wanted] { return bytes_of_document(wanted.document); };
  if (wanted.body) {
    made.size = wanted.size;
    made.body = [this, source = wanted.body()] { return paced(source); };
  }
  made.most_reply_bytes = wanted.most_reply_bytes;
  if (wanted.slow) made.patience = slow_call_patience;
  return made;
}

size_t target_bucket::step_bytes() const {
  constexpr uint64_t steps_in_a_second = 16;
  return mirror_.limit == 0 ? SIZE_MAX : std::max<uint64_t>(mirror_.limit / steps_in_a_second, 1);
}

task<buffer> target_bucket::paced(body_source source) {
  // What the pauses overshoot may be made up for.
  constexpr duration slack = 50ms;
  auto& self = context_.self;
  CO_TRY(auto bytes, co_await source());
  if (mirror_.limit != 0) {
    const std::chrono::duration<double> cost(static_cast<double>(bytes.size()) / static_cast<double>(mirror_.limit));
    paid_until_ = std::max(paid_until_, self.now() - slack) + std::chrono::duration_cast<duration>(cost);
    if (paid_until_ > self.now()) CO_OK(co_await self.sleep(paid_until_ - self.now()));
  }
  if (watching_.stopped && watching_.stopped()) co_return session_stopped();
  co_return bytes;
}

/// Calls that were under way together count as one.
void target_bucket::note_throttling(const http_reply& reply, instant began) {
  if (began < throttled_at_) return;
  if (!throttles(reply)) {
    quiet_for_ /= 2;
    return;
  }
  throttled_at_ = context_.self.now();
  quiet_for_ = std::clamp(2 * quiet_for_, first_retry_after, longest_quiet);
  const auto asked = std::min(parse_number(reply.headers.get("retry-after")).value_or(0), longest_retry_after_seconds);
  quiet_until_ = throttled_at_ + std::max<duration>(quiet_for_, std::chrono::seconds(asked));
}

task<http_reply> target_bucket::call(target_call wanted) {
  auto& self = context_.self;
  if (!may_hold(wanted.key)) co_return http_reply{400};
  for (unsigned tried = 1;; ++tried) {
    while (self.now() < quiet_until_) CO_OK(co_await self.sleep(quiet_until_ - self.now()));
    CO_TRY(auto request, signed_call(wanted));
    const instant began = self.now();
    auto reply = co_await context_.agent.send(self, std::move(request));
    if (reply && fails_late(wanted, *reply)) reply->status = 500;
    if (wanted.visible && watching_.wrote)
      watching_.wrote(wanted.key, reply ? reply->status >= 500 && may_pass(*reply) : reply.is(errc::timeout));
    if (reply) note_throttling(*reply, began);
    if (reply ? !may_pass(*reply) : !reply.is(errc::timeout) && !reply.is(errc::unavailable)) co_return reply;
    const bool last = tried == tries_of_a_call || (reply.is(errc::timeout) && self.now() - began > quick_failure);
    if (last && reply) co_return reply;
    if (last) co_return fail(errc::unavailable, fmt::format("{}: {}", address_.origin(), reply.error().message));
    const duration pause = first_retry_after * tried * tried;
    const duration jitter(self.random().below(static_cast<uint64_t>(pause.count())));
    CO_OK(co_await self.sleep(pause + jitter));
  }
}

task<http_reply> target_bucket::demand(target_call wanted) {
  CO_TRY(auto reply, co_await call(std::move(wanted)));
  if (!reply.succeeded()) co_return refusal_in(reply);
  co_return reply;
}

error target_bucket::refusal_in(const http_reply& reply) const {
  auto text = fmt::format("the target answered {}", reply.status);
  std::string code;
  if (const auto document = parse_xml(reply.body, "Error")) {
    code = document->word("Code");
    text += fmt::format(" {}: {}", excerpt_of(code, 60), excerpt_of(document->word("Message"), 200));
  }
  if (reply.status / 100 == 3) text += "; redirects are not followed";
  if (const auto region = reply.headers.get("x-amz-bucket-region"); !region.empty() && region != remote_.region)
    text += fmt::format("; its region is {}", excerpt_of(region, 40));
  return fail(concerns_all_keys(reply, code) ? errc::unavailable : errc::denied, std::move(text));
}

task<target_identity> target_bucket::probe() {
  target_call wanted{.method = "HEAD", .headers = {{std::string(via_header), format_via({}, source_)}}};
  CO_TRY(const auto reply, co_await call(std::move(wanted)));
  if (reply.succeeded()) {
    keeps_slashes_ = reply.headers.has(identity_header) || reply.headers.get("server") == "AmazonS3";
    co_return parse_identity(reply.headers.get(identity_header));
  }
  if (reply.status == 404)
    co_return fail(errc::not_found,
                   fmt::format("{} has no bucket {}; make it there", address_.origin(), mirror_.bucket));
  const auto* advice = reply.status == 403 ? "; check the remote's key, and that it may list the bucket" : "";
  co_return fail(errc::unavailable, refusal_in(reply).message + advice);
}

task<target_listing> target_bucket::list(std::string after) {
  target_call wanted{
      .method = "GET", .query = {{"list-type", "2"}, {"encoding-type", "url"}}, .most_reply_bytes = most_listing_bytes};
  if (!after.empty()) wanted.query.add("start-after", after);
  // A page that is cut short may be empty, as where it ran over delete markers.
  for (unsigned pages = 0; pages < most_empty_listings; ++pages) {
    CO_TRY(const auto reply, co_await demand(wanted));
    const auto root = parse_xml(reply.body, "ListBucketResult");
    auto page = root ? parse_listing(*root, after) : root.error();
    if (!page) co_return fail(errc::unavailable, "the target's listing cannot be used. " + page.error().message);
    if (!page->more || !page->keys.empty()) co_return page;
    if (root->word("NextContinuationToken").empty()) break;
    wanted.query.set("continuation-token", root->word("NextContinuationToken"));
  }
  co_return fail(errc::unavailable, "the target's listing gets no further");
}

}  // namespace strew::s3
