#include "actors/gateway/http/text.hpp"

#include "actors/gateway/http/wildcard.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::test;

TEST_CASE("every byte survives percent-encoding, hex and base64") {
  std::string bytes;
  for (int byte = 0; byte < 256; ++byte) {
    bytes += static_cast<char>(byte);
    REQUIRE(decode_path(encode_path(bytes)) == bytes);
    REQUIRE(decode_component(encode_component(bytes)) == bytes);
    REQUIRE(from_hex(to_hex(bytes)) == bytes);
    REQUIRE(from_base64(to_base64(bytes)) == bytes);
  }
  CHECK(to_base64("fo") == "Zm8=");
  CHECK(decode_path("a+b") == "a+b");
  CHECK(decode_component("a+b") == "a b");
}

TEST_CASE("broken escapes and numbers are refused") {
  for (const auto* text : {"%", "%4", "%4g", "%-1", "%+1"}) CHECK_FALSE(decode_path(text));
  for (const auto* text : {"A", "AAA", "A===", "AA=A", "AA A"}) CHECK_FALSE(from_base64(text));
  for (const auto* text : {"", "-1", "+1", "1 ", "1.0", "18446744073709551616"}) CHECK_FALSE(parse_number(text));
}

TEST_CASE("only well-formed UTF-8 has a length") {
  CHECK(utf8_length("aé€😀") == 4);
  for (const auto* text : {"\x80", "\xc0\x80", "\xe2\x82", "\xe0\x80\x80", "\xed\xa0\x80", "\xf4\x90\x80\x80"}) {
    CHECK_FALSE(utf8_length(text));
  }
}

TEST_CASE("wildcards match runs and single characters") {
  CHECK(wildcard_match("a*b*c", "a/b/b/c"));
  CHECK(wildcard_match("*", ""));
  CHECK(wildcard_match("a?c", "aéc"));
  CHECK(wildcard_match("a\\*", "a*"));
  CHECK_FALSE(wildcard_match("a\\*", "ab"));
  CHECK_FALSE(wildcard_match("a\\*", "a"));
  CHECK_FALSE(wildcard_match("a*b", "a/bc"));
  CHECK_FALSE(wildcard_match("*a*a*a*a*a*a*a*a*a*b", std::string(1000, 'a')));
}

TEST_CASE("a time reads the same in each of its spellings") {
  const wall_time time = 784111777 * wall_second;
  for (const auto* text : {"Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT",
                           "Sun Nov  6 08:49:37 1994", "Sun, 06 Nov 1994 09:49:37 +0100"}) {
    CHECK(parse_http_date(text) == time);
  }
  CHECK(parse_iso_date("1994-11-06T03:19:37.25-05:30") == time + 250'000);
  CHECK(parse_compact_date(compact_date(time)) == time);
  CHECK(http_date(time) == "Sun, 06 Nov 1994 08:49:37 GMT");
  CHECK(iso_date(time) == "1994-11-06T08:49:37.000Z");
  CHECK(iso_date(time + 1) == "1994-11-06T08:49:37.000001Z");
}

TEST_CASE("impossible dates are refused") {
  for (const auto* text :
       {"2023-02-29", "2023-01-01T24:00:00Z", "2023-01-01 10:00:00", "2023-01-01T10:00", "20230101"}) {
    CHECK_FALSE(parse_iso_date(text));
  }
  for (const auto* text : {"", "Bad Date", "Sun, 06 Nox 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:49:37 CET"}) {
    CHECK_FALSE(parse_http_date(text));
  }
}

TEST_CASE("a long pattern is matched in linear time, or given up within a bound") {
  const std::string text(30'000, 'a');
  const std::string letters(15'000, 'a');
  effort spent;
  CHECK(wildcard_match("*" + letters, text, spent));
  CHECK_FALSE(wildcard_match("*" + letters + "b", text, spent));
  CHECK_FALSE(wildcard_match("*" + letters + "b*", text, spent));
  CHECK(spent.steps() < 10 * text.size());
  wildcard_match("*?" + letters + "b*", text, spent);
  CHECK(spent.exhausted());
  CHECK(spent.steps() < 2 * effort::most_steps);
}

TEST_CASE("wildcards agree with trying every way to match") {
  const std::function<bool(std::string_view, std::string_view)> slowly = [&](auto pattern, auto text) {
    if (pattern.empty()) return text.empty();
    if (pattern[0] == '*') return slowly(pattern.substr(1), text) || (!text.empty() && slowly(pattern, text.substr(1)));
    return !text.empty() && (pattern[0] == '?' || pattern[0] == text[0]) && slowly(pattern.substr(1), text.substr(1));
  };
  const auto word = [](unsigned number, std::string_view letters) {
    std::string made;
    for (; number > 0; number = (number - 1) / letters.size()) made += letters[(number - 1) % letters.size()];
    return made;
  };
  size_t wrong = 0;
  for (unsigned pattern = 0; pattern < 1365; ++pattern) {
    for (unsigned text = 0; text < 63; ++text) {
      wrong +=
          wildcard_match(word(pattern, "ab*?"), word(text, "ab")) == slowly(word(pattern, "ab*?"), word(text, "ab"))
              ? 0
              : 1;
    }
  }
  CHECK(wrong == 0);
}
