#include "actors/gateway/transfer/object_cipher.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

// An envelope is its format, who holds the outer key, and the sealed data key.
constexpr char envelope_format = 1;
constexpr char held_by_store = 'M';
constexpr char held_by_customer = 'C';
constexpr std::string_view envelope_purpose = "data key";
constexpr std::string_view checksum_purpose = "checksum";
/// Starts a stored ETag or checksum that is not the real one.
constexpr char hidden_mark = '~';

struct customer_key {
  std::string bytes;
  std::string md5;
};

result<std::optional<customer_key>> read_customer_key(const fields& headers, std::string_view prefix) {
  if (std::ranges::none_of(headers, [&](const auto& header) { return header.first.starts_with(prefix); })) {
    return std::nullopt;
  }
  const auto header = [&](std::string_view name) { return headers.get(std::string(prefix).append(name)); };
  if (!header("algorithm").empty() && header("algorithm") != "AES256") {
    return refuse("InvalidEncryptionAlgorithmError", "The only algorithm for a customer's key is AES256.");
  }
  customer_key key{from_base64(header("key")).value_or(""), std::string(header("key-md5"))};
  if (header("algorithm").empty() || key.bytes.size() != encryption_key_bytes ||
      to_base64(hash_of(hash_kind::md5, key.bytes)) != key.md5) {
    return refuse("InvalidArgument", fmt::format("SSE-C needs {0}algorithm, {0}key with 32 bytes in base64, and a "
                                                 "matching {0}key-MD5.",
                                                 prefix));
  }
  return key;
}

/// From the first master key, whatever has come since: equal ETags must stay equal where they are stored.
std::string etag_key_of(const master_key& master) {
  return derive_key(master.known.front(), "etag", "");
}

/// Changes the digest of `HEX` or `HEX-PARTS`. Anything else stays as it is.
template <class Change>
std::string change_digest(std::string_view etag, const master_key& master, Change change) {
  const auto hex = cut(etag, '-').first;
  const auto digest = from_hex(hex);
  if (!master || !digest || digest->size() != hash_bytes(hash_kind::md5)) return std::string(etag);
  return to_hex(change(etag_key_of(master), *digest)).append(etag.substr(hex.size()));
}

}  // namespace

error no_master_key() {
  return refuse("InvalidRequest", "SSE-S3 needs a master key, and this node has none; start it with STREW_MASTER_KEY.");
}

std::string shown_etag(std::string_view stored, const master_key& master) {
  return stored.starts_with(hidden_mark) ? change_digest(stored.substr(1), master, unmask_digest) : std::string(stored);
}

std::string masked_etag(std::string_view shown, const master_key& master) {
  return hidden_mark + change_digest(shown, master, mask_digest);
}

result<object_cipher> object_cipher::choose(const fields& headers, bool by_default, const master_key& master) {
  TRY(const auto customer, read_customer_key(headers, customer_key_headers));
  const auto* asked = headers.find("x-amz-server-side-encryption");
  if (asked != nullptr && customer) return refuse("InvalidArgument", "Ask for SSE-S3 or SSE-C, not both.");
  if (asked != nullptr && asked->starts_with("aws:"))
    return refuse("NotImplemented", "SSE-KMS is not implemented; use AES256.");
  if (asked != nullptr && *asked != "AES256")
    return refuse("InvalidArgument", "x-amz-server-side-encryption must be AES256.");

  object_cipher made;
  if (!customer && asked == nullptr && !by_default) return made;
  if (!customer && !master)
    return master.given.empty() ? no_master_key() : master.unavailable("SSE-S3 needs the master key");
  made.data_key_ = secure_random(encryption_key_bytes);
  made.envelope_ = {envelope_format, customer ? held_by_customer : held_by_store};
  made.envelope_ += customer ? seal_secret(customer->bytes, envelope_purpose, made.data_key_)
                             : master.seal(envelope_purpose, made.data_key_);
  if (customer) {
    made.customer_key_md5_ = customer->md5;
  } else {
    made.etag_key_ = etag_key_of(master);
  }
  return made;
}

bool object_cipher::needs_customer_key(const object& value) {
  const auto envelope = attribute_of(value.attributes, attribute_name::envelope);
  return envelope.size() > 1 && envelope[1] == held_by_customer;
}

