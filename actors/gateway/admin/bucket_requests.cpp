#include "actors/gateway/admin/bucket_requests.hpp"

#include <nlohmann/json.hpp>

#include "storage/bucket/points.hpp"

namespace strew::admin {

result<point> point_in(const admin_request& request, const std::string& name) {
  if (!request.has(name)) return point();
  TRY(const auto words, request.text(name));
  auto wanted = point_from_words(words);
  if (!request.has(name + "_times")) return wanted;
  TRY(const auto listed, request.text(name + "_times"));
  auto times = parse_point_times(listed);
  if (!times) return fail(errc::invalid, name + "_times must be a list of numbers, at most two");
  wanted.times = std::move(*times);
  return wanted;
}

json version_json(const mark& one) {
  return {{"version", one.version},
          {"time", format_time(one.time)},
          {"objects", one.usage.objects},
          {"bytes", one.usage.bytes}};
}

result<bucket_entry> bucket_in(const admin_request& request, const known_map& known) {
  TRY(const auto name, request.text("bucket"));
  if (const auto* entry = known.names.named(name)) return *entry;
  return fail(errc::no_such_bucket, fmt::format("there is no bucket named {}; `strew ls` shows them", name));
}

}  // namespace strew::admin
