#include "actors/gateway/protocol/mirror_loops.hpp"

#include <fmt/core.h>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {

result<std::vector<bucket_id>> parse_via(const fields& headers) {
  std::vector<bucket_id> via;
  for (const auto hop : split_list(headers.get(via_header), ',')) {
    const auto id = parse_hex_id(hop);
    if (!id || via.size() == most_hops) {
      return refuse("InvalidArgument", fmt::format("{} must list at most {} bucket IDs.", via_header, most_hops));
    }
    via.push_back(bucket_id{*id});
  }
  return via;
}

std::string format_via(std::vector<bucket_id> via, bucket_id sender) {
  via.push_back(sender);
  std::string text;
  for (size_t at = via.size() - std::min(via.size(), most_hops); at < via.size(); ++at) {
    text.append(text.empty() ? "" : ",").append(hex_id(raw(via[at])));
  }
  return text;
}

std::string format_identity(const bucket_entry& bucket) {
  return hex_id(raw(bucket.id)) + "," + hex_id(bucket.mirror ? raw(bucket.mirror->target) : 0);
}

target_identity parse_identity(std::string_view text) {
  const auto [own, target] = cut(text, ',');
  return {bucket_id{parse_hex_id(own).value_or(0)}, bucket_id{parse_hex_id(target).value_or(0)}};
}

}  // namespace strew::s3
