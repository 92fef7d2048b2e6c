#include "storage/record_choice.hpp"

#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

const record_ref six_members{
    .lineage = 1, .generation = 1, .members = std::vector<member>(6), .tolerance = 2, .threshold = 2};
const revision older{{1, 1}, 7};
const revision newer{{1, 1}, 8};

/// `heard` members hold `older`; the first `holders` of them hold `newer` too.
record_replies replies_with(unsigned heard, unsigned holders) {
  record_replies replies;
  for (unsigned member = 0; member < heard; ++member) {
    replies[member].held.push_back({.revision = older});
    if (member < holders) replies[member].held.push_back({.revision = newer});
  }
  return replies;
}

TEST_CASE("a revision is chosen while its holders and the unheard could make a quorum") {
  CHECK(choose(six_members, replies_with(4, 1)).revision == older);
  CHECK(choose(six_members, replies_with(4, 2)).revision == newer);
  CHECK(choose(six_members, replies_with(5, 2)).revision == older);
  CHECK(choose(six_members, replies_with(5, 3)).revision == newer);
  CHECK(choose(six_members, replies_with(6, 3)).revision == older);
}

TEST_CASE("only a quorum of holders, or a floor, shows that a revision is committed") {
  CHECK_FALSE(choose(six_members, replies_with(5, 3)).committed);
  CHECK(choose(six_members, replies_with(5, 4)).committed);
  auto replies = replies_with(4, 0);
  replies[3].floor = newer;
  CHECK(choose(six_members, replies).revision == newer);
  CHECK(choose(six_members, replies).committed);
}

TEST_CASE("a damaged slice counts as held, and leaves the value undecodable until another comes") {
  erasure_coder coder;
  const record_value value{.payload = random_bytes(1001, 1)};
  const auto slices = code_record(coder, six_members, newer, value);
  auto replies = replies_with(4, 0);
  replies[0].held.push_back({.revision = newer});
  replies[3].held.push_back(slices[3]);
  CHECK(choose(six_members, replies).revision == newer);
  CHECK(decode_record(coder, six_members, replies, newer).is(errc::unreadable));
  replies[5].held.push_back(slices[5]);
  CHECK(must(decode_record(coder, six_members, replies, newer)) == value);
  replies[5].held.back().slice = slices[4].slice;
  CHECK(decode_record(coder, six_members, replies, newer).is(errc::corrupt));
}

TEST_CASE("striped slices of a longer value begin as those of the shorter, and any of them decode it") {
  erasure_coder coder;
  const auto value = random_bytes(GENERATE(1000, 1024, 1025), 1);
  const auto base = buffer::join(std::array{value.part(0, 700), random_bytes(GENERATE(0, 500), 2)});
  const auto earlier = code_striped(coder, six_members, older, base);
  const auto whole = code_striped(coder, six_members, newer, value);
  const auto rest = code_striped(coder, six_members, newer, value, base);
  for (unsigned member = 0; member < 6; ++member) {
    REQUIRE(rest[member].omitted == 320);
    CHECK(buffer::join(std::array{earlier[member].slice.part(0, 320), rest[member].slice}) == whole[member].slice);
    const unsigned other = (member + 2) % 6;
    const record_replies replies{{member, {.held = {rest[member]}}}, {other, {.held = {whole[other]}}}};
    CHECK(must(decode_record(coder, six_members, replies, newer, base)).payload == value);
    CHECK(decode_record(coder, six_members, replies, newer).is(errc::unreadable));
    CHECK(decode_record(coder, six_members, replies, newer, random_bytes(700, 3)).is(errc::corrupt));
  }
}

TEST_CASE("a record whose quorums could share too few slices is malformed") {
  auto record = six_members;
  CHECK(well_formed(record));
  record.threshold = 3;
  CHECK_FALSE(well_formed(record));
}

}  // namespace
}  // namespace strew::test
