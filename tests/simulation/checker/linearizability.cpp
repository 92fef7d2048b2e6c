// A depth-first search for a valid order, which remembers where it has been. Changes in doubt would make it explode,
// so each is tried only just before something that could notice it, and a path that needed fewer of them wins.
// A snapshot never changes, so all that is ever read from it is checked when it is taken, and not much later.

#include "tests/simulation/checker/linearizability.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <sstream>
#include <unordered_map>

#include "codec/checksum.hpp"

namespace strew::test {
namespace {

using kind = operation::kind;
/// The value of each key, then the same for each snapshot that is rolled back to.
using bucket_state = std::vector<uint32_t>;

constexpr uint64_t max_search_steps = 20'000'000;
constexpr uint32_t no_value = 0;
/// Stands for every value that nobody saw or asked for.
constexpr uint32_t unseen_value = 1;
constexpr uint32_t not_taken = UINT32_MAX;

/// An operation with numbers for its words.
struct step {
  const operation* source;
  uint32_t key = 0;
  uint32_t value = 0;
  uint32_t other = 0;
  std::vector<std::pair<uint32_t, uint32_t>> shown{};  ///< By a listing or a snapshot: keys and their values.

  kind what() const { return source->what; }
  bool only_reads() const {
    return what() == kind::get || what() == kind::refused || what() == kind::list ||
           (what() == kind::snapshot && other == 0);
  }
  bool sees_all() const { return what() == kind::list || what() == kind::snapshot; }
  bool sees(uint32_t which) const {
    return sees_all() || (key == which && (what() == kind::get || what() == kind::refused || what() == kind::put_if));
  }
};

std::vector<std::pair<std::string, std::string>> listed_pairs(const operation& list) {
  std::vector<std::pair<std::string, std::string>> pairs;
  std::istringstream text(list.value == operation::absent ? "" : list.value);
  for (std::string key, value; std::getline(text, key, '=') && std::getline(text, value, ',');) {
    pairs.emplace_back(key, value);
  }
  return pairs;
}

/// The sequential rules of a bucket.
class bucket_rules {
public:
  explicit bucket_rules(const std::vector<const operation*>& history) {
    for (const auto* one : history) {
      if (!one->key.empty()) keys_.emplace(one->key, keys_.size());
      if (one->what == kind::rollback) targets_.emplace(one->other, targets_.size() + 1);
      if (one->what == kind::get_at) read_from_[one->other].push_back(one);
      if (one->what == kind::put_if) see(one->other);
      if (one->what == kind::get || one->what == kind::get_at || one->what == kind::refused) see(one->value);
      if (one->what != kind::list) continue;
      for (const auto& [key, value] : listed_pairs(*one)) {
        keys_.emplace(key, keys_.size());
        see(value);
      }
    }
  }

  step translate(const operation& one) {
    step made{.source = &one, .key = one.key.empty() ? 0 : keys_.at(one.key), .value = number_of(one.value)};
    if (one.what == kind::put_if) made.other = number_of(one.other);
    if (one.what == kind::snapshot || one.what == kind::rollback) {
      made.other = targets_.contains(one.other) ? targets_.at(one.other) : 0;
    }
    if (one.what == kind::snapshot) {
      for (const auto* read : read_from_[one.other])
        made.shown.emplace_back(keys_.at(read->key), number_of(read->value));
    }
    if (one.what != kind::list) return made;
    for (uint32_t key = 0; key < keys_.size(); ++key) made.shown.emplace_back(key, no_value);
    for (const auto& [key, value] : listed_pairs(one)) made.shown[keys_.at(key)].second = number_of(value);
    return made;
  }

  bucket_state empty_bucket() const {
    bucket_state state(keys_.size());
    state.resize(keys_.size() * (targets_.size() + 1), not_taken);
    return state;
  }

