// A browser's form means the same however it is split.

#include "actors/gateway/protocol/form.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;

namespace {

std::optional<std::pair<fields, std::string>> parse_all(std::string_view body, size_t piece) {
  auto parser = *s3::form_parser::for_content_type("multipart/form-data; boundary=b");
  std::string file;
  for (size_t at = 0; at < body.size(); at += piece) {
    if (!parser.feed(body.substr(at, piece))) return std::nullopt;
    std::array<char, 16> room{};
    while (const size_t count = parser.take_file(room)) file.append(room.data(), count);
  }
  if (!parser.file_ended()) return std::nullopt;
  return std::pair(parser.values(), file);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto text = test::as_text(data, size);
  INVARIANT(parse_all(text, size + 1) == parse_all(text, 1 + size % 7));
  return 0;
}
