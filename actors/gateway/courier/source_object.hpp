#pragma once

// An object of this store, as a mirror sends it.
//
// What is wrong with just this object fails with `denied`. Anything else is the store's trouble, and fails with `io`.

#include "actors/gateway/courier/context.hpp"
#include "actors/gateway/transfer/object_reader.hpp"

namespace strew::s3 {

class source_object {
public:
  /// A larger one that was stored whole goes in parts.
  static constexpr uint64_t most_whole_bytes = 64 * limits::mib;
  static constexpr uint64_t cut_part_bytes = 16 * limits::mib;

  struct stretch {
    byte_range range{};
    std::string md5{};  ///< Empty if the bytes must be read for it.
  };

  /// The key's latest version, or null. Its bytes stay readable for as long as they are being read.
  static task<std::unique_ptr<source_object>> open(courier_context& context, bucket_id bucket, std::string key);

  const object& value() const { return found_.object; }
  const std::string& etag() const { return etag_; }
  bool encrypted() const { return static_cast<bool>(cipher_); }
  /// Its content headers and metadata, as a GET shows them.
  fields headers() const;

  /// It keeps the parts that it was uploaded in, and so its ETag.
  bool goes_in_parts() const { return !found_.parts.empty() || value().size > most_whole_bytes; }
  /// Its parts, or the whole.
  const std::vector<stretch>& stretches() const { return stretches_; }

  task<std::string> md5_of(stretch wanted);
  /// Yields the range in steps of at most that size. The object must outlive it.
  body_source stream(byte_range range, size_t step_bytes);

private:
  struct reading;

  source_object(courier_context& context, open_object::reply found);
  result<> unlock();
  task<buffer> next_of(reading& state);

  courier_context& context_;
  opened_object found_;
  object_cipher cipher_;
  std::string etag_;
  std::vector<stretch> stretches_;
  instant used_;
};

}  // namespace strew::s3