  /// Whether the step could have had its answer in this state, which it then changes.
  bool apply(const step& next, bucket_state& state) const {
    const auto snapshot = [&] { return std::span(state).subspan(next.other * keys_.size(), keys_.size()); };
    if (std::ranges::any_of(next.shown, [&](const auto& seen) { return state[seen.first] != seen.second; }))
      return false;
    switch (next.what()) {
      case kind::put_if:
        if (state[next.key] != next.other) return false;
        [[fallthrough]];
      case kind::put:
        state[next.key] = next.value;
        return true;
      case kind::refused:
        return state[next.key] != next.value;
      case kind::get:
        return state[next.key] == next.value;
      case kind::snapshot:
        if (next.other > 0) std::copy_n(state.begin(), keys_.size(), snapshot().begin());
        return true;
      case kind::rollback:
        if (std::ranges::count(snapshot(), not_taken) > 0) return false;
        std::ranges::copy(snapshot(), state.begin());
        return true;
      default:
        return true;
    }
  }

private:
  void see(const std::string& value) { values_.emplace(value, values_.size() + 1); }
  uint32_t number_of(const std::string& value) const {
    const auto found = values_.find(value);
    return found == values_.end() ? unseen_value : found->second;
  }

  std::map<std::string, uint32_t> keys_;
  std::map<std::string, uint32_t> values_{{operation::absent, no_value}};
  std::map<std::string, uint32_t> targets_;  ///< The snapshots that are rolled back to, and their place in a state.
  std::map<std::string, std::vector<const operation*>> read_from_;
};

class order_search {
public:
  /// It goes on from one point of the history and one state with at most `most_ways` sets of changes in doubt left.
  order_search(std::vector<const operation*> history, size_t most_ways) : rules_(history), most_ways_(most_ways) {
    std::ranges::stable_sort(history, {}, &operation::begin);
    for (const auto* one : history) {
      if (one->what == kind::get_at) continue;
      (one->end == operation::in_doubt ? doubtful_ : certain_).push_back(rules_.translate(*one));
    }
    placed_.resize(certain_.size());
  }

  result<> run() {
    std::vector<node> path;
    path.push_back({.state = rules_.empty_bucket()});
    for (; !path.empty(); ++steps_) {
      auto& here = path.back();
      if (here.first_unplaced == certain_.size()) return done{};
      if (steps_ > max_search_steps) break;
      if (!here.options) here.options = options_at(here);
      if (here.options->empty()) {
        if (here.placed) placed_[*here.placed] = false;
        path.pop_back();
        continue;
      }
      auto next = std::move(here.options->back());
      here.options->pop_back();
      if (is_new(next)) path.push_back(enter(std::move(next)));
    }
    const auto at = to_string(*stumbling_block_->source);
    if (!path.empty() || cut_short_) return fail(errc::overloaded, "the search for an order was given up at: " + at);
    return fail(errc::conflict, "no order explains: " + at);
  }

private:
  /// What the changes in doubt since the last certain step have touched, and so what the next must see.
  static constexpr uint32_t no_key = UINT32_MAX;
  static constexpr uint32_t several_keys = UINT32_MAX - 1;

  struct node {
    bucket_state state{};
    std::optional<size_t> placed{};  ///< The certain step that led here.
    size_t first_unplaced = 0;
    size_t depth = 0;
    uint64_t placed_hash = 0;
    std::vector<uint32_t> spent{};  ///< Changes in doubt, in order.
    uint32_t touched = no_key;
    std::optional<std::vector<node>> options{};  ///< The best last.
  };

  node after(const node& from) const {
    return {from.state, std::nullopt, from.first_unplaced, from.depth, from.placed_hash, from.spent};
  }

  node enter(node next) {
    if (next.placed) placed_[*next.placed] = true;
    while (next.first_unplaced < certain_.size() && placed_[next.first_unplaced]) ++next.first_unplaced;
    return next;
  }

  bool is_new(const node& next) {
    uint64_t hash = mix(next.placed_hash + next.touched);
    for (const uint32_t value : next.state) hash = mix(hash + value + 1);
    auto& ways = visited_[hash];
    if (std::ranges::any_of(ways, [&](const auto& way) { return std::ranges::includes(next.spent, way); }))
      return false;
    steps_ += ways.size() / 8;
    if (ways.size() == most_ways_) {
      cut_short_ = true;
      return false;
    }
    ways.push_back(next.spent);
    return true;
  }

