#include "storage/bucket/reach.hpp"

#include <set>

#include "storage/bucket/changes.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr size_t reads_at_once = 8;

/// Notes every read that is lost, so that no step of the walk can pass over one without its stamp being counted.
class loss_noting_store final : public blob_store {
public:
  explicit loss_noting_store(blob_store& inner) : inner_(inner) {}

  task<buffer> read(piece wanted) override {
    auto bytes = co_await inner_.read(wanted);
    if (bytes.is(errc::lost)) newest_lost = std::max(newest_lost, wanted.blob.name.stamp);
    co_return bytes;
  }

  task<piece> write(buffer bytes) override { return inner_.write(std::move(bytes)); }
  task<piece> write_pack(policy_id policy, buffer bytes) override {
    return inner_.write_pack(policy, std::move(bytes));
  }

  uint64_t newest_lost = 0;

private:
  blob_store& inner_;
};

/// What is lost counts as that.
template <class T>
result<T> or_if_lost(result<T> outcome, T instead) {
  return outcome.is(errc::lost) ? std::move(instead) : std::move(outcome);
}

class retained_walk {
public:
  retained_walk(bucket_store store, const head_ptr& head, reach_visitor visit, walked_nodes& walked)
      : store_(store), head_(head), history_(store, head), visit_(std::move(visit)), walked_(walked) {}

  task<> run() {
    CO_TRY(const auto oldest, or_if_lost(co_await history_.view_of(head_->oldest.version), bucket_view()));
    if (oldest.recent) CO_OK(co_await whole_view(oldest, holder::oldest));
    CO_OK(co_await later_edits(head_->tail));
    for (std::optional<root> one = head_->root; one;) {
      CO_OK(co_await one_root(*one));
      const auto link = one->previous;
      auto earlier = co_await history_.previous(std::move(*one));
      const bool needed = earlier.is(errc::lost) || (earlier && *earlier);
      CO_TRY(one, or_if_lost(std::move(earlier), std::optional<root>()));
      if (needed && link) visit_({*link, holder::structure, {}});
    }
    for (const auto& list : head_->snapshots) visit_({list, holder::structure, {}});
    CO_TRY(const auto snapshots, or_if_lost(co_await history_.snapshots(), std::vector<snapshot>()));
    structure_ = holder::snapshot;
    for (const auto& one : snapshots) CO_OK(co_await whole_state(one.state, holder::snapshot));
    co_return done{};
  }

private:
  task<> one_root(const root& one) {
    if (one.rolled_back && one.start.version >= head_->oldest.version) {
      CO_OK(co_await whole_state(one.base, holder::history));
    } else {
      CO_OK(co_await state_structure(one.base));
    }
    const span journal{one.journal, one.start.version, sealed_version(one)};
    CO_TRY(const auto segments, co_await span_structure(journal));
    const auto read_one = [&](size_t at) -> task<> {
      if (segments[at].last <= head_->oldest.version) co_return done{};
      CO_TRY(const auto batches, or_if_lost(co_await read_batches(*store_.blobs, segments[at]), std::vector<batch>()));
      co_return co_await later_edits(batches);
    };
    co_return co_await for_each_index(segments.size(), reads_at_once, read_one);
  }

  task<> later_edits(const std::vector<batch>& batches) {
    for (const auto& changes : batches) {
      if (changes.mark.version <= head_->oldest.version) continue;
      for (const auto& one : changes.edits) CO_OK(co_await entry(one.key, one.value, holder::history));
    }
    co_return done{};
  }

  task<> whole_state(const bucket_state& state, holder by) {
    CO_OK(co_await state_structure(state));
    CO_TRY(const auto view, co_await open_state(store_, state));
    co_return co_await whole_view(view, by);
  }

  task<> state_structure(const bucket_state& state) {
    for (const auto& range : state.spans) CO_OK(co_await span_structure(range));
    if (state.tree) CO_OK(co_await nodes_below(*state.tree));
    for (const tree_layer& layer : state.layers) CO_OK(co_await nodes_below(layer.root));
    co_return done{};
  }

  task<std::vector<journal_ref>> span_structure(span range) {
    // Segments after the span's end may be the only way to the list of those in it.
    if (!range.journal.empty()) range.up_to = range.journal.back().last;
    std::vector<journal_gap> gaps;
    CO_TRY(auto segments, co_await segments_of(*store_.blobs, std::move(range), &gaps));
    for (const auto& one : segments) visit_({one.segment, structure_, {}});
    co_return segments;
  }

  /// Visits the nodes of a subtree, without reading its leaves.
  task<> nodes_below(piece where) {
    if (!walked_.seen.insert(where.blob.name).second) co_return done{};
    visit_({where, structure_, {}});
    CO_TRY(const auto node, or_if_lost(co_await store_.load_node(where, false), node_ptr()));
    for (size_t at = 0; node && node->level() > 0 && at < node->size(); ++at) {
      CO_TRY(const auto child, node->child(at));
      if (node->level() == 1) {
        visit_({child.node, structure_, {}});
      } else {
        CO_OK(co_await nodes_below(child.node));
      }
    }
    co_return done{};
  }

