#include <algorithm>

#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/uploads.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/refusals.hpp"

namespace strew::s3::handlers {
namespace {

struct named_part {
  uint32_t number = 0;
  std::string etag;
  std::optional<checksum> sum{};
};

result<std::vector<named_part>> parse_part_list(const xml_element& root) {
  TRY_OK(root.allow({"Part*"}));
  if (root.children.empty()) return malformed_xml("it lists no part");
  std::vector<named_part> named;
  for (const auto& element : root.children) {
    const auto number = parse_number(element.word("PartNumber"));
    if (!number || element.find("ETag") == nullptr) return malformed_xml("a Part needs a PartNumber and an ETag");
    if (*number < 1 || *number > limits::parts)
      return refuse("InvalidArgument", fmt::format("PartNumber must be 1 to {}.", limits::parts));
    if (!named.empty() && *number <= named.back().number)
      return refuse("InvalidPartOrder", "The parts must be listed in rising order.");
    named.push_back({static_cast<uint32_t>(*number), std::string(unquoted(element.word("ETag")))});
    for (const auto& algorithm : checksum_algorithms()) {
      const auto value = element.word(algorithm.element);
      if (!value.empty()) named.back().sum = checksum{.algorithm = &algorithm, .value = std::string(value)};
    }
  }
  return named;
}

std::string md5_of_etags(const std::vector<named_part>& named) {
  hasher md5(hash_kind::md5);
  for (const auto& one : named) md5.add(from_hex(one.etag).value_or(""));
  return md5.finish();
}

/// Turns an upload and its client's list of parts into the object.
class assembly {
public:
  assembly(const request& asked, const object& upload, const object_cipher& cipher)
      : asked_(asked), cipher_(cipher), value_(upload) {}

  result<> take_parts(const std::vector<named_part>& named, std::vector<part> uploaded) {
    for (const auto& wanted : named) {
      const auto found = std::ranges::lower_bound(uploaded, wanted.number, {}, &part::number);
      const auto wrong = refuse(
          "InvalidPart", fmt::format("Part {} was not uploaded, or has another ETag or checksum.", wanted.number),
          {{"PartNumber", std::to_string(wanted.number)}, {"ETag", wanted.etag}});
      if (found == uploaded.end() || found->number != wanted.number) return wrong;
      if (shown_etag(found->etag, asked_.master()) != wanted.etag) return wrong;
      TRY(const auto sum, cipher_.stored_checksum(found->attributes));
      // Without the customer's key the stored value is hidden; it was checked when the part came.
      if (wanted.sum && (!sum || sum->algorithm != wanted.sum->algorithm ||
                         (!sum->value.empty() && sum->value != wanted.sum->value))) {
        return wrong;
      }
      if (found->size < limits::least_part_bytes && &wanted != &named.back()) {
        auto small = too_small(fmt::format("Part {} is under 5 MiB, which only the last may be.", wanted.number),
                               found->size, limits::least_part_bytes);
        std::ranges::copy(wrong.details, std::back_inserter(small.details));
        return small;
      }
      sums_.push_back(sum.value_or(checksum()));
      parts_.push_back(std::move(*found));
    }
    value_.size = 0;
    for (const auto& one : parts_) value_.size += one.size;
    value_.etag = cipher_.stored_etag(md5_of_etags(named), named.size());
    const auto* size = asked_.http.headers.find("x-amz-mp-object-size");
    if (size != nullptr && parse_number(*size) != value_.size) {
      return refuse("InvalidRequest", fmt::format("The parts have {} bytes, not x-amz-mp-object-size.", value_.size));
    }
    return done{};
  }

  /// Works out the object's checksum, and holds it to the one `given`.
  result<std::optional<checksum>> sum_up(const std::optional<checksum>& given) {
    TRY(auto sum, cipher_.stored_checksum(value_.attributes));
    if (!sum && !given) return sum;
    if (!sum)
      sum = checksum{.algorithm = given->algorithm,
                     .composite = given->value.find('-') != std::string::npos || !is_crc(given->algorithm->kind)};
    const auto type = asked_.http.headers.get("x-amz-checksum-type");
    if ((given && given->algorithm != sum->algorithm) || (!type.empty() && type != sum->type())) {
      return refuse("BadDigest", fmt::format("The upload's checksum is {} {}.", sum->type(), sum->algorithm->name));
    }
    std::vector<part_checksum> each;
    for (size_t index = 0; index < parts_.size(); ++index) {
      if (sums_[index].algorithm != sum->algorithm || sums_[index].value.empty()) {
        return refuse("InvalidRequest",
                      fmt::format("The object's checksum needs a {} of every part and, with SSE-C, the key.",
                                  sum->algorithm->name));
      }
      each.push_back({sums_[index].value, parts_[index].size});
    }
    sum->value = combine_checksums(*sum, each);
    if (given && given->value != sum->value && given->value != cut(sum->value, '-').first) {
      return refuse("BadDigest", fmt::format("The parts do not make the {} that was given.", sum->algorithm->name));
    }
    cipher_.store_checksum(value_.attributes, sum);
    return sum;
  }

