#include "actors/monitor/peers.hpp"

#include "actors/monitor/sight.hpp"
#include "storage/repair/repair_list.hpp"

namespace strew {
namespace {

constexpr duration busy_for = 1s;
constexpr duration answers_fresh_for = 200ms;
constexpr duration urgency_timeout = 1s;

}  // namespace

bool user_activity::busy(service& self) {
  const uint64_t requests = self.node().board().counters().user_requests;
  if (std::exchange(requests_, requests) != requests) moved_ = self.now();
  return moved_ && self.now() - *moved_ < busy_for;
}

peer_monitors::peer_monitors(service& self) : self_(self), round_(self, [this] { return ask_all(); }) {}

task<> peer_monitors::refresh() {
  if (heard_ && self_.now() - *heard_ < answers_fresh_for) co_return done{};
  co_return co_await round_.join();
}

task<> peer_monitors::ask_all() {
  std::vector<task<ask_urgency::reply>> asked;
  const auto live = self_.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up && id != self_.node().id())
      asked.push_back(self_.ask(address_of<role::monitor>{id}, ask_urgency(), urgency_timeout));
  }
  CO_TRY(const auto answers, co_await await_each(std::move(asked)));
  worst_.reset();
  busy_elsewhere_ = false;
  for (const auto& answer : answers) {
    if (!answer) continue;
    busy_elsewhere_ = busy_elsewhere_ || answer->busy;
    if (answer->worst && (!worst_ || repaired_before{}(*answer->worst, *worst_))) worst_ = answer->worst;
  }
  heard_ = self_.now();
  co_return done{};
}

}  // namespace strew
