#include "actors/gateway/courier/feed_session.hpp"

#include "actors/gateway/http/text.hpp"
#include "actors/store_access/catalog_access.hpp"

namespace strew::s3 {
namespace {

/// Each note is a commit of the bucket's head.
constexpr duration between_notes = 1s;
constexpr duration between_signs_of_life = 20s;
constexpr duration first_pause = 250ms;
constexpr duration longest_pause = 10s;
constexpr size_t most_problem_bytes = 300;

bool ends_session(const error& failure) {
  return failure.code == errc::conflict || failure.code == errc::not_found || failure.code == errc::no_such_bucket;
}

}  // namespace

std::string excerpt_of(std::string_view text, size_t most_bytes) {
  std::string kept(text.substr(0, most_bytes));
  for (char& letter : kept) {
    if (letter < ' ' || letter > '~') letter = '?';
  }
  return text.size() > most_bytes ? kept + "..." : kept;
}

error session_stopped() {
  return fail(errc::io, "the work has been handed over");
}

task<> feed_session::run(std::function<task<>()> step) {
  const claim_feed claim{feed_};
  CO_TRY(const auto claimed, co_await ask_owner(self_, bucket_, claim));
  stored_ = position_ = claimed.position;
  auto noting = keep_notes();
  noting.start();
  while (!stopped()) {
    const auto stepped = co_await step();
    if (stepped) {
      got_through();
    } else {
      std::ignore = co_await pause_after(stepped.error());
    }
    moved_.notify();
  }
  std::ignore = co_await std::move(noting);
  if (position_ == stored_ && writes_ == writes_stored_) co_return done{};
  // What it wrote since its last note may have reached the target after something newer from its successor.
  for (auto noted = co_await note(); !noted && writes_ != writes_stored_;) {
    claim_feed warning{feed_, true, stored_.version};
    if (position_.doubted) warning.doubt_from = std::min(warning.doubt_from, position_.doubt_from);
    const auto warned = co_await ask_owner(self_, bucket_, warning);
    if (warned || ends_session(warned.error())) break;
    CO_OK(co_await self_.sleep(between_notes));
  }
  co_return done{};
}

void feed_session::stop() {
  stopped_ = true;
  moved_.notify();
  stopping_.notify();
}

bool feed_session::stopped() {
  if (!stopped_ && !wanted_()) stop();
  return stopped_;
}

task<> feed_session::keep_notes() {
  for (instant noted = self_.now(); !stopped();) {
    const bool busy = position_.version < latest_ || position_.comparisons > 0;
    if (position_ == stored_ && !(busy && self_.now() - noted >= between_signs_of_life)) {
      std::ignore = co_await moved_.wait(self_.now() + between_notes);
      continue;
    }
    noted = self_.now();
    std::ignore = co_await note();
    if (!stopped_) std::ignore = co_await stopping_.wait(self_.now() + between_notes);
  }
  co_return done{};
}

task<> feed_session::note() {
  const note_feed request{position_};
  const uint64_t writes = writes_;
  const auto noted = co_await ask_owner(self_, bucket_, request);
  if (!noted && ends_session(noted.error())) stop();
  CO_OK(noted);
  stored_ = request.position;
  writes_stored_ = writes;
  co_return done{};
}

task<read_changes::reply> feed_session::read(uint64_t after, std::string within, duration patience) {
  read_changes request{feed_, position_.epoch, after, std::move(within), static_cast<uint32_t>(to_micros(patience))};
  auto page = co_await ask_owner(self_, bucket_, std::move(request), long_catalog_timeout);
  if (!page && ends_session(page.error())) stop();
  if (!page) co_return fail(page.error().code, "the bucket's changes cannot be read: " + page.error().message);
  latest_ = page->latest.version;
  co_return page;
}

void feed_session::pass(const read_changes::reply& page) {
  position_.version = page.version;
  position_.time = page.time;
  position_.within = page.within;
}

task<> feed_session::pause_after(error why) {
  if (stopped()) co_return why;
  auto problem = excerpt_of(why.message, most_problem_bytes);
  // The words may differ each time, and each new wording would cost a commit.
  if (pause_ < longest_pause || self_.random().below(6) == 0) std::swap(position_.problem, problem);
  if (problem.empty()) self_.log().warn("{} is held up: {}", title_, position_.problem);
  moved_.notify();
  pause_ = std::clamp(2 * pause_, first_pause, longest_pause);
  std::ignore = co_await stopping_.wait(self_.now() + pause_);
  if (stopped_) co_return why;
  co_return done{};
}

void feed_session::got_through() {
  pause_ = {};
  if (!std::exchange(position_.problem, {}).empty()) self_.log().info("{} goes on", title_);
}

}  // namespace strew::s3