  /// The certain steps that nothing unplaced has to come before, the one that ends first last.
  std::vector<size_t> ready_at(const node& here) {
    std::vector<size_t> ready;
    int64_t deadline = operation::in_doubt;
    for (size_t i = here.first_unplaced; i < certain_.size() && certain_[i].source->begin <= deadline; ++i) {
      if (placed_[i]) continue;
      deadline = std::min(deadline, certain_[i].source->end);
      ready.push_back(i);
    }
    std::ranges::stable_sort(ready, std::greater(), [this](size_t i) { return certain_[i].source->end; });
    if (here.depth >= deepest_) std::tie(deepest_, stumbling_block_) = std::pair(here.depth, &certain_[ready.back()]);
    return ready;
  }

  std::vector<node> options_at(const node& here) {
    const auto ready = ready_at(here);
    std::vector<node> certain;
    for (const size_t i : ready) {
      auto next = after(here);
      if ((here.touched != no_key && !certain_[i].sees(here.touched)) || !rules_.apply(certain_[i], next.state))
        continue;
      next.placed = i;
      next.placed_hash ^= mix(i + 1);
      ++next.depth;
      if (certain_[i].only_reads()) return {std::move(next)};  // a read that fits now loses nothing by going now
      certain.push_back(std::move(next));
    }
    auto options = doubtful_options(here, ready);
    std::ranges::move(certain, std::back_inserter(options));
    return options;
  }

  std::vector<node> doubtful_options(const node& here, const std::vector<size_t>& ready) const {
    const int64_t deadline = certain_[ready.back()].source->end;
    std::vector<node> options;
    std::set<std::tuple<kind, uint32_t, uint32_t, uint32_t>> tried;
    for (uint32_t i = 0; i < doubtful_.size() && doubtful_[i].source->begin <= deadline; ++i) {
      const auto& change = doubtful_[i];
      const bool rollback = change.what() == kind::rollback;
      const uint32_t touched = here.touched == no_key || here.touched == change.key ? change.key : several_keys;
      const bool noticed = rollback
                               ? here.touched == no_key
                               : std::ranges::any_of(ready, [&](size_t one) { return certain_[one].sees(touched); });
      if (!noticed || std::ranges::binary_search(here.spent, i)) continue;
      if (!tried.emplace(change.what(), change.key, change.value, change.other).second) continue;
      auto next = after(here);
      if (!rules_.apply(change, next.state) || next.state == here.state) continue;
      next.spent.insert(std::ranges::lower_bound(next.spent, i), i);
      next.touched = rollback ? no_key : touched;
      options.push_back(std::move(next));
    }
    return options;
  }

  bucket_rules rules_;
  size_t most_ways_;
  bool cut_short_ = false;
  uint64_t steps_ = 0;
  std::vector<step> certain_;
  std::vector<step> doubtful_;
  std::vector<bool> placed_;
  std::unordered_map<uint64_t, std::vector<std::vector<uint32_t>>> visited_;
  size_t deepest_ = 0;
  const step* stumbling_block_ = nullptr;
};

/// A narrow search finds an order soonest, if it finds one. Only a whole one shows that there is none.
result<> search_ever_wider(const std::vector<const operation*>& history) {
  for (const size_t most_ways : {1, 4, 32}) {
    auto found = order_search(history, most_ways).run();
    if (!found.is(errc::overloaded)) return found;
  }
  return order_search(history, SIZE_MAX).run();
}

/// A snapshot had been taken by the end of each read from it.
result<std::vector<operation>> narrow_snapshots(std::vector<operation> history) {
  std::map<std::string, operation*> snapshots;
  for (auto& one : history) {
    if (one.what == kind::snapshot) snapshots[one.other] = &one;
  }
  for (const auto& one : history) {
    if (one.what != kind::get_at) continue;
    auto* taken = snapshots[one.other];
    if (taken == nullptr || one.end < taken->begin) return fail(errc::conflict, "no order explains: " + to_string(one));
    taken->end = std::min(taken->end, one.end);
  }
  return history;
}

}  // namespace

result<> check_linearizable(const std::vector<operation>& recorded) {
  TRY(const auto history, narrow_snapshots(recorded));
  // Keys are independent, unless something spans the bucket.
  const bool joined = std::ranges::any_of(history, [](const operation& one) { return one.key.empty(); });
  std::map<std::string, std::vector<const operation*>> parts;
  for (const auto& one : history) parts[joined ? "" : one.key].push_back(&one);
  for (const auto& [key, part] : parts) TRY_OK(search_ever_wider(part));
  return done{};
}

}  // namespace strew::test
