#include "storage/bucket/points.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// Does random things to a bucket and to a model of it, and holds every retained version to the model.
class history_trial {
public:
  explicit history_trial(uint64_t seed) : cluster_({.seed = seed}), random_(seed) {
    REQUIRE(cluster_.until_serving());
    bucket_ = must(cluster_.run(cluster_.make_bucket(0, "model")));
    must(keep_history(cluster_, bucket_, period_seconds));
  }

  void step() {
    const uint64_t roll = random_.below(100);
    if (roll < 35) return put();
    if (roll < 40) return copy();
    if (roll < 50) return advance_upload();
    if (roll < 62) return remove();
    if (roll < 70) return toggle_snapshot();
    if (roll < 80) return roll_back();
    if (roll < 88) return must_gc();
    if (roll < 94) return crash();
    cluster_.run_for(std::chrono::seconds(random_.below(period_seconds)));
  }

  void check_everything() {
    must_gc();
    CHECK(must(contents_of(cluster_, any_node(), bucket_)) == now_.objects);
    for (const auto& [name, state] : snapshots_)
      CHECK(must(contents_of(cluster_, any_node(), bucket_, name)) == state.objects);
    // Stop history from expiring, and visit each version that is left.
    must(keep_history(cluster_, bucket_, 1'000'000));
    const auto history = must(cluster_.call<role::client>(0, list_history{.bucket = bucket_, .limit = 1}));
    for (auto version = versions_.lower_bound(history.oldest.version); version != versions_.end(); ++version) {
      CAPTURE(version->first);
      must(roll_back_to(cluster_, any_node(), bucket_, std::to_string(version->first)));
      REQUIRE(must(contents_of(cluster_, any_node(), bucket_)) == version->second.objects);
    }
  }

  void check_nothing_leaks() {
    for (const auto& [name, state] : snapshots_)
      must(cluster_.call<role::client>(0, remove_snapshot{bucket_, {}, name}));
    must(empty_the_bucket());
    must(keep_history(cluster_, bucket_, 0));
    must_gc();
    CHECK(stored_bytes(cluster_) == 0);
  }

private:
  static constexpr uint64_t period_seconds = 12;

  struct state {
    bucket_contents objects;
    std::string upload;  ///< At most one is open, always to the key "joined".
    std::vector<buffer> parts;
  };

  unsigned any_node() { return static_cast<unsigned>(random_.below(cluster_.size())); }
  std::string any_key() { return "key-" + std::to_string(random_.below(8)); }
  buffer any_bytes() { return random_bytes(random_.below(random_.below(3) == 0 ? 60'000 : 9'000), random_.next()); }
  void note_version() { versions_[must(latest_version(cluster_, any_node(), bucket_))] = now_; }
  void must_gc() { must(run_gc(cluster_)); }

  outcome apply(change wanted, buffer bytes = {}) {
    return must(
               cluster_.call<role::client>(any_node(), apply_change{{bucket_}, std::move(wanted), 0, std::move(bytes)}))
        .outcome;
  }

