// The signatures here are the worked examples of the S3 API reference.

#include "actors/gateway/auth/authenticate.hpp"
#include "actors/gateway/auth/form_policy.hpp"
#include "actors/gateway/auth/signer.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

namespace {

constexpr auto example_secret = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY";
constexpr auto example_scope = "20130524/us-east-1/s3/aws4_request";

result<payload_terms> verify_example(http_request head, std::string_view when = "2013-05-24T00:05:00Z") {
  const std::vector<std::string> domains{"s3.amazonaws.com", "s3.us-west-1.amazonaws.com"};
  access_key key({}, example_secret);
  TRY(const auto made, read_claim(head, time_at(when)));
  REQUIRE(claimed_key(made) != nullptr);
  return verify_claim(made, &key, head, locate(head.headers.get("host"), head.path, domains), domains);
}

http_request example_get() {
  return request_for(
      "GET", "/test.txt",
      {{"host", "examplebucket.s3.amazonaws.com"},
       {"range", "bytes=0-9"},
       {"x-amz-content-sha256", std::string(empty_payload)},
       {"x-amz-date", "20130524T000000Z"},
       {"authorization",
        fmt::format("AWS4-HMAC-SHA256 Credential=EXAMPLE/{},SignedHeaders=host;range;x-amz-content-sha256;"
                    "x-amz-date,Signature=f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41",
                    example_scope)}});
}

std::string example_chunks(std::array<std::string_view, 3> signatures, std::string_view trailers) {
  return fmt::format("10000;chunk-signature={}\r\n{}\r\n400;chunk-signature={}\r\n{}\r\n0;chunk-signature={}\r\n{}\r\n",
                     signatures[0], std::string(65536, 'a'), signatures[1], std::string(1024, 'a'), signatures[2],
                     trailers);
}

result<std::pair<std::string, fields>> decode_in_pieces(std::string body, size_t piece, std::string_view seed) {
  std::optional<chunk_signing> signing;
  if (!seed.empty())
    signing = {v4_signing_key(example_secret, example_scope), "20130524T000000Z", example_scope, std::string(seed)};
  aws_chunked_decoder decoder(signing);
  std::string payload;
  for (size_t at = 0; at < body.size(); at += piece) {
    TRY(const size_t count, decoder.decode(std::span(body).subspan(at, std::min(piece, body.size() - at))));
    payload.append(body, at, count);
  }
  TRY(auto trailers, decoder.finish());
  return std::pair(payload, trailers);
}

}  // namespace

TEST_CASE("a SigV4 header holds for the request that it signed, and for no other") {
  auto head = example_get();
  CHECK(fault_name_of(verify_example(head)) == "ok");
  CHECK(fault_name_of(verify_example(head, "2013-05-24T00:16:00Z")) == "RequestTimeTooSkewed");
  const int change = GENERATE(0, 1, 2, 3, 4);
  if (change == 0) head.method = "DELETE";
  if (change == 1) head.set_target("/test.txt2");
  if (change == 2) head.set_target("/test.txt?acl");
  if (change == 3) head.headers.set("range", "bytes=0-10");
  if (change == 4) head.headers.set("host", "other.s3.amazonaws.com");
  CHECK(fault_name_of(verify_example(head)) == "SignatureDoesNotMatch");
}

TEST_CASE("an x-amz- header that is not signed is refused") {
  auto head = example_get();
  head.headers.add("x-amz-acl", "public-read");
  CHECK(fault_name_of(verify_example(head)) == "AccessDenied");
}

TEST_CASE("X-Forwarded-Host cannot carry a signature to another bucket") {
  auto head = example_get();
  head.headers.add("x-forwarded-host", "examplebucket.s3.amazonaws.com");
  head.headers.set("host", "examplebucket.localhost:9000");
  CHECK(fault_name_of(verify_example(head)) == "ok");
  head.headers.set("host", GENERATE("other.localhost", "127.0.0.1"));
  CHECK(fault_name_of(verify_example(head)) == "SignatureDoesNotMatch");
}

TEST_CASE("a presigned URL holds until it expires") {
  const auto head =
      request_for("GET",
                  "/test.txt?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=AKIAIOSFODNN7EXAMPLE%2F20130524"
                  "%2Fus-east-1%2Fs3%2Faws4_request&X-Amz-Date=20130524T000000Z&X-Amz-Expires=86400&"
                  "X-Amz-SignedHeaders=host&X-Amz-Signature="
                  "aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404",
                  {{"host", "examplebucket.s3.amazonaws.com"}});
  CHECK(fault_name_of(verify_example(head, "2013-05-24T23:59:59Z")) == "ok");
  CHECK(fault_name_of(verify_example(head, "2013-05-25T00:00:00Z")) == "AccessDenied");
  CHECK(fault_name_of(verify_example(head, "2013-05-23T23:00:00Z")) == "AccessDenied");
}

TEST_CASE("a SigV2 signature cannot be stretched to a subresource or a lifted header") {
  auto head = request_for("GET", "/photos/puppy.jpg",
                          {{"host", "awsexamplebucket1.s3.us-west-1.amazonaws.com"},
                           {"date", "Tue, 27 Mar 2007 19:36:42 +0000"},
                           {"authorization", "AWS EXAMPLE:qgk2+6Sv9/oM7G3qLEjTH1a1l1g="}});
  CHECK(fault_name_of(verify_example(head, "2007-03-27T19:37:00Z")) == "ok");
  head.set_target(std::string("/photos/puppy.jpg?") + GENERATE("retention", "attributes", "x-amz-acl=public-read"));
  CHECK(fault_name_of(verify_example(head, "2007-03-27T19:37:00Z")) == "SignatureDoesNotMatch");
}

