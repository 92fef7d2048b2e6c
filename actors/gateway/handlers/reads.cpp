#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/objects.hpp"
#include "actors/gateway/handlers/uploads.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/conditions.hpp"

namespace strew::s3::handlers {
namespace {

/// Which of an object's bytes a GET wants.
struct selection {
  byte_range range;
  bool partial = false;
  const part* whole_part = nullptr;
};

result<selection> select_part(const request& asked) {
  if (asked.http.headers.has("range")) return refuse("InvalidRequest", "Ask for a Range or a partNumber, not both.");
  TRY(const uint32_t number, part_number_of(asked));
  const auto& parts = asked.object.parts;
  if (const size_t count = std::max<size_t>(parts.size(), 1); number > count) {
    return refuse("InvalidPart", "The object has no part of that number.",
                  {{"PartNumberRequested", std::to_string(number)}, {"ActualPartCount", std::to_string(count)}});
  }
  if (parts.empty()) return selection{{0, asked.object.object.size}, asked.object.object.size > 0};
  // Parts are counted as they lie, whatever numbers they were uploaded under.
  selection chosen{{0, parts[number - 1].size}, parts[number - 1].size > 0, &parts[number - 1]};
  for (uint32_t index = 0; index + 1 < number; ++index) chosen.range.offset += parts[index].size;
  return chosen;
}

result<selection> select_bytes(request& asked, std::string_view etag) {
  if (asked.http.query.has("partNumber")) return select_part(asked);
  const auto& value = asked.object.object;
  const auto* header = asked.http.headers.find("range");
  if (header == nullptr || !range_applies(asked.http.headers, etag, value.modified)) return selection{{0, value.size}};
  const auto range = parse_range(*header, value.size);
  if (!range) {
    asked.reply_headers.add("Content-Range", fmt::format("bytes */{}", value.size));
    return range.error();
  }
  return selection{range->value_or(byte_range{0, value.size}), range->has_value()};
}

result<> add_content_headers(const request& asked, fields& headers) {
  constexpr std::string_view override_prefix = "response-";
  for (const auto& one : asked.object.object.attributes) {
    if (is_kept_header(one.name)) headers.add(one.name, one.value);
  }
  for (const auto& [parameter, value] : asked.http.query) {
    if (!parameter.starts_with(override_prefix)) continue;
    const auto name = parameter.substr(override_prefix.size());
    if (!is_kept_header(name) || name.starts_with("x-amz-")) continue;
    if (asked.caller.anonymous())
      return refuse("InvalidRequest", "Only a signed request may override response headers.");
    if (!is_header_value(value))
      return refuse("InvalidArgument", parameter + " has characters that a header cannot have.");
    headers.set(name, value);
  }
  if (!headers.has("content-type")) headers.add("content-type", "binary/octet-stream");
  // Without a host name of its own, a stored page would share its origin, and so its storage, with the console.
  // Browsers do not show a sandboxed PDF, and give one no such access anyway.
  if (!asked.target.in_host && headers.get("content-type") != "application/pdf") {
    headers.add("Content-Security-Policy", "sandbox allow-scripts allow-forms allow-popups allow-downloads");
  }
  return done{};
}

/// Tags and locks have permissions of their own.
void add_guarded_headers(const request& asked, fields& headers) {
  const auto& value = asked.object.object;
  const auto may = [&](permission wanted) { return require(asked, wanted, subject_of(asked)).ok(); };
  if (const auto tags = tags_of(value); !tags.empty() && may({"GetObjectTagging", holders::either_owner})) {
    headers.add("x-amz-tagging-count", std::to_string(tags.size()));
  }
  if (!value.lock) return;
  if (value.lock->mode != retention::none && may({"GetObjectRetention"})) {
    headers.add("x-amz-object-lock-mode", name_of(value.lock->mode));
    headers.add("x-amz-object-lock-retain-until-date", iso_date(value.lock->until));
  }
  if (may({"GetObjectLegalHold"})) headers.add("x-amz-object-lock-legal-hold", value.lock->legal_hold ? "ON" : "OFF");
}

/// A client checks the bytes that it gets against this, so it must be of just those.
result<> add_selected_checksum(const request& asked, const object_cipher& cipher, const selection& chosen,
                               fields& headers) {
  const auto& value = asked.object.object;
  TRY(auto sum, cipher.stored_checksum(value.attributes));
  if (sum && chosen.whole_part != nullptr) {
    TRY(const auto of_part, cipher.stored_checksum(chosen.whole_part->attributes));
    sum->value = of_part ? of_part->value : "";
  } else if (chosen.range.length != value.size) {
    return done{};
  }
  add_checksum_headers(sum, headers);
  return done{};
}

result<> add_object_headers(const request& asked, const object_cipher& cipher, const selection& chosen,
                            fields& headers) {
  const auto& value = asked.object.object;
  headers.add("Accept-Ranges", "bytes");
  if (chosen.partial) {
    headers.add("Content-Range",
                fmt::format("bytes {}-{}/{}", chosen.range.offset, chosen.range.end() - 1, value.size));
  }
  if (chosen.whole_part != nullptr) headers.add("x-amz-mp-parts-count", std::to_string(asked.object.parts.size()));
  const auto storage_class = asked.bucket.storage_class(value);
  if (storage_class != asked.bucket.policy_name({})) headers.add("x-amz-storage-class", storage_class);
  // Without this, clients would wait for it to be restored.
  if (storage_class == "GLACIER" || storage_class == "DEEP_ARCHIVE")
    headers.add("x-amz-restore", R"(ongoing-request="false")");
  if (asked.object.latest) add_expiry_header(asked, value, headers);
  cipher.describe(headers);
  add_guarded_headers(asked, headers);
  if (equal_ignoring_case(asked.http.headers.get("x-amz-checksum-mode"), "ENABLED")) {
    TRY_OK(add_selected_checksum(asked, cipher, chosen, headers));
  }
  return done{};
}

result<> add_object_parts(const request& asked, const object_cipher& cipher, xml_writer& out) {
  const auto& headers = asked.http.headers;
  const auto most =
      headers.has("x-amz-max-parts") ? parse_number(headers.get("x-amz-max-parts")) : limits::page_entries;
  const auto after =
      headers.has("x-amz-part-number-marker") ? parse_number(headers.get("x-amz-part-number-marker")) : 0;
  if (!most || !after)
    return refuse("InvalidArgument", "x-amz-max-parts and x-amz-part-number-marker must be numbers.");
  const auto& parts = asked.object.parts;
  const uint64_t first = std::min<uint64_t>(*after, parts.size());
  const uint64_t end = std::min<uint64_t>(first + std::min<uint64_t>(*most, limits::page_entries), parts.size());
  out.open("ObjectParts").add_number("PartsCount", parts.size()).add_number("PartNumberMarker", *after);
  out.add_number("NextPartNumberMarker", end).add_number("MaxParts", *most).add_flag("IsTruncated", end < parts.size());
  TRY(const auto whole, cipher.stored_checksum(asked.object.object.attributes));
  for (uint64_t index = first; index < end; ++index) {
    TRY(const auto sum, cipher.stored_checksum(parts[index].attributes));
    out.open("Part").add_number("PartNumber", index + 1).add_number("Size", parts[index].size);
    if (whole) add_checksum_elements(sum, false, out);
    out.close();
  }
  out.close();
  return done{};
}

}  // namespace

task<response> get_object(request& asked) {
  constexpr size_t usual_headers = 12;
  auto how_much = asked.http.query.has("partNumber") ? detail::parts : detail::head;
  if (asked.http.method == "GET") how_much = detail::body;
  CO_OK(co_await open_named_object(asked, how_much));
  const auto& value = asked.object.object;
  if (const auto* wanted = asked.http.headers.find("x-amz-server-side-encryption")) {
    co_return invalid_argument("x-amz-server-side-encryption", *wanted,
                               "Only a write takes x-amz-server-side-encryption.");
  }
  CO_TRY(const auto cipher, object_cipher::unlock(value, asked.http.headers, customer_key_headers, asked.master()));
  const auto etag = shown_etag(value.etag, asked.master());
  const auto fresh = judge_conditions(asked.http.headers, "", etag, value.modified);
  if (!fresh.unmet.empty() && !fresh.not_modified) co_return failed_condition(fresh.unmet);

  response made;
  made.headers.reserve(usual_headers);
  made.headers.add("ETag", in_quotes(etag));
  made.headers.add("Last-Modified", http_date(value.modified));
  add_version_header(asked, asked.object.version, made.headers);
  CO_OK(add_content_headers(asked, made.headers));
  if (fresh.not_modified) {
    made.status = 304;
    co_return made;
  }
  CO_TRY(const auto chosen, select_bytes(asked, etag));
  CO_OK(add_object_headers(asked, cipher, chosen, made.headers));
  made.status = chosen.partial ? 206 : 200;
  made.length = chosen.range.length;
  if (asked.http.method == "GET") {
    CO_TRY(made.stream, object_reader::open(asked.loop.self, asked.budget(), asked.object, cipher, chosen.range));
  }
  co_return made;
}

task<response> get_attributes(request& asked) {
  CO_OK(co_await open_named_object(asked, detail::parts));
  if (judge(asked, {"GetObjectAttributes"}, subject_of(asked)) == verdict::denied) co_return access_denied();
  const auto& value = asked.object.object;
  CO_TRY(const auto cipher, object_cipher::unlock(value, asked.http.headers, customer_key_headers, asked.master()));
  auto wanted = split_list(asked.http.headers.get("x-amz-object-attributes"), ',');
  if (wanted.empty()) co_return refuse("InvalidRequest", "x-amz-object-attributes must name the attributes to get.");
  const auto take = [&](std::string_view name) { return std::erase(wanted, name) > 0; };

  xml_writer out("GetObjectAttributesResponse");
  if (take("ETag")) out.add("ETag", shown_etag(value.etag, asked.master()));
  CO_TRY(const auto sum, cipher.stored_checksum(value.attributes));
  if (take("Checksum") && sum) {
    add_checksum_elements(sum, true, out.open("Checksum"));
    out.close();
  }
  if (take("ObjectParts") && !asked.object.parts.empty()) CO_OK(add_object_parts(asked, cipher, out));
  if (take("StorageClass")) out.add("StorageClass", asked.bucket.storage_class(value));
  if (take("ObjectSize")) out.add_number("ObjectSize", value.size);
  if (!wanted.empty())
    co_return refuse("InvalidArgument", fmt::format("An object has no attribute {}.", wanted.front()));

  auto made = xml_response(out.finish());
  made.headers.add("Last-Modified", http_date(value.modified));
  add_version_header(asked, asked.object.version, made.headers);
  co_return made;
}

}  // namespace strew::s3::handlers
