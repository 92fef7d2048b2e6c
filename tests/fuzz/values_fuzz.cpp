// The structs that are stored: heads, tree nodes, objects, the cluster map and the rest. The first byte picks one.

#include "messages/drive.hpp"
#include "messages/map.hpp"
#include "storage/bucket/head_format.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/bucket/tree_node.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;

namespace {

/// An unknown field may be a long list of empty elements, which no schema has and the two packings bound differently.
bool is_over_the_bound(const error& failure) {
  return failure.message.find("traversal limit") != std::string::npos;
}

template <class Value>
void check_value(const buffer& bytes) {
  const auto value = decode<Value>(bytes);
  INVARIANT(value || value.is(errc::corrupt) || value.is(errc::newer_format));
  if (!value) return;
  for (const auto how : {packing::plain, packing::packed}) {
    const auto again = decode<Value>(encode(*value, how));
    INVARIANT(again ? *again == *value : is_over_the_bound(again.error()));
  }
}

void check_tree_node(const buffer& bytes) {
  const auto parsed = node_page::parse(bytes);
  if (!parsed) return;
  const auto& node = **parsed;
  std::vector<tree_entry> entries;
  for (size_t at = 0; at < node.size(); ++at) {
    const auto [key, value] = entries.emplace_back(node.entry(at));
    INVARIANT(node.lower_bound(key) == at && node.child_for(key) == at && node.value(at).view() == value);
    INVARIANT(node.child_for(value) < node.size() && user_key_of(key).size() <= key.size());
    if (const auto child = node.child(at)) std::ignore = filter_admits(child->filter, key);
  }
  const auto filter = make_key_filter(entries);
  for (const auto& entry : entries) INVARIANT(filter_admits(filter, entry.key));
  INVARIANT((*node_page::parse(node_page::encode(node.level(), entries)))->bytes() == node.bytes());
}

void check_head(const buffer& bytes) {
  check_value<bucket_head>(bytes);
  auto head = decode_head(bytes);
  if (!head) return;
  const auto again = decode_head(head_encoder().encode(*head));
  INVARIANT(again ? *again == *head || head->latest == mark{} : is_over_the_bound(again.error()));
}

constexpr std::array value_checks{check_tree_node,
                                  check_head,
                                  check_value<journal_segment>,
                                  check_value<object>,
                                  check_value<cluster_map>,
                                  check_value<record_value>,
                                  check_value<snapshot_list>,
                                  check_value<root>,
                                  check_value<part>,
                                  check_value<layout>,
                                  check_value<indexed_slice>,
                                  check_value<slice_tally>,
                                  check_value<extent_usage>,
                                  check_value<index_checkpoint>};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  value_checks[data[0] % value_checks.size()](buffer::copy_of(test::as_text(data, size).substr(1)));
  return 0;
}
