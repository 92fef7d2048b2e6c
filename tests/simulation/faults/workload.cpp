#include "tests/simulation/faults/workload.hpp"

#include <algorithm>

#include "messages/catalog.hpp"
#include "messages/history.hpp"
#include "storage/bucket/changes.hpp"
#include "tests/simulation/checker/linearizability.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

using operation_kind = operation::kind;

constexpr uint64_t contested_keys = 3;
constexpr size_t most_snapshots = 3;
constexpr size_t streamed_segment_bytes = 40'000;

std::string etag_of(const buffer& bytes) {
  return hex_id(hash64(bytes.view()));
}

template <class T>
const error* failure_of(const result<T>& outcome) {
  return outcome ? nullptr : &outcome.error();
}

}  // namespace

task<> workload::make_buckets(unsigned ballast_objects) {
  for (auto* one : std::to_array({&shared_, &archive_})) {
    CO_TRY(one->id, co_await stage_.cluster.make_bucket(stage_.any_node(), one->name));
    if (!stage_.one_in(4)) CO_OK(co_await set_history(*one, stage_.below(3)));
  }
  const auto add_ballast = [&](size_t at) -> task<> {
    const auto key = fmt::format("k{}-{}", at % contested_keys, at);
    const auto& bytes = shared_.ballast[key] = random_bytes(at % 8 == 0 ? 17'000 : 50, ++names_made_);
    CO_OK(co_await stage_.cluster.put(stage_.any_node(), shared_.id, key, bytes));
    co_return done{};
  };
  co_return co_await for_each_index(ballast_objects, 8, add_ballast);
}

task<> workload::check_ballast(const bucket& of, std::string snapshot) {
  const std::vector<std::pair<std::string, buffer>> all(of.ballast.begin(), of.ballast.end());
  const auto check = [&](size_t at) -> task<> {
    CO_TRY(const auto bytes, co_await stage_.cluster.get(stage_.any_node(), of.id, all[at].first, snapshot));
    if (bytes != all[at].second) co_return fail(errc::corrupt, all[at].first + " has changed");
    co_return done{};
  };
  co_return co_await for_each_index(all.size(), all.size(), check);
}

/// The last policy that was added is written under only in some runs.
std::string workload::any_policy() const {
  const auto known = stage_.cluster.running(0) ? stage_.cluster.context(0).board().map() : nullptr;
  return known && with_classes_ && stage_.one_in(3) ? known->map.policies.back().name : "";
}

task<> workload::set_history(const bucket& of, uint64_t seconds) {
  const unsigned node = stage_.any_node();
  CO_TRY(const auto read, co_await stage_.cluster.ask<role::client>(node, get_map()));
  const auto entry = std::ranges::find(read.names.buckets, of.id, &bucket_entry::id);
  if (entry == read.names.buckets.end()) co_return fail(errc::no_such_bucket, "the map has lost " + of.name);
  update_bucket update{*entry, *entry};
  update.after.history_is_set = true;
  update.after.history_seconds = seconds;
  CO_OK(co_await stage_.cluster.ask<role::client>(node, std::move(update)));
  co_return done{};
}

void workload::start_users(instant until) {
  for (uint64_t count = 2 + stage_.below(4); count > 0; --count) stage_.cluster.start(use(until));
}

task<> workload::use(instant until) {
  ++users_;
  while (stage_.cluster.world.now() < until) {
    // Bursts make requests race; pauses make a run cheap.
    for (uint64_t burst = 1 + stage_.below(5); burst > 0; --burst) std::ignore = co_await act();
    CO_OK(co_await stage_.cluster.caller().sleep(stage_.some_time(3s)));
  }
  --users_;
  co_return done{};
}

void workload::start_rush(instant until) {
  for (int user = 0; user < 8; ++user) stage_.cluster.start(rush(until, user % 2 == 0));
}

task<> workload::rush(instant until, bool writes) {
  ++users_;
  while (stage_.cluster.world.now() < until) {
    auto request = writes ? put(archive_, "rushed", std::nullopt, 100) : get(archive_, "rushed", "");
    std::ignore = co_await std::move(request);
    CO_OK(co_await stage_.cluster.caller().sleep(1ms));
  }
  --users_;
  co_return done{};
}

task<> workload::act() {
  ++requests_;
  auto& chosen = stage_.one_in(3) ? archive_ : shared_;
  const auto key = fmt::format("k{}", stage_.below(contested_keys));
  if (with_rivals_ && stage_.one_in(3)) stage_.cluster.caller().spawn(rival_takeover(chosen));
  const uint64_t choice = stage_.below(100);
  if (choice < 25) return put(chosen, key, std::nullopt, any_size());
  if (choice < 35) return put(chosen, key, last_value_seen(chosen, key), any_size());
  if (choice < 42) return remove(chosen, key);
  if (choice < 50) return put(archive_, fmt::format("kept{}", ++names_made_), std::nullopt, any_size());
  if (choice < 56) return list(shared_);
  if (choice < 60) return shared_.snapshots.size() < most_snapshots ? take_snapshot(shared_) : drop_snapshot(shared_);
  if (choice < 64 && !shared_.snapshots.empty()) return roll_back_to(shared_, stage_.any_of(shared_.snapshots));
  if (choice < 70 && !shared_.snapshots.empty()) return get(shared_, key, stage_.any_of(shared_.snapshots));
  if (choice < 76) return copy_onto_itself(chosen, key);
  return get(chosen, key, "");
}

/// As by a node that wrongly thinks the bucket's owner is down, at the worst moment.
task<> workload::rival_takeover(bucket& of) {
  stage_.note("fault: rival takeovers");
  const unsigned node = stage_.any_node();
  CO_OK(co_await stage_.cluster.caller().sleep(stage_.some_time(2ms)));
  CO_OK(co_await stage_.cluster.ask<role::catalog>(node, settle_head(), raw(of.id)));
  const auto key = fmt::format("k{}", stage_.below(contested_keys));
  co_return co_await get(of, key, "");
}

size_t workload::any_size() const {
  // In the head, enough to fill it, in a segment, and streamed.
  constexpr std::array<size_t, 6> largest{100, 100, 16'000, 16'000, streamed_segment_bytes, 100'000};
  const size_t most = largest.at(stage_.below(largest.size()));
  return (most / 2) + stage_.below(most / 2);
}

std::string workload::last_value_seen(const bucket& of, const std::string& key) const {
  const auto last = std::find_if(of.history.rbegin(), of.history.rend(), [&](const operation& one) {
    return one.key == key && one.what != operation_kind::refused;
  });
  return last == of.history.rend() ? operation::absent : last->value;
}

operation workload::begin(operation_kind what, std::string key) const {
  return {.begin = stage_.cluster.world.elapsed().count(), .what = what, .key = std::move(key)};
}

result<> workload::end(bucket& of, operation one, const error* failure) {
  const bool changes =
      one.what == operation_kind::put || one.what == operation_kind::put_if || one.what == operation_kind::rollback;
  if (failure == nullptr) one.end = stage_.cluster.world.elapsed().count();
  const auto line = fmt::format("{}: {} {}", of.name, to_string(one), failure != nullptr ? failure->message : "");
  if (failure == nullptr) stage_.note(changes ? "work: changes acknowledged" : "work: reads answered", line);
  if (failure != nullptr) stage_.note(changes ? "work: changes in doubt" : "work: reads failed", line);
  const bool snapshot_removed = one.what == operation_kind::get_at && std::ranges::count(of.snapshots, one.other) == 0;
  if (!one.key.empty()) of.keys.insert(one.key);
  if (failure == nullptr || changes) of.history.push_back(std::move(one));
  if (failure == nullptr) return done{};
  if ((failure->code == errc::no_such_bucket && !snapshot_removed) || failure->code == errc::internal ||
      failure->code == errc::lost)
    outrage_ = fail(failure->code, line);
  return fail(failure->code, line);
}

task<> workload::put(bucket& into, std::string key, std::optional<std::string> expected, size_t size) {
  auto one = begin(expected ? operation_kind::put_if : operation_kind::put, key);
  one.value = fmt::format("v{}", ++names_made_);
  one.other = expected.value_or("");
  const auto bytes = random_bytes(size, names_made_);
  values_by_etag_[etag_of(bytes)] = one.value;
  etags_by_value_[one.value] = etag_of(bytes);
  condition only_if{.absent = expected == operation::absent};
  if (expected && !only_if.absent) only_if.etags = {etags_by_value_[*expected]};
  const bool in_parts = stage_.one_in(12);
  auto storing = in_parts ? stage_.cluster.put_in_two_parts(stage_.any_node(), into.id, key, bytes, only_if)
                          : stage_.cluster.put(stage_.any_node(), into.id, key, bytes, only_if, streamed_segment_bytes,
                                               any_policy());
  const auto stored = co_await std::move(storing);
  if (stored && in_parts) stage_.note("work: multipart uploads");
  if (!expected || !(stored.is(errc::precondition_failed) || stored.is(errc::no_such_key))) {
    co_return end(into, one, failure_of(stored));
  }
  one.what = operation_kind::refused;
  one.value = std::exchange(one.other, "");
  co_return end(into, one, nullptr);
}

task<> workload::remove(bucket& from, std::string key) {
  auto one = begin(operation_kind::put, key);
  one.value = operation::absent;
  const auto removed = co_await stage_.cluster.remove(stage_.any_node(), from.id, key);
  co_return end(from, one, failure_of(removed));
}

/// As the gateway does it. Were the condition of no effect, this would bring back what was overwritten meanwhile.
task<> workload::copy_onto_itself(bucket& in, std::string key) {
  auto one = begin(operation_kind::put_if, key);
  const unsigned node = stage_.any_node();
  const open_object query{.bucket = {in.id}, .key = key};
  CO_TRY(const auto source, co_await stage_.cluster.ask<role::client>(node, query));
  CO_TRY(const auto bytes, co_await stage_.cluster.get(node, in.id, key));
  if (etag_of(bytes) != source.object.etag) co_return done{};
  CO_OK(co_await stage_.cluster.caller().sleep(stage_.some_time(50ms)));
  one.value = one.other = values_by_etag_[source.object.etag];
  const condition unchanged{.serial = source.object.serial, .attributes_hash = hash_of(source.object.attributes)};
  const auto stored = co_await stage_.cluster.put(node, in.id, key, bytes, unchanged, streamed_segment_bytes);
  stage_.note(stored.is(errc::precondition_failed) ? "work: copies overtaken" : "work: copies");
  if (stored.is(errc::precondition_failed)) co_return done{};
  co_return end(in, one, failure_of(stored));
}

task<> workload::get(bucket& from, std::string key, std::string snapshot) {
  auto one = begin(snapshot.empty() ? operation_kind::get : operation_kind::get_at, key);
  one.other = snapshot;
  one.value = operation::absent;
  const auto read = co_await stage_.cluster.get(stage_.any_node(), from.id, key, snapshot);
  if (read) one.value = values_by_etag_.try_emplace(etag_of(*read), "bytes-that-nobody-wrote").first->second;
  co_return end(from, one, read.is(errc::no_such_key) ? nullptr : failure_of(read));
}

task<> workload::list(bucket& of) {
  auto one = begin(operation_kind::list);
  list_bucket request{.bucket = {.id = of.id}, .query = {.limit = 100}};
  const auto listed = co_await stage_.cluster.ask<role::client>(stage_.any_node(), std::move(request));
  size_t ballast = 0;
  for (size_t i = 0; listed && i < listed->listing.entries.size(); ++i) {
    const auto& entry = listed->listing.entries[i];
    if (of.ballast.contains(entry.key)) {
      ++ballast;
    } else {
      one.value += fmt::format("{}{}={}", one.value.empty() ? "" : ",", entry.key, values_by_etag_[entry.object.etag]);
    }
  }
  if (listed && ballast != of.ballast.size()) outrage_ = fail(errc::corrupt, "a listing left keys out");
  if (one.value.empty()) one.value = operation::absent;
  co_return end(of, one, failure_of(listed));
}

task<> workload::take_snapshot(bucket& of) {
  auto one = begin(operation_kind::snapshot);
  one.other = fmt::format("s{}", ++names_made_);
  create_snapshot request{.bucket = of.id, .name = one.other};
  const auto taken = co_await stage_.cluster.ask<role::client>(stage_.any_node(), std::move(request));
  if (taken) of.snapshots.push_back(one.other);
  co_return end(of, one, failure_of(taken));
}

task<> workload::drop_snapshot(bucket& of) {
  remove_snapshot request{.bucket = of.id, .name = stage_.any_of(of.snapshots)};
  std::erase(of.snapshots, request.name);
  CO_OK(co_await stage_.cluster.ask<role::client>(stage_.any_node(), std::move(request)));
  co_return done{};
}

task<> workload::roll_back_to(bucket& of, std::string snapshot) {
  auto one = begin(operation_kind::rollback);
  one.other = snapshot;
  roll_back request{.bucket = of.id, .to = {.snapshot = snapshot}};
  const auto rolled = co_await stage_.cluster.ask<role::client>(stage_.any_node(), std::move(request));
  if (rolled) stage_.note("work: rollbacks");
  co_return end(of, one, failure_of(rolled));
}

task<> workload::read_everything() {
  for (auto* one : std::to_array({&shared_, &archive_})) {
    for (const auto& key : one->keys) {
      CO_OK(co_await get(*one, key, ""));
      for (const auto& snapshot : one->snapshots) CO_OK(co_await get(*one, key, snapshot));
    }
    CO_OK(co_await check_ballast(*one, ""));
    if (!one->snapshots.empty()) CO_OK(co_await check_ballast(*one, stage_.any_of(one->snapshots)));
  }
  co_return done{};
}

task<> workload::abort_uploads(const bucket& of) {
  const list_bucket query{.bucket = {.id = of.id}, .query = {.kind = list_kind::uploads, .limit = 1000}};
  CO_TRY(const auto open, co_await stage_.cluster.ask<role::client>(stage_.any_node(), query));
  for (const auto& one : open.listing.entries) {
    const apply_change abort{query.bucket, {.kind = change_kind::abort_upload, .key = one.key, .upload = one.id}};
    CO_OK(co_await stage_.cluster.ask<role::client>(stage_.any_node(), abort));
  }
  co_return done{};
}

task<> workload::remove_everything() {
  for (auto* one : std::to_array({&shared_, &archive_})) {
    CO_OK(co_await set_history(*one, 0));
    list_snapshots request{.bucket = one->id};
    CO_TRY(const auto listed, co_await stage_.cluster.ask<role::client>(stage_.any_node(), std::move(request)));
    one->snapshots.clear();
    for (const auto& snapshot : listed.snapshots) one->snapshots.push_back(snapshot.name);
    while (!one->snapshots.empty()) CO_OK(co_await drop_snapshot(*one));
    for (const auto& key : one->keys) CO_OK(co_await remove(*one, key));
    for (const auto& [key, bytes] : one->ballast)
      CO_OK(co_await stage_.cluster.remove(stage_.any_node(), one->id, key));
    CO_OK(co_await abort_uploads(*one));
  }
  co_return done{};
}

result<> workload::verdict() const {
  if (outrage_) return *outrage_;
  for (const auto* one : {&shared_, &archive_}) {
    const auto checked = check_linearizable(one->history);
    if (!checked) return fail(checked.error().code, fmt::format("bucket {}: {}", one->name, checked.error().message));
  }
  return done{};
}

}  // namespace strew::test
