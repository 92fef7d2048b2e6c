#include "codec/erasure.hpp"

#include <algorithm>
#include <bit>
#include <catch2/catch.hpp>

#include "codec/checksum.hpp"
#include "storage/random.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

slice_set survivors(const std::vector<buffer>& slices, uint64_t kept) {
  slice_set have;
  for (unsigned index = 0; index < slices.size(); ++index) {
    if (((kept >> index) & 1U) != 0) have.emplace(index, slices[index]);
  }
  return have;
}

TEST_CASE("every erasure pattern of every policy up to 9 wide decodes and rebuilds") {
  erasure_coder coder;
  random_source random(1);
  for (unsigned width = 1; width <= 9; ++width) {
    for (unsigned k = 1; k <= width; ++k) {
      const auto segment = random_bytes(1 + random.below(700), random.next());
      const auto slices = coder.encode({k, width - k}, segment);
      std::vector<unsigned> all;
      while (all.size() < width) all.push_back(all.size());
      for (uint64_t kept = 0; kept < (uint64_t{1} << width); ++kept) {
        if (std::popcount(kept) < static_cast<int>(k)) continue;
        CAPTURE(k, width, kept);
        REQUIRE(coder.decode(k, survivors(slices, kept), segment.size()) == segment);
        REQUIRE(coder.rebuild(k, survivors(slices, kept), all) == slices);
      }
    }
  }
}

TEST_CASE("wide policies decode from any k slices, at sizes around the vector widths") {
  erasure_coder coder;
  random_source random(2);
  for (int round = 0; round < 400; ++round) {
    const auto width = static_cast<unsigned>(10 + random.below(23));
    const auto k = static_cast<unsigned>(1 + random.below(width));
    const auto segment = random_bytes(random.below(round % 2 == 0 ? 130 * k : 100'000), random.next());
    uint64_t kept = 0;
    while (std::popcount(kept) < static_cast<int>(k)) kept |= uint64_t{1} << random.below(width);
    CAPTURE(k, width, kept, segment.size());
    REQUIRE(coder.decode(k, survivors(coder.encode({k, width - k}, segment), kept), segment.size()) == segment);
  }
}

TEST_CASE("widening a policy leaves its slices as they were") {
  erasure_coder coder;
  const auto segment = random_bytes(5000, 3);
  const auto narrow = coder.encode({10, 6}, segment);
  const auto wide = coder.encode({10, 8}, segment);
  CHECK(std::equal(narrow.begin(), narrow.end(), wide.begin()));
}

TEST_CASE("data slices share the segment's bytes") {
  const auto segment = random_bytes(4000, 4);
  CHECK(erasure_coder().encode({4, 2}, segment)[1].data() == segment.data() + 1000);
}

TEST_CASE("parity is the stored format's: row r weighs slice j by the inverse of r xor j") {
  // In GF(256) modulo 0x11d, the inverses of 2 and 3 are 0x8e and 0xf4.
  const auto slices = erasure_coder().encode({2, 2}, buffer::copy_of(std::string_view("\1\0\0\1", 4)));
  CHECK(slices[2].view() == "\x8e\xf4");
  CHECK(slices[3].view() == "\xf4\x8e");
}

TEST_CASE("policies are read as people write them") {
  CHECK(parse_policy(" 4 + 2") == policy{4, 2});
  CHECK(parse_policy("1+0") == policy{1, 0});
  CHECK(parse_policy("20+12") == policy{20, 12});
  for (const auto* bad : {"", "4", "4+", "+2", "0+2", "4+-2", "20+13", "4+2+1", "4 4+2", "1+4294967295"}) {
    CAPTURE(bad);
    CHECK_FALSE(parse_policy(bad));
  }
}

TEST_CASE("crc32c gives the published check value, whole or continued") {
  CHECK(crc32c("123456789") == 0xe3069283);
  CHECK(crc32c("6789", crc32c("12345")) == 0xe3069283);
}

}  // namespace
}  // namespace strew::test
