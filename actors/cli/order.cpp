#include "actors/cli/order.hpp"

#include <nlohmann/json.hpp>

#include "actors/cli/output.hpp"

namespace strew {

result<> give_order(const invocation& typed, const std::string& path, const nlohmann::json& body,
                    std::string_view outcome) {
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("POST", path, {}, body));
  if (typed.json()) {
    print_json(answer);
  } else {
    print_line(outcome);
  }
  return done{};
}

}  // namespace strew
