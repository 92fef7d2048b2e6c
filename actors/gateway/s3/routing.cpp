#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/routes.hpp"

namespace strew::s3 {
namespace {

constexpr std::string_view amz_prefix = "x-amz-";

/// These describe the request itself or its body, or change nothing here: nobody is billed, and nothing is archived.
constexpr std::string_view common_headers =
    "date content-sha256 decoded-content-length trailer sdk-checksum-algorithm checksum-crc32 checksum-crc32c "
    "checksum-crc64nvme checksum-sha1 checksum-sha256 expected-bucket-owner user-agent api-version request-payer te";

template <class Test>
bool any_word(std::string_view words, Test test) {
  while (!words.empty()) {
    const auto [word, rest] = cut(words, ' ');
    if (test(word)) return true;
    words = rest;
  }
  return false;
}

bool lists(std::string_view words, std::string_view name) {
  return any_word(words, [&](std::string_view word) {
    return word.ends_with('*') ? name.starts_with(word.substr(0, word.size() - 1)) : name == word;
  });
}

bool is_selected(const route& one, const http_request& head) {
  return !any_word(one.selectors, [&](std::string_view word) {
    return !(word.starts_with(amz_prefix) ? head.headers : head.query).has(word);
  });
}

bool understands(const route& taken, std::string_view name, std::string_view value) {
  // SDKs name the operation in x-id, and S3 reserves the rest of x- for its users' logs.
  if (lists(taken.selectors, name) || lists(taken.parameters, name) || is_signing_parameter(name) ||
      name.starts_with("x-")) {
    return true;
  }
  // Web pages add such things as ?v=3 to the address of an object, to get past caches.
  const bool plain_read =
      taken.on == scope::object && taken.selectors.empty() && (taken.method == "GET" || taken.method == "HEAD");
  return plain_read && !value.empty() && !is_subresource(name);
}

error unimplemented(const route& taken, std::string_view kind, std::string_view name) {
  return refuse("NotImplemented",
                fmt::format("The {} {} is not implemented for {} on this resource.", kind, name, taken.method));
}

}  // namespace

result<> check_headers(const route& taken, const fields& headers) {
  const bool reads = taken.method == "GET" || taken.method == "HEAD";
  for (const auto& [name, value] : headers) {
    if (name.starts_with(amz_prefix)) {
      const auto rest = std::string_view(name).substr(amz_prefix.size());
      if (!lists(common_headers, rest) && !lists(taken.headers, rest)) return unimplemented(taken, "header", name);
    } else if (!reads && (name.starts_with("if-") || name == "content-range") && !lists(taken.headers, name)) {
      return unimplemented(taken, "header", name);
    } else if (!reads && name.starts_with("if-") && split_list(value, ',').empty()) {
      return refuse("InvalidArgument", name + " names no ETag.");
    }
  }
  return done{};
}

result<const route*> find_route(const http_request& head, scope on) {
  for (const auto& one : s3_routes()) {
    if (one.on != on || one.method != head.method || !is_selected(one, head)) continue;
    for (const auto& [name, value] : head.query) {
      if (!understands(one, name, value)) return unimplemented(one, "parameter", name);
    }
    TRY_OK(check_headers(one, head.headers));
    return &one;
  }
  if (head.query.empty()) return refuse("MethodNotAllowed", head.method + " cannot be used on this resource.");
  return refuse("NotImplemented",
                fmt::format("{} with the parameter {} is not implemented.", head.method, head.query.begin()->first));
}

}  // namespace strew::s3
