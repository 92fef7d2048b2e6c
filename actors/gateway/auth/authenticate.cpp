#include "actors/gateway/auth/authenticate.hpp"

#include <algorithm>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/forwarding.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

constexpr std::array<std::string_view, 7> v4_parameters{
    "X-Amz-Algorithm", "X-Amz-Credential",    "X-Amz-Date",          "X-Amz-Expires",
    "X-Amz-Signature", "X-Amz-SignedHeaders", "X-Amz-Content-Sha256"};
/// boto repeats the last two in a URL although they must be sent as headers.
constexpr std::array<std::string_view, 5> v2_parameters{"AWSAccessKeyId", "Expires", "Signature", "content-md5",
                                                        "content-type"};

template <class Claim>
result<claim> as_claim(result<Claim> read) {
  if (!read) return read.error();
  return claim(std::move(*read));
}

result<> lift_parameters(http_request& request) {
  for (const auto& [given, value] : request.query) {
    auto name = lower_case(given);
    if (!name.starts_with("x-amz-") || std::ranges::find(v4_parameters, given) != v4_parameters.end()) continue;
    // The JavaScript SDK presigns an upload with the CRC of no bytes, whatever will be sent.
    if (name == "x-amz-checksum-crc32" && value == "AAAAAA==") continue;
    if (!is_header_name(name) || !is_header_value(value)) {
      return refuse("InvalidArgument", "An x-amz- query parameter has characters that a header cannot have.");
    }
    // The headers as they were sent have already been checked, the date among them.
    const auto* sent = request.headers.find(name);
    if (name == "x-amz-date" || (sent != nullptr && *sent != value)) {
      return refuse("InvalidArgument", "The query parameter " + name + " cannot replace a header.");
    }
    request.headers.set(name, value);
  }
  return done{};
}

result<std::string_view> signed_payload_hash(const v4_claim& made, const http_request& request) {
  if (made.presigned) {
    const auto given = request.query.get("X-Amz-Content-Sha256");
    if (!given.empty()) return given;
    const bool in_header = made.signed_headers.find("x-amz-content-sha256") != std::string::npos;
    return in_header ? request.headers.get("x-amz-content-sha256") : unsigned_payload;
  }
  if (const auto* given = request.headers.find("x-amz-content-sha256")) return *given;
  if (!request.has_body()) return empty_payload;
  return refuse("InvalidRequest", "A signed body needs the header x-amz-content-sha256; UNSIGNED-PAYLOAD will do.");
}

/// What a proxy took off the path, if that is too short to be a bucket's name: /s3.
std::string stripped_prefix(const fields& headers) {
  const auto parts = split_list(headers.get("x-forwarded-prefix"), '/');
  const bool usable = parts.size() == 1 && parts[0].size() <= 2 &&
                      parts[0].find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789") == std::string_view::npos;
  return usable ? std::string("/").append(parts[0]) : "";
}

result<> verify_v4(const v4_claim& made, access_key& key, const http_request& request, const resource& target,
                   std::span<const std::string> domains) {
  TRY_OK(check_v4_coverage(request, made));
  TRY(const auto payload_hash, signed_payload_hash(made, request));
  const auto canonical = encode_path(request.path);
  const auto signed_for = [&](std::string_view host, const std::string& prefix) {
    const auto with = [&](const std::string& path) {
      const auto right = v4_signature(request, made, {prefix + path, host, payload_hash}, key.signing_key(made.scope));
      return equal_secrets(right, made.signature);
    };
    // Some clients sign the path just as they send it. Both spellings name the same key.
    return with(canonical) || (request.raw_path != canonical && with(request.raw_path));
  };
  if (signed_for(request.headers.get("host"), "")) return done{};
  // A proxy may have changed the host or the path. The original counts only if it cannot have meant anything else.
  auto hosts = earlier_hosts(request.headers);
  const auto prefix = target.in_host ? "" : stripped_prefix(request.headers);
  if (!prefix.empty()) hosts.emplace_back(request.headers.get("host"));
  for (const auto& host : hosts) {
    if (bucket_in_host(host, domains) != (target.in_host ? target.bucket : "")) continue;
    if (signed_for(host, "") || (!prefix.empty() && signed_for(host, prefix))) return done{};
  }
  auto wrong = wrong_signature(made.access_key, made.signature);
  const auto asked = v4_canonical_request(request, made, {canonical, request.headers.get("host"), payload_hash});
  wrong.details.emplace_back("StringToSign", v4_string_to_sign(made, asked));
  // Clients log errors, so one must not hold their secrets.
  const auto lower = lower_case(asked);
  if (lower.find(token_header) == std::string::npos && lower.find("customer-key") == std::string::npos) {
    wrong.details.emplace_back("CanonicalRequest", asked);
  }
  return wrong;
}

result<> verify_v2(const v2_claim& made, const access_key& key, const http_request& request, const resource& target) {
  const auto with = [&](const std::string& path) {
    return equal_secrets(v2_signature(request, made, path, key.secret()), made.signature);
  };
  const auto path = target.in_host ? "/" + target.bucket + request.raw_path : request.raw_path;
  const bool bare_bucket = !target.bucket.empty() && target.key.empty() && !path.ends_with('/');
  if (with(path) || (bare_bucket && with(path + "/"))) return done{};
  return wrong_signature(made.access_key, made.signature);
}

