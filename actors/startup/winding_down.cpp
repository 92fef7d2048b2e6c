// How a running node makes ready to stop. Nothing acknowledged depends on this: it only spares requests a failure.

#include "actors/config/quantities.hpp"
#include "actors/startup/running_node.hpp"
#include "messages/keeper.hpp"

namespace strew {
namespace {

class answer_flag final : public port {
public:
  void deliver(frame /*message*/) override { arrived = true; }

  std::atomic<bool> arrived{false};
};

}  // namespace

void running_node::wind_down(const std::function<bool()>& pause) {
  gate_.begin_stopping();
  bool patient = prepare_peers(false, pause);
  while (patient && !gate_.finished()) patient = pause();
  if (patient) prepare_peers(true, pause);
  if (const size_t left = gate_.under_way(); left > 0)
    context_.log().warn("cutting off {}", counted(left, "unfinished request"));
}

/// False if it may wait no longer.
bool running_node::prepare_peers(bool last, const std::function<bool()>& pause) {
  if (!link_) return true;
  const auto answer = std::make_shared<answer_flag>();
  frame request{.from = context_.local<role::caller>(world_.seed()),
                .to = context_.local<role::keeper>(),
                .kind = frame_kind::request};
  request.set_body(prepare_to_stop{last});
  context_.routes().attach(request.from, answer);
  context_.routes().send(std::move(request));
  while (!answer->arrived) {
    if (!pause()) return false;
  }
  return true;
}

}  // namespace strew
