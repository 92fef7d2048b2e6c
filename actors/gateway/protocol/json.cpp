#include "actors/gateway/protocol/json.hpp"

#include <nlohmann/json.hpp>
#include <set>

#include "actors/gateway/limits.hpp"

namespace strew {

result<nlohmann::json> parse_json_object(std::string_view text) {
  using event = nlohmann::json::parse_event_t;
  std::string problem;
  std::vector<std::set<std::string>> members;
  const auto watch = [&](int depth, event what, const nlohmann::json& value) {
    if (static_cast<size_t>(depth) > limits::document_depth) problem = "it is nested too deeply";
    if (!problem.empty()) return false;
    if (what == event::object_start) members.emplace_back();
    if (what == event::object_end) members.pop_back();
    // The parser would keep only the last, and so drop part of a policy in silence.
    if (what == event::key && !members.back().insert(value.get<std::string>()).second) {
      problem = "the member " + value.get<std::string>() + " is repeated";
    }
    return true;
  };
  auto parsed = nlohmann::json::parse(text, watch, false);
  if (problem.empty() && !parsed.is_object()) problem = "it is not a JSON object";
  if (!problem.empty()) return fail(errc::invalid, problem);
  return parsed;
}

}  // namespace strew
