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
  constexpr duration for_requests = 30s;
  constexpr duration for_peers = 4s;
  bool hurried = false;
  instant deadline = world_.now() + for_requests;
  const auto patient = [&] {
    hurried = hurried || !pause();
    return !hurried && world_.now() < deadline;
  };
  gate_.begin_stopping();
  prepare_peers(false, patient);
  while (!gate_.finished() && patient()) {
  }
  // Also if a request is cut off: other nodes' writes must reach all of this node's drives, or none.
  deadline = world_.now() + for_peers;
  if (!hurried) prepare_peers(true, patient);
  if (const size_t left = gate_.under_way(); left > 0)
    context_.log().warn("cutting off {}", counted(left, "unfinished request"));
}

void running_node::prepare_peers(bool last, const std::function<bool()>& pause) {
  if (!link_) return;
  const auto answer = std::make_shared<answer_flag>();
  frame request{.from = context_.local<role::caller>(world_.seed()),
                .to = context_.local<role::keeper>(),
                .kind = frame_kind::request};
  request.set_body(prepare_to_stop{last});
  context_.routes().attach(request.from, answer);
  context_.routes().send(std::move(request));
  while (!answer->arrived && pause()) {
  }
}

}  // namespace strew
