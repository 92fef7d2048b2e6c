#include <algorithm>
#include <cctype>
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/attributes.hpp"
#include "actors/gateway/protocol/checksums.hpp"
#include "actors/gateway/s3/routes.hpp"

namespace strew::s3 {
namespace {

// These lists follow Amazon's API model. A word may end in `*`.

/// Parameters that name an operation.
constexpr std::string_view object_operations =
    "acl annotation attributes legal-hold renameObject restore retention select tagging torrent uploadId uploads";
constexpr std::string_view bucket_operations =
    "abac accelerate analytics cors delete encryption intelligent-tiering inventory lifecycle list-type location "
    "logging metadataAnnotationTable metadataConfiguration metadataInventoryTable metadataJournalTable metadataTable "
    "metrics notification object-lock ownershipControls policy policyStatus publicAccessBlock replication "
    "requestPayment session versioning versions website";
/// A write that ignored one of these would change something other than what was meant, or with less protection.
constexpr std::string_view binding_parameters = "annotationName append partNumber versionId";
constexpr std::string_view binding_headers =
    "content-range if-* x-amz-if-* x-amz-object-if-* x-amz-copy-source-range x-amz-mfa x-amz-rename-source* "
    "x-amz-write-offset-bytes x-amz-checksum-* x-amz-object-lock-* x-amz-server-side-encryption-*";
/// Those among them that are built, or that only tune what is not. A write to which one does not apply ignores it.
constexpr std::string_view known_protections =
    "x-amz-checksum-algorithm x-amz-checksum-mode x-amz-checksum-type x-amz-object-lock-legal-hold "
    "x-amz-object-lock-mode x-amz-object-lock-retain-until-date x-amz-server-side-encryption-bucket-key-enabled "
    "x-amz-server-side-encryption-customer-*";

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

bool lists_in_any_case(std::string_view words, std::string_view name) {
  return any_word(words, [&](std::string_view word) { return equal_ignoring_case(word, name); });
}

bool is_selected(const route& one, const http_request& head) {
  return !any_word(one.selectors, [&](std::string_view word) {
    return !(word.starts_with("x-amz-") ? head.headers : head.query).has(word);
  });
}

bool only_reads(const route& taken) {
  return taken.method == "GET" || taken.method == "HEAD";
}

/// An operation that S3 gains later will be a parameter without a value, and SDKs will name it in x-id.
bool may_be_new_operation(const route& taken, std::string_view name, std::string_view value) {
  if (name == "x-id") return value != taken.name;
  const bool is_word = !name.empty() && std::isalpha(static_cast<unsigned char>(name.front())) != 0;
  return is_word && value.empty() && !equal_ignoring_case(name.substr(0, 2), "x-") && !is_signing_parameter(name) &&
         !is_kept_header(lower_case(name));
}

bool may_ignore(const route& taken, std::string_view name, std::string_view value) {
  if (only_reads(taken)) {
    return !lists(object_operations, name) && (taken.on == scope::object || !lists(bucket_operations, name));
  }
  const auto among = [&](std::string_view words) { return lists_in_any_case(words, name); };
  if (among(object_operations) || among(bucket_operations) || among(binding_parameters)) return false;
  const bool plain = taken.selectors.empty() || taken.selectors.starts_with("x-amz-");
  return !plain || !may_be_new_operation(taken, name, value);
}

bool is_known_protection(std::string_view name) {
  return lists(known_protections, name) ||
         std::ranges::count(checksum_algorithms(), name, &checksum_algorithm::header) > 0;
}

error unimplemented(const route& taken, std::string_view kind, const std::string& name) {
  return refuse("NotImplemented",
                fmt::format("The {} {} is not implemented for {} on this resource.", kind, name, taken.method),
                {{kind == "header" ? "Header" : "ArgumentName", name}});
}

}  // namespace

result<> check_headers(const route& taken, const fields& headers) {
  if (only_reads(taken)) return done{};
  for (const auto& [name, value] : headers) {
    if (lists(taken.honours, name)) {
      if (split_list(value, ',').empty()) return invalid_argument(name, value, name + " is empty.");
    } else if (!value.empty() && lists(binding_headers, name) && !is_known_protection(name)) {
      return unimplemented(taken, "header", name);
    }
  }
  return done{};
}

result<const route*> find_route(std::span<const route> table, const http_request& head, scope on) {
  for (const auto& one : table) {
    if (one.on != on || one.method != head.method || !is_selected(one, head)) continue;
    for (const auto& [name, value] : head.query) {
      const bool is_condition = !only_reads(one) && equal_ignoring_case(name.substr(0, 3), "if-");
      if (!is_condition && (lists(one.selectors, name) || lists(one.honours, name))) continue;
      if (is_condition || !may_ignore(one, name, value)) return unimplemented(one, "parameter", name);
    }
    TRY_OK(check_headers(one, head.headers));
    return &one;
  }
  for (const auto& [name, value] : head.query) {
    if (name.starts_with("x-") || is_signing_parameter(name)) continue;
    return refuse("NotImplemented", fmt::format("{} with the parameter {} is not implemented.", head.method, name));
  }
  constexpr std::array kinds{"SERVICE", "BUCKET", "OBJECT"};
  return refuse("MethodNotAllowed", head.method + " cannot be used on this resource.",
                {{"Method", head.method}, {"ResourceType", kinds.at(static_cast<size_t>(on))}});
}

}  // namespace strew::s3
