#pragma once

// SSE-S3 and SSE-C. Each object has a random data key, kept in its envelope under the master key or the customer's.
// Digests of the plain bytes would let a thief of the drives confirm a guess at them, so they are hidden too.

#include "actors/gateway/protocol/attributes.hpp"
#include "actors/gateway/protocol/checksums.hpp"
#include "actors/gateway/transfer/master_key.hpp"

namespace strew::s3 {

/// The names of SSE-C's headers start with one of these.
constexpr std::string_view customer_key_headers = "x-amz-server-side-encryption-customer-";
constexpr std::string_view source_key_headers = "x-amz-copy-source-server-side-encryption-customer-";

/// How one object is encrypted. The default is that it is not.
class object_cipher {
public:
  /// For a new object, as its headers or its bucket's default ask.
  static result<object_cipher> choose(const fields& headers, bool by_default, const master_key& master);
  /// For an object or upload that exists. Fails, naming the cause, if its key is missing or wrong.
  static result<object_cipher> unlock(const object& value, const fields& headers, std::string_view key_headers,
                                      const master_key& master);
  static bool needs_customer_key(const object& value);

  explicit operator bool() const { return !data_key_.empty(); }
  bool uses_master_key() const { return !etag_key_.empty(); }
  /// Whether an object that is encrypted like this is as well protected as one that is to be encrypted like `wanted`.
  /// That is not so if its data key is under an earlier master key: a copy is how an object leaves that behind.
  bool stands_for(const object_cipher& wanted, const master_key& master) const;
  /// To be stored with the object.
  const std::string& envelope() const { return envelope_; }
  /// The key of the object's bytes or of one part's, by the salt stored with them.
  std::string stream_key(std::string_view salt) const;

  /// The ETag to store for bytes with this MD5.
  std::string stored_etag(std::string_view md5) const;
  /// The same for a multipart object, from the MD5 of its parts' ETags.
  std::string stored_etag(std::string_view md5, size_t parts) const;

  void store_checksum(attributes& into, const std::optional<checksum>& sum) const;
  /// Its value is empty if it is hidden and this cipher has no key.
  result<std::optional<checksum>> stored_checksum(const attributes& from) const;

  /// Adds the response headers that say how the object is encrypted.
  void describe(fields& headers) const;

private:
  std::string data_key_;
  std::string envelope_;
  std::string etag_key_;          ///< Only with SSE-S3.
  std::string customer_key_md5_;  ///< Only with SSE-C. Base64.
};

/// An ETag as clients see it, without quotes.
std::string shown_etag(std::string_view stored, const master_key& master);
/// What is stored for an SSE-S3 object with this ETag, so that storage can compare the two.
std::string masked_etag(std::string_view shown, const master_key& master);

error no_master_key();

}  // namespace strew::s3
