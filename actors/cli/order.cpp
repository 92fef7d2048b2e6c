#include "actors/cli/order.hpp"

#include <unistd.h>
#include <nlohmann/json.hpp>

#include "actors/cli/output.hpp"
#include "actors/cli/repair_wait.hpp"

namespace strew {

result<> give_order(const invocation& typed, const std::string& path, const nlohmann::json& body,
                    std::string_view outcome) {
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("POST", path, {}, body));
  return finish_order(typed, node, answer, outcome);
}

command::option wait_option() {
  return {"--wait", "", "Show its progress, and return when it is done"};
}

result<> finish_order(const invocation& typed, remote& node, const nlohmann::json& answer, std::string_view outcome) {
  if (typed.has("--wait")) {
    TRY(const auto status, await_repair(node, true));
    TRY_OK(check_settled(status));
  }
  if (typed.json()) {
    print_json(answer);
  } else {
    print_line(typed.has("--wait") ? "It is done, and everything has its full tolerance." : outcome);
  }
  return done{};
}

result<> confirm_on_terminal(const invocation& typed, std::string_view question) {
  if (::isatty(STDIN_FILENO) == 0) return done{};
  return typed.confirm(question);
}

}  // namespace strew
