#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/checksums.hpp"
#include "actors/gateway/protocol/conditions.hpp"
#include "actors/gateway/protocol/cors.hpp"
#include "actors/gateway/protocol/form.hpp"
#include "actors/gateway/protocol/names.hpp"
#include "actors/gateway/protocol/ranges.hpp"
#include "actors/gateway/protocol/retention.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

TEST_CASE("a range is cut to the object, ignored if malformed, and refused if past the end") {
  CHECK(must(parse_range("bytes=2-4", 10)) == byte_range{2, 3});
  CHECK(must(parse_range("bytes=8-", 10)) == byte_range{8, 2});
  CHECK(must(parse_range("bytes=-3", 10)) == byte_range{7, 3});
  CHECK(must(parse_range("bytes=-30", 10)) == byte_range{0, 10});
  CHECK(must(parse_range("bytes=1-99999999999999999999999", 10)) == byte_range{1, 9});
  for (const auto* text : {"bytes=4-2", "bytes=0-1,3-4", "bytes=-", "lines=1-2", "bytes=1"})
    CHECK_FALSE(must(parse_range(text, 10)));
  for (const auto* text : {"bytes=10-", "bytes=-0"}) CHECK(fault_name_of(parse_range(text, 10)) == "InvalidRange");
  CHECK_FALSE(must(parse_range("bytes=-1", 0)).has_value());
  CHECK(fault_name_of(parse_range("bytes=0-", 0)) == "InvalidRange");
  CHECK(fault_name_of(parse_copy_range("bytes=0-10", 10)) == "InvalidRange");
  CHECK(fault_name_of(parse_copy_range("bytes=0-", 10)) == "InvalidArgument");
}

TEST_CASE("a condition on the ETag overrides its twin on the date") {
  const wall_time modified = time_at("2020-01-01T00:00:00.5Z");
  const auto judged = [&](const fields& headers) { return judge_conditions(headers, "", "e", modified); };
  const auto same = http_date(modified);
  const auto before = http_date(modified - wall_second);
  CHECK(judged({{"if-modified-since", same}}) == freshness{"If-Modified-Since", true});
  CHECK(judged({{"if-modified-since", same}, {"if-none-match", "\"x\""}}) == freshness());
  CHECK(judged({{"if-unmodified-since", before}}) == freshness{"If-Unmodified-Since"});
  CHECK(judged({{"if-unmodified-since", before}, {"if-match", "\"x\", \"e\""}}) == freshness());
  CHECK(judged({{"if-none-match", "W/\"e\""}}) == freshness{"If-None-Match", true});
  CHECK(judged({{"if-match", "W/\"e\""}}) == freshness{"If-Match"});
}

TEST_CASE("a host names a bucket only under a known domain") {
  const std::vector<std::string> domains{"example.com", "s3.example.com"};
  CHECK(locate("a.b.S3.example.com:9000", "//k", domains).bucket == "a.b");
  CHECK(locate("a.localhost", "//k", domains).key == "/k");
  for (const auto* host : {"s3.example.com", "notexample.com", "127.0.0.1:9000", "[::1]:9000", ""}) {
    CHECK(locate(host, "/b/k/", domains).key == "k/");
  }
}

TEST_CASE("no bucket can have a name that might be read as a snapshot's or an address") {
  for (const auto* name : {"ab", "Abc", "a..b", "-ab", "10.0.0.1", "a--at--b", "a--at", "a_b"})
    CHECK_FALSE(check_new_bucket_name(name));
  for (const auto* name : {"abc", "a.b-c", "10.0.1", "at--a"}) CHECK(check_new_bucket_name(name));
}

TEST_CASE("XML text comes out exactly as it went in") {
  const std::string text = GENERATE(" ", "a\r\nb", "<&>\"'", "\x01é😀");
  const auto root = must(parse_xml(xml_writer("A").add("Key", text).finish(), "A"));
  CHECK(root.find("Key")->text == text);
  CHECK(must(parse_xml("<s:A xmlns:s='x'>&#233;&#x1F600;<![CDATA[&lt;]]></s:A>", "A")).text == "é😀&lt;");
}