result<object_cipher> object_cipher::unlock(const object& value, const fields& headers, std::string_view key_headers,
                                            const master_key& master) {
  TRY(const auto customer, read_customer_key(headers, key_headers));
  object_cipher made;
  made.envelope_ = attribute_of(value.attributes, attribute_name::envelope);
  if (customer.has_value() != needs_customer_key(value)) {
    return refuse("InvalidRequest", customer ? "The object is not encrypted with a customer's key; send none."
                                             : "The object is encrypted with a customer's key; send that key.");
  }
  if (made.envelope_.empty()) return made;
  if (made.envelope_.size() < 2 || made.envelope_[0] != envelope_format ||
      (!customer && made.envelope_[1] != held_by_store)) {
    return fail(errc::newer_format, "the object was encrypted by a newer Strew; upgrade this node");
  }
  const auto sealed = std::string_view(made.envelope_).substr(2);
  auto key = customer ? open_secret(customer->bytes, envelope_purpose, sealed) : master.open(envelope_purpose, sealed);
  if (!key && customer)
    return refuse("InvalidArgument", "The customer's key is not the one that encrypted the object.");
  if (!key) return master.unavailable("The object is encrypted");
  made.data_key_ = std::move(*key);
  if (customer) {
    made.customer_key_md5_ = customer->md5;
  } else {
    made.etag_key_ = etag_key_of(master);
  }
  return made;
}

bool object_cipher::stands_for(const object_cipher& wanted, const master_key& master) const {
  if (!uses_master_key()) return !wanted.uses_master_key() && customer_key_md5_ == wanted.customer_key_md5_;
  return wanted.uses_master_key() &&
         open_secret(master.known.at(master.present), envelope_purpose, std::string_view(envelope_).substr(2));
}

std::string object_cipher::stream_key(std::string_view salt) const {
  return derive_key(data_key_, "stream", salt);
}

// Clients compare an SSE-S3 object's ETag with its MD5, so that must be recoverable. They expect none with SSE-C.
std::string object_cipher::stored_etag(std::string_view md5) const {
  if (!etag_key_.empty()) return hidden_mark + to_hex(mask_digest(etag_key_, md5));
  return to_hex(*this ? derive_key(data_key_, "etag", md5).substr(0, md5.size()) : md5);
}

std::string object_cipher::stored_etag(std::string_view md5, size_t parts) const {
  return fmt::format("{}-{}", etag_key_.empty() ? to_hex(md5) : stored_etag(md5), parts);
}

void object_cipher::store_checksum(attributes& into, const std::optional<checksum>& sum) const {
  if (!sum) return;
  const bool hide = *this && !sum->value.empty();
  const auto value = hide ? hidden_mark + seal_secret(data_key_, checksum_purpose, sum->value) : sum->value;
  set_attribute(into, attribute_name::checksum, fmt::format("{} {} {}", sum->algorithm->name, sum->type(), value));
}

result<std::optional<checksum>> object_cipher::stored_checksum(const attributes& from) const {
  const auto stored = attribute_of(from, attribute_name::checksum);
  if (stored.empty()) return std::nullopt;
  const auto [name, rest] = cut(stored, ' ');
  const auto [type, value] = cut(rest, ' ');
  TRY(const auto* algorithm, find_checksum_algorithm(name));
  checksum sum{.algorithm = algorithm, .composite = type == "COMPOSITE"};
  if (!value.starts_with(hidden_mark)) {
    sum.value = value;
  } else if (*this) {
    auto opened = open_secret(data_key_, checksum_purpose, value.substr(1));
    if (!opened) return fail(errc::corrupt, "the object's checksum cannot be decrypted");
    sum.value = std::move(*opened);
  }
  return sum;
}

void object_cipher::describe(fields& headers) const {
  if (!etag_key_.empty()) headers.add("x-amz-server-side-encryption", "AES256");
  if (customer_key_md5_.empty()) return;
  headers.add("x-amz-server-side-encryption-customer-algorithm", "AES256");
  headers.add("x-amz-server-side-encryption-customer-key-MD5", customer_key_md5_);
}

}  // namespace strew::s3
