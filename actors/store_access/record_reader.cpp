// Reads a record without taking it over.
//
// Why a read is never stale: it hears a quorum, all asked after it began, and any commit that ended before then is on
// some of them. Why it is never undone: it yields a revision only if the replies prove it committed, by a floor or by
// a quorum of holders. Where they prove nothing it fails with `uncertain`, and the caller turns to the owner.

#include <algorithm>

#include "actors/store_access/record_io.hpp"
#include "actors/store_access/record_round.hpp"

namespace strew {
namespace {

/// A busy owner can drop a revision between its status and the fetch. After this many tries, ask the owner.
constexpr int max_read_attempts = 3;

/// The members in reach, nearest first.
std::vector<unsigned> members_by_distance(service& self, const record_ref& record) {
  const auto live = self.node().board().live();
  std::vector<std::tuple<bool, duration, unsigned>> ranked;
  for (unsigned member = 0; member < record.members.size(); ++member) {
    if (const auto* drive = live->find(record.members[member].drive)) {
      const auto delay = self.node().board().delays().estimate(drive->report.drive, drive->round_trip);
      ranked.emplace_back(drive->zone != live->zone, delay, member);
    }
  }
  std::ranges::sort(ranked);
  std::vector<unsigned> members;
  members.reserve(ranked.size());
  for (const auto& one : ranked) members.push_back(std::get<unsigned>(one));
  return members;
}

/// One attempt at one generation.
class verified_read {
public:
  verified_read(service& self, const record_ref& record) : self_(self), record_(record), round_(self, record) {}

  /// Yields the newest committed revision.
  task<revision> ask_members(bool with_slices) {
    const auto began = self_.now();
    if (with_slices) {
      ask_all_with_slices();
    } else {
      round_.send_to_quorum({}, status_timeout);
    }
    while (round_.lacking(replies_.size()) > 0) CO_OK(co_await take_reply(instant::max()));
    deadline_ = self_.now() + patience(self_.now() - began);
    while (!choose(record_, replies_).committed) {
      const auto more = co_await take_reply(deadline_);
      if (more.is(errc::released)) co_return more.error();
      if (!more) co_return fail(errc::uncertain, "a record's newest revision is not known to be committed");
    }
    co_return choose(record_, replies_).revision;
  }

  /// The value, if the nearest members' slices give it.
  task<record_value> from_first_slices(revision wanted) {
    while (true) {
      auto value = decode_record(coder_, record_, replies_, wanted);
      if (!value.is(errc::unreadable)) co_return value;
      const auto more = co_await take_reply(deadline_);
      if (!more) co_return value;
    }
  }

  /// Fetches slices from the nearest members that hold the revision, and from all the rest if those are late or fail.
  /// They leave out what it shares with `known`.
  task<record_value> refetch(revision wanted, record_reading known) {
    auto members = members_by_distance(self_, record_);
    std::ranges::stable_partition(members, [&](unsigned member) {
      return replies_.contains(member) && find_held(replies_[member], wanted) != nullptr;
    });
    record_round<read_record> fetch(self_, record_);
    size_t asked = 0;
    const auto ask_up_to = [&](size_t count) {
      while (asked < std::min(count, members.size())) {
        fetch.send(members[asked++], {.with_slices = true, .base = known.revision});
      }
    };
    ask_up_to(record_.threshold);
    const auto late = self_.now() + patience(std::max(deadline_ - self_.now(), duration::zero()));
    while (true) {
      const auto deadline = asked < members.size() ? late : instant::max();
      auto answer = co_await fetch.next(1, deadline);
      if (answer) replies_[answer->first] = std::move(answer->second.status);
      auto value = decode_record(coder_, record_, replies_, wanted, known.payload);
      if (!value.is(errc::unreadable) || (!answer && asked == members.size())) co_return value;
      if (!answer) ask_up_to(members.size());
    }
  }

  /// Whether the members have moved on from `wanted`.
  bool overtaken(const revision& wanted) const { return choose(record_, replies_).revision != wanted; }

private:
  /// Asks every member for its status, and the nearest also for slices.
  void ask_all_with_slices() {
    auto nearest = members_by_distance(self_, record_);
    nearest.resize(std::min<size_t>(nearest.size(), record_.threshold));
    for (unsigned member = 0; member < record_.members.size(); ++member) {
      const bool near = std::ranges::count(nearest, member) > 0;
      round_.send(member, {.with_slices = near}, near ? unit_timeout : status_timeout);
    }
  }

  task<> take_reply(instant deadline) {
    CO_TRY(auto answer, co_await round_.next(round_.lacking(replies_.size()), deadline));
    replies_[answer.first] = std::move(answer.second.status);
    co_return done{};
  }

  service& self_;
  const record_ref& record_;
  record_round<read_record> round_;
  record_replies replies_;
  erasure_coder coder_;
  instant deadline_;
};

struct committed_value {
  strew::revision revision;
  record_value value;
};

task<committed_value> read_generation(service& self, const record_ref& record, const record_reading* cached) {
  auto& counters = self.node().board().counters();
  for (int attempt = 0; attempt < max_read_attempts; ++attempt) {
    verified_read read(self, record);
    CO_TRY(const auto newest, co_await read.ask_members(cached == nullptr));
    if (newest == revision{}) co_return fail(errc::not_found, "the record was never written");
    result<record_value> value = fail(errc::unreadable, "");
    if (cached == nullptr) {
      value = co_await read.from_first_slices(newest);
    } else if (cached->revision == newest) {
      value = record_value{.payload = cached->payload};
    }
    const bool outdated = value.is(errc::unreadable);
    record_reading known = cached != nullptr ? *cached : record_reading();
    if (outdated) value = co_await read.refetch(newest, std::move(known));
    if (value.is(errc::unreadable) && read.overtaken(newest)) continue;
    if (!value) co_return value.error();
    ++(outdated ? counters.refetched_reads : counters.verified_reads);
    co_return committed_value{newest, std::move(*value)};
  }
  co_return fail(errc::uncertain, "a record changes faster than it can be read");
}

}  // namespace

task<record_reading> read_record_value(service& self, record_ref record, std::optional<record_reading> cached) {
  for (bool followed = false;; followed = true) {
    if (!well_formed(record)) co_return fail(errc::corrupt, "a record's quorum is malformed");
    const auto* copy = cached && cached->record == record ? &*cached : nullptr;
    auto found = co_await read_generation(self, record, copy);
    if (followed && found.is(errc::not_found)) co_return fail(errc::uncertain, "a record is changing members");
    if (!found) co_return found.error();
    auto& successor = found->value.successor;
    if (!successor) co_return record_reading{std::move(record), found->revision, std::move(found->value.payload)};
    record = std::move(*successor);
  }
}

}  // namespace strew
