#include "codec/digest.hpp"

#include <catch2/catch.hpp>

#include "codec/crc64_nvme.hpp"
#include "codec/md5.hpp"
#include "tests/support/bytes.hpp"

using namespace strew;

namespace {

std::string digest_hex(std::string_view bytes) {
  std::string out;
  for (const char byte : bytes) out += fmt::format("{:02x}", static_cast<uint8_t>(byte));
  return out;
}

}  // namespace

TEST_CASE("each hash gives its published check value") {
  CHECK(digest_hex(hash_of(hash_kind::crc32, "123456789")) == "cbf43926");
  CHECK(digest_hex(hash_of(hash_kind::crc32c, "123456789")) == "e3069283");
  CHECK(digest_hex(hash_of(hash_kind::crc64nvme, "123456789")) == "ae8b14860a799888");
  CHECK(digest_hex(hash_of(hash_kind::md5, "abc")) == "900150983cd24fb0d6963f7d28e17f72");
  CHECK(digest_hex(hash_of(hash_kind::sha1, "abc")) == "a9993e364706816aba3e25717850c26c9cd0d89d");
  CHECK(digest_hex(hash_of(hash_kind::sha256, "abc")).starts_with("ba7816bf8f01cfea414140de5dae2223"));
}

TEST_CASE("MD5 streams agree with OpenSSL, alone or together, wherever they are cut") {
  const size_t count = GENERATE(range<size_t>(1, md5_stream::lanes + 1));
  std::vector<md5_stream> streams(count);
  std::vector<std::string> texts(count);
  for (size_t round = 0; round < 200; ++round) {
    std::vector<md5_stream::feed> feeds;
    for (size_t at = 0; at < count; ++at) {
      REQUIRE(streams[at].value() == hash_of(hash_kind::md5, texts[at]));
      const size_t before = texts[at].size();
      texts[at] += test::random_bytes((round * 3) + (at * round % 70), (round * count) + at).view();
      feeds.push_back({&streams[at], std::string_view(texts[at]).substr(before)});
    }
    if (round % 3 == 0) md5_stream::add_together(feeds);
    if (round % 3 == 1) md5_stream::add_together(feeds, md5_stream::method::vectors);
    if (round % 3 == 2) md5_stream::add_together(feeds, md5_stream::method::words);
  }
}

TEST_CASE("HMAC gives the values of RFC 4231, also for a key longer than a block") {
  CHECK(digest_hex(hmac(hash_kind::sha256, "Jefe", "what do ya want for nothing?")) ==
        "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
  CHECK(digest_hex(hmac(hash_kind::sha256, std::string(131, '\xaa'),
                        "Test Using Larger Than Block-Size Key - Hash Key First")) ==
        "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54");
}

TEST_CASE("CRC-64/NVME is the same in vector strides as byte by byte") {
  std::string bytes;
  uint64_t bytewise = 0;
  for (size_t size = 0; size < 700; ++size) {
    REQUIRE(crc64_nvme(bytes) == bytewise);
    bytes += static_cast<char>(size * size + 7);
    bytewise = crc64_nvme(bytes.substr(size), bytewise);
  }
  CHECK(crc64_nvme(bytes.substr(301), crc64_nvme(bytes.substr(0, 301))) == bytewise);
}

TEST_CASE("the CRCs of two runs join into the CRC of both") {
  const auto kind = GENERATE(hash_kind::crc32, hash_kind::crc32c, hash_kind::crc64nvme);
  const size_t split = GENERATE(0, 1, 4097, 70000);
  const auto bytes = secure_random(70000);
  const auto rest = bytes.substr(split);
  CHECK(join_crcs(kind, hash_of(kind, bytes.substr(0, split)), hash_of(kind, rest), rest.size()) ==
        hash_of(kind, bytes));
}
