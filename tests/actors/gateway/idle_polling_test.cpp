#include "actors/gateway/http/idle_polling.hpp"

#include <catch2/catch.hpp>

namespace {

/// Of 10,000 waits, where every `period`th is too long for a poll. With 0, none is.
unsigned polls_among_waits(strew::idle_polling& polling, unsigned period) {
  unsigned polls = 0;
  for (unsigned wait = 1; wait <= 10'000; ++wait) {
    if (!polling.is_due()) continue;
    ++polls;
    polling.note_poll(period == 0 || wait % period != 0);
  }
  return polls;
}

}  // namespace

TEST_CASE("an event loop polls while that pays, hardly ever while it does not, and then again") {
  strew::idle_polling polling;
  CHECK(polls_among_waits(polling, 0) == 10'000);
  CHECK(polls_among_waits(polling, 50) > 9'500);
  CHECK(polls_among_waits(polling, 1) < 20);
  CHECK(polls_among_waits(polling, 2) < 30);
  CHECK(polls_among_waits(polling, 0) > 8'900);
}