  task<> whole_view(const bucket_view& view, holder by) {
    for (const auto& [key, values] : view.recent->keys()) {
      if (const auto* edited = overlay::as_of(values, view.version)) CO_OK(co_await entry(key, edited->value, by));
    }
    const auto roots = view.trees->roots();
    for (size_t level = 0; level < roots.size(); ++level) {
      const auto above = std::span(roots).subspan(level + 1);
      if (const tree_root& root = roots[level]) CO_OK(co_await entries_below(view, above, *root, by));
    }
    co_return done{};
  }

  /// The keys within a leaf's range that the layers above it have.
  task<std::set<std::string, std::less<>>> keys_over(const node_page& leaf, std::span<const tree_root> above) {
    std::set<std::string, std::less<>> keys;
    for (const tree_root& root : above) {
      tree_cursor cursor(store_, root);
      cursor.pass_over_lost([](std::string_view /*from*/, std::string_view /*to*/) {});
      for (size_t at = 0; at < leaf.size();) {
        CO_OK(co_await cursor.seek(std::string(leaf.key(at))));
        if (cursor.at_end()) break;
        at = leaf.lower_bound(cursor.key());
        if (at < leaf.size() && leaf.key(at) == cursor.key()) keys.emplace(leaf.key(at++));
      }
    }
    co_return keys;
  }

  /// Visits a subtree's entries but those that the overlay or a layer hides. Yields whether it hid none.
  task<bool> entries_below(const bucket_view& view, std::span<const tree_root> above, piece where, holder by) {
    if (walked_.wholly_seen.contains(where.blob.name)) co_return true;
    CO_TRY(const auto node, or_if_lost(co_await store_.load_node(where, false), node_ptr()));
    if (!node) co_return true;
    std::set<std::string, std::less<>> hidden;
    if (node->level() == 0) {
      CO_TRY(hidden, co_await keys_over(*node, above));
    }
    bool whole = true;
    const auto visit_one = [&](size_t at) -> task<> {
      if (node->level() > 0) {
        CO_TRY(const auto child, node->child(at));
        CO_TRY(const bool all, co_await entries_below(view, above, child.node, by));
        whole = whole && all;
      } else if (view.edit_of(node->key(at)) != nullptr || hidden.contains(node->key(at))) {
        whole = false;
      } else if (node->entry(at).value != removal_mark) {
        CO_OK(co_await entry(node->key(at), node->value(at), by));
      }
      co_return done{};
    };
    const size_t width = node->level() == 1 ? reads_at_once : 1;
    CO_OK(co_await for_each_index(node->size(), width, visit_one));
    if (whole) walked_.wholly_seen.insert(where.blob.name);
    co_return whole;
  }

  task<> entry(std::string_view key, buffer value, holder by) {
    auto listed = co_await pieces_of_entry(*store_.blobs, std::string(key), value);
    if (listed.is(errc::lost)) {
      CO_TRY(const auto version, decode<object>(value));
      listed = version.body.manifest;
    }
    CO_TRY(const auto pieces, std::move(listed));
    for (const auto& one : pieces) visit_({one, by, {key, value.view()}});
    co_return done{};
  }

  bucket_store store_;
  head_ptr head_;
  history_reader history_;
  reach_visitor visit_;
  holder structure_ = holder::structure;
  walked_nodes& walked_;
};

}  // namespace

task<uint64_t> walk_retained(bucket_store store, head_ptr head, reach_visitor visit, walked_nodes* walked) {
  loss_noting_store blobs(*store.blobs);
  for (const auto& lost : head->folded_without) blobs.newest_lost = std::max(blobs.newest_lost, lost.stamp);
  store.blobs = &blobs;
  walked_nodes own;
  retained_walk walk(store, head, std::move(visit), walked != nullptr ? *walked : own);
  CO_OK(co_await walk.run());
  co_return blobs.newest_lost;
}

task<std::vector<piece>> pieces_of_entry(blob_store& blobs, std::string key, buffer value) {
  if (value.empty()) co_return std::vector<piece>();
  if (!holds_object(key)) {
    CO_TRY(auto one, decode<part>(value));
    co_return std::move(one.pieces);
  }
  CO_TRY(const auto version, decode<object>(value));
  auto pieces = direct_pieces(version.body);
  if (!version.body.manifest.empty()) {
    CO_TRY(const auto listed, co_await blobs.load<layout>(version.body.manifest));
    pieces.insert(pieces.end(), listed.pieces.begin(), listed.pieces.end());
  }
  co_return pieces;
}

}  // namespace strew
