#include "tests/simulation/faults/clan.hpp"

#include "codec/checksum.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/points.hpp"
#include "storage/registry.hpp"
#include "tests/simulation/harness/sharing.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

constexpr size_t most_clan_members = 3;
constexpr size_t most_clan_keys = 4;
/// Smaller objects are copied by their bytes.
constexpr size_t shared_object_bytes = 66'000;
constexpr const char* clan_author = "mover";

}  // namespace

result<> clan::found() {
  auto& cluster = stage_.cluster;
  TRY(family_, cluster.run(cluster.make_bucket(0, new_name())));
  TRY_OK(keep_history(cluster, family_, stage_.any_of(std::vector<uint64_t>{0, 0, 2, 3600})));
  members_.push_back({family_});
  for (int objects = 0; objects < 2; ++objects) TRY_OK(cluster.run(put(members_.front())));
  return cluster.run(fork(members_.front()));
}

void clan::start(instant until) {
  busy_ = !members_.empty();
  if (busy_) stage_.cluster.start(use(until));
}

task<> clan::use(instant until) {
  auto& cluster = stage_.cluster;
  while (cluster.world.now() < until && !members_.empty()) {
    if (stage_.one_in(5)) {
      cluster.start(cluster.ask<role::reclaimer>(stage_.any_node(), start_reclaim()));
      CO_OK(co_await cluster.caller().sleep(stage_.some_time(60ms)));
    }
    std::ignore = co_await act(stage_.below(members_.size()));
    CO_OK(co_await cluster.caller().sleep(stage_.some_time(1500ms)));
  }
  busy_ = false;
  co_return done{};
}

task<> clan::act(size_t at) {
  member& one = members_[at];
  const uint64_t choice = stage_.below(16);
  if (choice < 2 && one.now.etags.size() < most_clan_keys) return put(one);
  if (choice < 4 && !one.now.etags.empty()) return remove(one, any_key(one));
  if (choice < 8 && !one.now.etags.empty()) return move(one, members_[stage_.below(members_.size())]);
  if (choice < 10 || one.point.empty()) return note_point(one);
  if (choice < 13) return restore(one);
  if (members_.size() == 1 || (choice == 13 && members_.size() < most_clan_members)) return fork(one);
  return stage_.one_in(2) ? purge(leave(at).id) : delete_and_undelete(leave(at));
}

clan::member clan::leave(size_t at) {
  auto gone = std::move(members_[at]);
  members_.erase(members_.begin() + static_cast<ptrdiff_t>(at));
  return gone;
}

std::string clan::any_key(const member& of) const {
  return std::next(of.now.etags.begin(), static_cast<ptrdiff_t>(stage_.below(of.now.etags.size())))->first;
}

task<> clan::put(member& into) {
  const auto key = into.now.etags.empty() || !stage_.one_in(3) ? new_name() : any_key(into);
  const auto bytes = random_bytes(stage_.one_in(4) ? 900 : shared_object_bytes, ++names_made_);
  const auto written = co_await stage_.cluster.put(stage_.any_node(), into.id, key, bytes);
  into.now.etags[key] = hex_id(hash64(bytes.view()));
  if (!written) into.now.in_doubt.insert(key);
  CO_OK(written);
  co_return done{};
}

task<> clan::remove(member& from, std::string key) {
  const auto removed = co_await stage_.cluster.remove(stage_.any_node(), from.id, key);
  from.now.etags.erase(key);
  if (!removed) from.now.in_doubt.insert(key);
  CO_OK(removed);
  co_return done{};
}

/// Afterwards only the copy holds the bytes.
task<> clan::move(member& from, member& into) {
  const auto source = any_key(from);
  const auto key = new_name();
  const auto copied =
      co_await shared_copy(stage_.cluster, stage_.any_node(), from.id, source, into.id, key, clan_author);
  if (!copied || from.now.in_doubt.contains(source)) into.now.in_doubt.insert(key);
  if (copied.is(errc::expired)) stage_.note("recovery: shared copies that reclaiming refused");
  CO_OK(copied);
  into.now.etags[key] = from.now.etags.at(source);
  stage_.note("work: shared copies");
  co_return co_await remove(from, source);
}

task<> clan::note_point(member& of) {
  const diff_bucket query{.bucket = of.id};
  CO_TRY(const auto latest, co_await stage_.cluster.ask<role::client>(stage_.any_node(), query));
  of.point = fmt::format("version:{}", latest.to.version);
  of.then = of.now;
  co_return done{};
}

