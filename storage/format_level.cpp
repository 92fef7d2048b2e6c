#include "storage/format_level.hpp"

#include "storage/index_code.hpp"

namespace strew {

uint8_t agreed_level(const cluster_map& map) {
  const auto slowest = std::ranges::min_element(map.nodes, {}, &node_entry::format_level);
  return std::max(
      {map.format_level, lowest_working_level, slowest == map.nodes.end() ? uint8_t{0} : slowest->format_level});
}

void settle_map(cluster_map& map, uint64_t stamp) {
  if (map.format_level < lowest_working_level) adopt_first_index(map, stamp);
  map.format_level = agreed_level(map);
  plan_index(map);
}

buffer encode_map(const cluster_map& map) {
  auto bytes = encode(map);
  bytes.writable()[0] = std::max(map.format_level, first_format_version);
  return bytes;
}

result<cluster_map> decode_map(const buffer& bytes) {
  TRY(auto map, decode<cluster_map>(bytes));
  if (map.first_buckets.empty() && map.first_removed_buckets.empty() && map.first_keys.empty()) return map;
  map.recent = {.buckets = std::exchange(map.first_buckets, {}),
                .removed_buckets = std::exchange(map.first_removed_buckets, {}),
                .keys = std::exchange(map.first_keys, {})};
  return map;
}

}  // namespace strew