result<payload_terms> terms_for(std::string_view hash, const v4_claim* made, access_key* key) {
  if (hash.empty() || hash == unsigned_payload) return payload_terms{};
  if (hash == "STREAMING-UNSIGNED-PAYLOAD-TRAILER") return payload_terms{.aws_chunked = true};
  if (hash == "STREAMING-AWS4-HMAC-SHA256-PAYLOAD" || hash == "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER") {
    if (made == nullptr) return refuse("InvalidRequest", "Signed chunks need a request signed with SigV4.");
    return payload_terms{
        .aws_chunked = true,
        .signing = chunk_signing{key->signing_key(made->scope), made->timestamp, made->scope, made->signature}};
  }
  if (hash.starts_with("STREAMING-")) return refuse("NotImplemented", std::string(hash) + " is not implemented.");
  auto raw = from_hex(hash);
  if (!raw || raw->size() != hash_bytes(hash_kind::sha256)) {
    return refuse("InvalidArgument",
                  "x-amz-content-sha256 must be a SHA-256 in hex, UNSIGNED-PAYLOAD, or STREAMING-*.");
  }
  return payload_terms{.sha256 = std::move(*raw)};
}

}  // namespace

const std::string& access_key::signing_key(const std::string& scope) {
  if (scope != scope_) {
    signing_key_ = v4_signing_key(secret_, scope);
    scope_ = scope;
  }
  return signing_key_;
}

error wrong_signature(const std::string& access_key, const std::string& signature) {
  return refuse("SignatureDoesNotMatch",
                "The request does not match its signature. Check the secret key, and that a proxy passes the Host "
                "header and the path on unchanged.",
                {{"AWSAccessKeyId", access_key}, {"SignatureProvided", signature}});
}

std::string_view claimed_token(const http_request& request) {
  for (const auto& [name, value] : request.query) {
    if (equal_ignoring_case(name, token_header)) return value;
  }
  return request.headers.get(token_header);
}

std::string_view claimed_payload(const claim& made, const http_request& request) {
  if (const auto* v4 = std::get_if<v4_claim>(&made)) {
    const auto hash = signed_payload_hash(*v4, request);
    return hash && !hash->empty() ? *hash : unsigned_payload;
  }
  const auto* given = request.headers.find("x-amz-content-sha256");
  if (given != nullptr && !given->empty()) return *given;
  return claimed_key(made) == nullptr ? "" : unsigned_payload;
}

bool is_signing_parameter(std::string_view name) {
  return equal_ignoring_case(name.substr(0, 6), "x-amz-") ||
         std::ranges::find(v2_parameters, name) != v2_parameters.end();
}

result<claim> read_claim(const http_request& request, wall_time now) {
  const auto header = request.headers.get("authorization");
  const bool v4_url = request.query.has("X-Amz-Algorithm") || request.query.has("X-Amz-Credential");
  const bool v2_url = request.query.has("AWSAccessKeyId");
  if (header.empty() ? v4_url && v2_url : v4_url || v2_url) {
    return refuse("InvalidArgument", "A request may be signed in only one way.");
  }
  if (v4_url) return as_claim(read_v4_query(request, now));
  if (v2_url) return as_claim(read_v2_query(request, now));
  if (header.empty()) return claim();
  const auto scheme = cut(header, ' ').first;
  if (scheme == v4_algorithm) return as_claim(read_v4_header(request, now));
  if (scheme == "AWS") return as_claim(read_v2_header(request, now));
  if (scheme.starts_with("AWS4-")) return refuse("NotImplemented", "Only AWS4-HMAC-SHA256 is implemented.");
  return refuse("InvalidArgument", "Authorization must use AWS4-HMAC-SHA256 or AWS.");
}

const std::string* claimed_key(const claim& made) {
  if (const auto* v4 = std::get_if<v4_claim>(&made)) return &v4->access_key;
  const auto* v2 = std::get_if<v2_claim>(&made);
  return v2 == nullptr ? nullptr : &v2->access_key;
}

result<payload_terms> verify_claim(const claim& made, access_key* key, http_request& request, const resource& target,
                                   std::span<const std::string> domains) {
  // SigV4 signs the lifted values as parameters, and SigV2 as headers.
  const auto* v4 = std::get_if<v4_claim>(&made);
  if (v4 != nullptr) TRY_OK(verify_v4(*v4, *key, request, target, domains));
  TRY_OK(lift_parameters(request));
  if (const auto* v2 = std::get_if<v2_claim>(&made)) TRY_OK(verify_v2(*v2, *key, request, target));

  const auto in_url = request.query.get("X-Amz-Content-Sha256");
  const bool url_binds = !in_url.empty() && in_url != unsigned_payload && v4 != nullptr && v4->presigned;
  return terms_for(url_binds ? in_url : request.headers.get("x-amz-content-sha256"), v4, key);
}

}  // namespace strew::s3