/// Either all that is gone or overwritten comes back, or the copies that were made since go.
task<> clan::restore(member& in) {
  restore_objects request{in.id, {.from = point_from_words(in.point)}};
  const bool undoes_copies = stage_.one_in(3);
  if (undoes_copies) request.scope.only_by = clan_author;
  const auto items = co_await restore_all(stage_.cluster, stage_.any_node(), std::move(request));
  in.now.in_doubt.insert(in.then.in_doubt.begin(), in.then.in_doubt.end());
  if (undoes_copies && items) {
    for (const restore_item& one : *items) {
      if (one.verdict == restore_verdict::removed) in.now.etags.erase(one.key);
    }
  }
  for (const auto& [key, etag] : undoes_copies ? in.now.etags : in.then.etags) {
    const auto& other = undoes_copies ? in.then.etags : in.now.etags;
    const bool differs = !other.contains(key) || other.at(key) != etag;
    if (differs && !items) in.now.in_doubt.insert(key);
    if (differs && items && !undoes_copies) in.now.etags[key] = etag;
  }
  if (!items) in.point.clear();
  CO_OK(items);
  stage_.counts["work: objects restored"] += items->size();
  co_return done{};
}

task<> clan::fork(member source) {
  if (stage_.one_in(2)) source.point.clear();
  CO_TRY(const auto id, co_await fork_of(stage_.cluster, stage_.any_node(), source.id, new_name(), source.point));
  members_.push_back({id, source.point.empty() ? source.now : source.then});
  stage_.note("work: forks");
  co_return done{};
}

/// If any step fails, nothing more is known of the bucket.
task<> clan::delete_and_undelete(member gone) {
  auto& cluster = stage_.cluster;
  CO_OK(co_await note_point(gone));
  for (const auto& [key, etag] : gone.then.etags) CO_OK(co_await remove(gone, key));
  const delete_bucket deletion{gone.id};
  CO_OK(co_await cluster.ask<role::client>(stage_.any_node(), deletion));
  CO_OK(co_await cluster.caller().sleep(stage_.some_time(4s)));
  const undelete_bucket revival{gone.id, new_name()};
  CO_OK(co_await cluster.ask<role::client>(stage_.any_node(), revival));
  stage_.note("work: buckets undeleted");
  co_return co_await restore(members_.emplace_back(std::move(gone)));
}

task<> clan::purge(bucket_id gone) {
  const purge_bucket request{gone, true};
  CO_OK(co_await stage_.cluster.ask<role::client>(stage_.any_node(), request));
  stage_.note(gone == family_ ? "work: sources purged under their forks" : "work: forks purged");
  co_return done{};
}

/// Those too that it has lost track of.
result<std::vector<bucket_entry>> clan::entries() {
  TRY(auto known, stage_.cluster.call<role::client>(0, get_map()));
  std::erase_if(known.names.buckets, [this](const bucket_entry& one) { return family_of(one) != family_; });
  return std::move(known.names.buckets);
}

result<> clan::check() {
  if (family_ == bucket_id{}) return done{};
  for (const member& one : members_) {
    auto contents = contents_of(stage_.cluster, stage_.any_node(), one.id);
    if (!contents)
      return fail(contents.error().code, "a bucket that shares cannot be read: " + contents.error().message);
    std::map<std::string, std::string> found;
    for (const auto& [key, bytes] : *contents) found[key] = hex_id(hash64(bytes.view()));
    auto expected = one.now.etags;
    for (const auto& key : one.now.in_doubt) {
      found.erase(key);
      expected.erase(key);
    }
    if (found != expected) return fail(errc::corrupt, "a bucket that shares holds other objects than it should");
    stage_.counts["work: objects found whole in forks"] += found.size();
  }
  return done{};
}

result<> clan::empty() {
  auto& cluster = stage_.cluster;
  members_.clear();
  while (family_ != bucket_id{}) {
    TRY(const auto left, entries());
    if (left.empty()) break;
    const auto next = stage_.any_of(left);
    if (left.size() == 1 && next.deleted == 0) {
      const auto keys = keys_of(cluster, 0, next.id);
      for (const auto& key : keys ? *keys : std::set<std::string>())
        TRY_OK(cluster.run(cluster.remove(0, next.id, key)));
      if (const auto gone = cluster.call<role::client>(0, delete_bucket{next.id}); !gone.is(errc::no_such_bucket))
        TRY_OK(gone);
    } else if (const auto gone = cluster.call<role::client>(0, purge_bucket{next.id, true});
               !gone.is(errc::no_such_bucket) && !gone.is(errc::invalid)) {
      TRY_OK(gone);
    }
  }
  return done{};
}

}  // namespace strew::test