TEST_CASE("XML that could be misread is refused") {
  std::string deep;
  for (int level = 0; level < 20; ++level) deep = "<A>" + deep + "</A>";
  for (const std::string& text : std::vector<std::string>{
           "", "<A>", "<B/>", "<A/><A/>", "<A>a&#0;b</A>", "<A>&#4294967296;</A>", "<A>&e;</A>",
           "<!DOCTYPE A [<!ENTITY e 'x'>]><A/>", "<A>\xff</A>", "<A>x<B/></A>", "<A><a:b:C/></A>", deep}) {
    CHECK(fault_name_of(parse_xml(text, "A")) == "MalformedXML");
  }
  CHECK_FALSE(must(parse_xml("<A><B/><B/></A>", "A")).allow({"B"}));
}

TEST_CASE("a body is held to its MD5, its checksum and its announced trailer") {
  const auto checked = [](const fields& headers, const fields& trailers) {
    auto digests = body_digests::expect(headers);
    if (!digests) return fault_name_of(digests);
    digests->add("123456789");
    return fault_name_of(digests->finish(trailers));
  };
  const fields right{{"x-amz-checksum-crc32", "y/Q5Jg=="}};
  const fields wrong{{"x-amz-checksum-crc32", "AAAAAA=="}};
  const fields announced{{"x-amz-trailer", "x-amz-checksum-crc32"}};
  CHECK(checked(right, {}) == "ok");
  CHECK(checked(wrong, {}) == "BadDigest");
  CHECK(checked(announced, right) == "ok");
  CHECK(checked(announced, wrong) == "BadDigest");
  CHECK(checked(announced, {}) == "MalformedTrailerError");
  CHECK(checked({}, right) == "MalformedTrailerError");
  CHECK(checked({{"content-md5", to_base64(hash_of(hash_kind::md5, "other"))}}, {}) == "BadDigest");
  CHECK(checked({{"content-md5", "AAAA"}}, {}) == "InvalidDigest");
}

TEST_CASE("a form's file comes out whole however the body is split") {
  const std::string file = "line\r\n--boun\r\n-- not the end";
  const std::string body =
      "--bound\r\nContent-Disposition: form-data; name=\"Key\"\r\n\r\nk\r\n--bound\r\nContent-Disposition: form-data; "
      "filename=\"C:\\a;b.txt\"; name=file\r\n\r\n" +
      file + "\r\n--bound--\r\n";
  for (size_t piece = 1; piece <= body.size(); ++piece) {
    auto parser = must(form_parser::for_content_type("multipart/form-data; boundary=\"bound\""));
    std::string taken;
    for (size_t at = 0; at < body.size(); at += piece) {
      must(parser.feed(body.substr(at, piece)));
      std::array<char, 5> room{};
      while (const size_t count = parser.take_file(room)) taken.append(room.data(), count);
    }
    REQUIRE(
        (parser.file_ended() && taken == file && parser.values().get("key") == "k" && parser.file_name() == "a;b.txt"));
  }
}

TEST_CASE("a CORS rule must allow the origin, the method and every header") {
  const auto rules = must(parse_cors(must(
      parse_xml("<C><CORSRule><AllowedOrigin>https://*.example.com</AllowedOrigin><AllowedMethod>PUT</AllowedMethod>"
                "<AllowedHeader>X-Amz-*</AllowedHeader></CORSRule></C>",
                "C"))));
  const auto allowed = [&](const char* origin, const char* method, const char* headers) {
    return cors_headers(rules, request_for("OPTIONS", "/",
                                           {{"origin", origin},
                                            {"access-control-request-method", method},
                                            {"access-control-request-headers", headers}}))
        .has_value();
  };
  CHECK(allowed("https://a.example.com", "PUT", "x-amz-date, X-Amz-Acl"));
  CHECK_FALSE(allowed("https://a.example.com.evil.test", "PUT", ""));
  CHECK_FALSE(allowed("https://a.example.com", "GET", ""));
  CHECK_FALSE(allowed("https://a.example.com", "PUT", "x-amz-date, cookie"));
}

TEST_CASE("a retention in years follows the calendar") {
  CHECK(default_retention{.years = 1}.until(time_at("2023-06-01T10:00:00Z")) == time_at("2024-06-01T10:00:00Z"));
  CHECK(default_retention{.years = 1}.until(time_at("2024-02-29")) == time_at("2025-03-01"));
}
