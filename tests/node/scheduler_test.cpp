#include "actors/framework/scheduler.hpp"

#include <caf/actor_system.hpp>
#include <caf/event_based_actor.hpp>
#include <caf/send.hpp>
#include <catch2/catch.hpp>
#include <future>

#include "actors/cli/actor_system.hpp"

// TSan cannot see Debian's CAF count references, and takes the end of each actor system for a race.
#ifndef __SANITIZE_THREAD__

namespace strew::test {
namespace {

/// An actor that is idle until its one message, and then says on which thread it ran.
struct idle_actor {
  void wake_as(role its_role, role sender = role::gateway) {
    const auto actor = system->spawn<caf::lazy_init>(
        [](caf::event_based_actor* self, std::promise<std::thread::id>* tell) -> caf::behavior {
          return {[self, tell](int) {
            tell->set_value(std::this_thread::get_id());
            self->quit();
          }};
        },
        &ran_on);
    const lent_thread::delivery under_way({.from = {.role = sender}, .to = {.role = its_role}});
    caf::anon_send(actor, 1);
  }

  bool ran_here() { return ran_on.get_future().get() == std::this_thread::get_id(); }

  std::promise<std::thread::id> ran_on;
  std::shared_ptr<caf::actor_system> system = make_actor_system(false);
};

TEST_CASE_METHOD(idle_actor, "a lent thread runs the actors of users' requests that it wakes") {
  int calls = 0;
  lent_thread lent(lent_thread::for_users, [&] { ++calls; });
  wake_as(GENERATE(role::client, role::catalog, role::unit));
  CHECK(calls == 1);
  lent.run();
  CHECK(ran_here());
}

TEST_CASE_METHOD(idle_actor, "background work, and what it wakes, goes to a worker") {
  lent_thread lent(lent_thread::for_users);
  const bool sends = GENERATE(false, true);
  const role background = GENERATE(role::keeper, role::monitor, role::reclaimer);
  sends ? wake_as(role::unit, background) : wake_as(background);
  lent.run();
  CHECK_FALSE(ran_here());
}

TEST_CASE_METHOD(idle_actor, "a thread runs only the actors that it chooses") {
  lent_thread lent([](const frame& sent) { return sent.to.role == role::unit; });
  const role woken = GENERATE(role::unit, role::client, role::catalog);
  wake_as(woken);
  lent.run();
  CHECK(ran_here() == (woken == role::unit));
}

TEST_CASE_METHOD(idle_actor, "what a lent thread has not run when it ends goes to a worker") {
  {
    const lent_thread lent(lent_thread::for_users);
    wake_as(role::client);
  }
  CHECK_FALSE(ran_here());
}

}  // namespace
}  // namespace strew::test

#endif