  void store(const std::string& key, const buffer& bytes) {
    must(cluster_.run(cluster_.put(any_node(), bucket_, key, bytes, {}, 25'000)));
    now_.objects[key] = bytes;
    note_version();
  }

  void put() { store(any_key(), any_bytes()); }

  void copy() {
    const auto key = any_key();
    const auto read = cluster_.run(cluster_.get(any_node(), bucket_, key));
    REQUIRE((now_.objects.contains(key) ? must(read) == now_.objects[key] : read.is(errc::no_such_key)));
    if (read) store(any_key(), *read);
  }

  void remove() {
    const auto key = any_key();
    must(cluster_.run(cluster_.remove(any_node(), bucket_, key)));
    now_.objects.erase(key);
    note_version();
  }

  void advance_upload() {
    change wanted{.key = "joined", .upload = now_.upload};
    if (now_.upload.empty()) {
      wanted.kind = change_kind::begin_upload;
      now_.upload = apply(wanted).version;
    } else if (now_.parts.size() < 2) {
      const auto& bytes = now_.parts.emplace_back(any_bytes());
      wanted.kind = change_kind::put_part;
      wanted.parts = {{.number = static_cast<uint32_t>(now_.parts.size()), .size = bytes.size()}};
      apply(wanted, bytes);
    } else {
      wanted.kind = random_.below(4) == 0 ? change_kind::abort_upload : change_kind::complete_upload;
      wanted.parts =
          must(cluster_.call<role::client>(any_node(), list_parts{{bucket_}, "joined", now_.upload, 0, 10})).parts;
      wanted.object.size = buffer::join(now_.parts).size();
      apply(wanted);
      if (wanted.kind == change_kind::complete_upload) now_.objects["joined"] = buffer::join(now_.parts);
      now_ = {now_.objects, "", {}};
    }
    note_version();
  }

  void toggle_snapshot() {
    const auto name = "s" + std::to_string(random_.below(3));
    if (const auto taken = snapshots_.extract(name)) {
      REQUIRE(must(contents_of(cluster_, any_node(), bucket_, name)) == taken.mapped().objects);
      must(cluster_.call<role::client>(any_node(), remove_snapshot{bucket_, {}, name}));
    } else {
      must(cluster_.call<role::client>(any_node(), create_snapshot{bucket_, {}, name}));
      snapshots_[name] = now_;
    }
  }

  void roll_back() {
    const bool by_name = !snapshots_.empty() && random_.below(2) == 0;
    if (!by_name && versions_.empty()) return;
    const auto back = by_name ? 0 : static_cast<long>(random_.below(std::min<size_t>(versions_.size(), 12)));
    const auto words = by_name ? snapshots_.begin()->first : std::to_string(std::next(versions_.rbegin(), back)->first);
    const auto rolled = roll_back_to(cluster_, any_node(), bucket_, words);
    if (by_name || !rolled.is(errc::expired)) {
      now_ = by_name ? snapshots_.begin()->second : std::next(versions_.rbegin(), back)->second;
      versions_[must(rolled)] = now_;
    }
    REQUIRE(must(contents_of(cluster_, any_node(), bucket_)) == now_.objects);
  }

  /// Often in the middle of reclaiming.
  void crash() {
    start_gc(cluster_);
    cluster_.run_for(std::chrono::microseconds(random_.below(30'000)));
    const bool all = random_.below(2) == 0;
    const unsigned one = owner_of(cluster_, bucket_);
    for (unsigned node = 0; node < cluster_.size(); ++node) {
      if (all || node == one) cluster_.cut_power(node);
    }
    for (unsigned node = 0; node < cluster_.size(); ++node) cluster_.restart(node);
    REQUIRE(cluster_.until_serving());
    cluster_.run_for(1s);
  }

  result<> empty_the_bucket() {
    TRY(const auto left, contents_of(cluster_, 0, bucket_));
    for (const auto& [key, bytes] : left) TRY_OK(cluster_.run(cluster_.remove(0, bucket_, key)));
    TRY(const auto open,
        cluster_.call<role::client>(0, list_bucket{{bucket_}, {.kind = list_kind::uploads, .limit = 10}}));
    for (const auto& one : open.listing.entries)
      apply({.kind = change_kind::abort_upload, .key = one.key, .upload = one.id});
    return done{};
  }

  sim_cluster cluster_;
  random_source random_;
  bucket_id bucket_{};
  state now_;
  std::map<uint64_t, state> versions_;
  std::map<std::string, state> snapshots_;
};

TEST_CASE("every retained version matches the model through writes, snapshots, rollbacks, reclaiming and crashes",
          "[long]") {
  const uint64_t seed = GENERATE(range(1, 4));
  CAPTURE(seed);
  history_trial trial(seed);
  for (int step = 0; step < 120; ++step) trial.step();
  trial.check_everything();
  trial.check_nothing_leaks();
}

}  // namespace
}  // namespace strew::test