  change finish(std::string_view upload) {
    set_attribute(value_.attributes, attribute_name::initiator, "");
    set_attribute(value_.attributes, attribute_name::initiated_with, "");
    set_attribute(value_.attributes, attribute_name::upload, upload);
    add_default_retention(asked_, value_);
    return {.kind = change_kind::complete_upload,
            .key = asked_.target.key,
            .upload = std::string(upload),
            .object = value_,
            .parts = std::move(parts_),
            .condition = write_condition(asked_)};
  }

  const object& value() const { return value_; }

private:
  const request& asked_;
  const object_cipher& cipher_;
  object value_;
  std::vector<part> parts_;
  std::vector<checksum> sums_;
};

result<response> completed(const request& asked, const object& value, const object_cipher& cipher,
                           const outcome& written) {
  TRY(const auto sum, cipher.stored_checksum(value.attributes));
  xml_writer out("CompleteMultipartUploadResult");
  out.add("Location", asked.url()).add("Bucket", asked.target.bucket).add("Key", asked.target.key);
  out.add("ETag", in_quotes(shown_etag(value.etag, asked.master())));
  add_checksum_elements(sum, true, out);
  auto made = xml_response(out.finish());
  made.headers.add_all(written_headers(asked, value, cipher, written));
  return made;
}

/// A client that lost the answer asks again. It gets the same one for as long as that object is the latest.
task<response> complete_again(request& asked, const std::vector<named_part>& named, error gone) {
  const open_object message{.bucket = asked.bucket.ref, .key = asked.target.key};
  const auto found = co_await asked.ask(message);
  if (found.is(errc::no_such_key)) co_return gone;
  if (!found) co_return found.error();
  const auto& value = found->object;
  const auto etag = fmt::format("{}-{}", to_hex(md5_of_etags(named)), named.size());
  if (attribute_of(value.attributes, attribute_name::upload) != asked.http.query.get("uploadId") ||
      shown_etag(value.etag, asked.master()) != etag) {
    co_return gone;
  }
  CO_TRY(const auto cipher, unlock_if_given(asked, value));
  co_return completed(asked, value, cipher, {.version = found->version, .modified = value.modified});
}

/// This request's checksum headers are about the object, not about its own body.
fields without_checksums(const fields& headers) {
  fields others;
  for (const auto& [name, value] : headers) {
    const bool is_value = std::ranges::count(checksum_algorithms(), name, &checksum_algorithm::header) > 0;
    if (!is_value && name != sdk_algorithm_header) others.add(name, value);
  }
  return others;
}

}  // namespace

task<response> complete_upload(request& asked) {
  auto found = co_await open_upload(asked, 0, limits::parts);
  if (!found && !found.is(errc::no_such_upload)) co_return found.error();
  CO_TRY(const auto given, given_checksum(asked.http.headers));
  asked.http.headers = without_checksums(asked.http.headers);
  CO_TRY(const auto root, co_await read_xml(asked, "CompleteMultipartUpload", limits::list_document_bytes));
  CO_TRY(const auto named, parse_part_list(root));
  if (!found) co_return co_await complete_again(asked, named, found.error());

  CO_TRY(const auto cipher, unlock_if_given(asked, found->upload));
  CO_OK(check_same_encryption(asked, cipher));
  assembly whole(asked, found->upload, cipher);
  CO_OK(whole.take_parts(named, std::move(found->parts)));
  CO_OK(whole.sum_up(given));
  auto what = whole.finish(asked.http.query.get("uploadId"));
  const std::string policy_name(asked.bucket.policy_name(found->upload.policy));
  const auto written = co_await asked.apply(std::move(what), policy_name);
  if (written.is(errc::no_such_upload)) co_return co_await complete_again(asked, named, written.error());
  if (!written) co_return written.error();
  co_return completed(asked, whole.value(), cipher, *written);
}

}  // namespace strew::s3::handlers
