#pragma once

#include <span>

#include "actors/gateway/http/message.hpp"
#include "messages/error.hpp"

namespace strew::s3 {

/// Reads a browser's multipart/form-data upload as it streams: fields, then the one named `file`. S3 ignores the rest.
class form_parser {
public:
  static result<form_parser> for_content_type(std::string_view content_type);

  /// Takes the next bytes of the body. Fails if the fields are malformed or too large.
  result<> feed(std::string_view bytes);

  /// Once the file has begun the fields are complete. Their names are in lower case.
  bool file_began() const { return stage_ != stage::fields; }
  const fields& values() const { return values_; }
  const std::string& file_name() const { return file_name_; }

  /// Moves out what is known to belong to the file. If that is nothing and the file has not ended, feed it more.
  size_t take_file(std::span<char> into);
  bool file_ended() const { return stage_ == stage::ended; }

private:
  enum class stage : uint8_t { fields, file, ended };

  result<bool> take_field();

  std::string delimiter_;
  std::string pending_ = "\r\n";  ///< So that the first delimiter looks like the others.
  size_t field_bytes_ = 0;
  stage stage_ = stage::fields;
  fields values_;
  std::string file_name_;
};

}  // namespace strew::s3