TEST_CASE("a query parameter cannot put an old date back after the clock has been checked") {
  auto head = request_for("GET", "/b/k", {{"x-amz-date", "Tue, 27 Mar 2007 19:36:42 GMT"}});
  head.headers.add("authorization", "AWS EXAMPLE:" + v2_signature(head, {}, "/b/k", example_secret));
  CHECK(fault_name_of(verify_example(head, "2007-03-27T19:37:00Z")) == "ok");
  head.set_target("/b/k?" + format_query({{"x-amz-date", std::string(head.headers.get("x-amz-date"))}}));
  head.headers.set("x-amz-date", "Fri, 24 May 2013 00:05:00 GMT");
  CHECK(fault_name_of(verify_example(head)) == "InvalidArgument");
}

TEST_CASE("what the signer signs is accepted") {
  const request_to_sign plan{.method = "PUT", .target = "/b/a%20%2B//%C3%A9?b=%2F&a", .host = "[::1]:9000"};
  auto head = request_for(plan.method, plan.target, {{"host", plan.host}});
  for (const auto& [name, value] : sign_request(plan, {"a/key", example_secret}, time_at("2013-05-24T00:00:00Z"))) {
    head.headers.add(name, value);
  }
  CHECK(fault_name_of(verify_example(head)) == "ok");
  CHECK(*claimed_key(must(read_claim(head, time_at("2013-05-24")))) == "a/key");
}

TEST_CASE("signed chunks decode however they are split, and not once they are changed or cut") {
  constexpr auto seed = "4f232c4386841ef735655705268965c44a0e4690baa4adea153f7db9fa80a0a9";
  auto body = example_chunks({"ad80c730a21e5b8d04586a2213dd63b9a0e99e0e2307b0ade35a65485a288648",
                              "0055627c9e194cb4542bae2aa5492e3c1575bbb81b612b7d234b86a503ef5497",
                              "b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9"},
                             "");
  for (const size_t piece : {1, 83, 70000})
    CHECK(must(decode_in_pieces(body, piece, seed)).first == std::string(66560, 'a'));
  CHECK(fault_name_of(decode_in_pieces(body.substr(0, body.rfind("0;chunk")), 999, seed)) == "IncompleteBody");
  body[1000] = 'b';
  CHECK(fault_name_of(decode_in_pieces(body, 999, seed)) == "SignatureDoesNotMatch");
}

TEST_CASE("a trailer is held to its own signature") {
  const auto with = [](std::string_view trailers) {
    return decode_in_pieces(example_chunks({"b474d8862b1487a5145d686f57f013e54db672cee1c953b3010fb58501ef5aa2",
                                            "1c1344b170168f8e65b41376b44b20fe354e373826ccbbe2c1d40a8cae51e5c7",
                                            "2ca2aba2005185cf7159c6277faf83795951dd77a3a99e6e65d5c9f85863f992"},
                                           trailers),
                            4096, "106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e");
  };
  const std::string signature =
      "x-amz-trailer-signature:d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435\r\n";
  CHECK(must(with("x-amz-checksum-crc32c:sOO8/Q==\r\n" + signature)).second.get("x-amz-checksum-crc32c") == "sOO8/Q==");
  CHECK(fault_name_of(with("x-amz-checksum-crc32c:sOO8/Q==\n\r\n" + signature)) == "ok");
  CHECK(fault_name_of(with("x-amz-checksum-crc32c:AAAAAA==\r\n" + signature)) == "SignatureDoesNotMatch");
  CHECK(fault_name_of(with("x-amz-checksum-crc32c:sOO8/Q==\r\n")) == "SignatureDoesNotMatch");
}

TEST_CASE("malformed chunk framing is refused") {
  for (const std::string& body : {std::string("x\r\n"), std::string("2\r\nabc\r\n0\r\n\r\n"), std::string("-1\r\n"),
                                  std::string("11111111111111111\r\n"), std::string(2000, '0')}) {
    CHECK(fault_name_of(decode_in_pieces(body, 7, "")) == "IncompleteBody");
  }
}

TEST_CASE("a form must meet every condition of its policy, and have no field without one") {
  constexpr auto text = R"({"expiration": "2030-01-01T00:00:00Z", "conditions": [{"bucket": "b"},
      ["starts-with", "$key", "up/"], ["starts-with", "$Content-Type", "image/"], ["content-length-range", 1, 9]]})";
  fields form{{"bucket", "b"}, {"key", "up/a"}, {"content-type", "image/png"}, {"x-ignore-me", "1"}};
  CHECK(must(check_form_policy(text, form, time_at("2029-12-31"))).most == 9);
  CHECK(fault_name_of(check_form_policy(text, form, time_at("2030-01-01"))) == "AccessDenied");
  const auto change =
      GENERATE(fields::field("bucket", "c"), fields::field("key", "a"), fields::field("acl", "public-read"),
               fields::field("content-type", "image/png, text/html"));
  form.set(change.first, change.second);
  CHECK(fault_name_of(check_form_policy(text, form, time_at("2029-12-31"))) == "AccessDenied");
}
