#include "storage/record_member.hpp"

#include <catch2/catch.hpp>

namespace strew {
namespace {

held_revision held_at(uint64_t round, uint64_t sequence) {
  return {.revision = {{round, 1}, sequence}};
}

}  // namespace

TEST_CASE("a member's promise only rises") {
  record_status member;
  CHECK(promise_epoch(member, {2, 5}));
  CHECK_FALSE(promise_epoch(member, {2, 5}));
  CHECK_FALSE(promise_epoch(member, {2, 4}));
  CHECK(member.promised == epoch{2, 5});
}

TEST_CASE("a member refuses a write of a lower epoch, floor and all") {
  record_status member{.promised = {3, 1}};
  const auto before = member;
  CHECK(accept_write(member, held_at(2, 9), held_at(2, 8).revision) == write_verdict::refused);
  CHECK(member == before);
}

TEST_CASE("a member keeps every revision from its floor up, in order") {
  record_status member;
  for (const uint64_t sequence : {1, 3, 2})
    CHECK(accept_write(member, held_at(1, sequence), {}) == write_verdict::kept);
  CHECK(accept_write(member, held_at(1, 2), {}) == write_verdict::repeated);
  CHECK(accept_write(member, held_at(2, 1), held_at(1, 2).revision) == write_verdict::kept);
  CHECK(member.held == std::vector{held_at(1, 2), held_at(1, 3), held_at(2, 1)});
  CHECK(member.promised == epoch{2, 1});
  CHECK_FALSE(lift_floor(member, held_at(1, 1).revision));
}

TEST_CASE("a member may be told of a floor that it does not hold") {
  record_status member;
  accept_write(member, held_at(1, 1), {});
  CHECK(lift_floor(member, held_at(1, 5).revision));
  CHECK(accept_write(member, held_at(1, 4), {}) == write_verdict::overtaken);
  CHECK(member.held.empty());
}

TEST_CASE("a crowded member drops nothing, and takes the write that lifts its floor") {
  record_status member;
  for (uint64_t round = 1; round <= max_held_revisions; ++round) hold_revision(member, held_at(round, 1));
  const auto before = member;
  CHECK(accept_write(member, held_at(5000, 1), {}) == write_verdict::crowded);
  CHECK(member == before);
  CHECK(accept_write(member, held_at(5000, 1), held_at(2, 1).revision) == write_verdict::kept);
}

}  // namespace strew
