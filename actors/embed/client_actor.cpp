#include "actors/embed/client_actor.hpp"

#include <caf/actor_system.hpp>
#include <caf/send.hpp>
#include <caf/typed_event_based_actor.hpp>

#include "actors/embed/errors.hpp"
#include "actors/embed/operations.hpp"

namespace strew {
namespace {

/// Something to do on the actor's thread.
struct embedded_job {
  std::function<void()> run;
};

}  // namespace
}  // namespace strew

CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::embedded_job)

namespace strew {
namespace {

using hosting_client = api::client::extend<caf::reacts_to<embedded_job>>;

/// Runs the operations where their response promises live.
class client_host final : public host, public port {
public:
  client_host(hosting_client::pointer self, service& hosted) : self_(self), handle_(self), hosted_(hosted) {}

  void post(std::function<void()> job) override { caf::anon_send(handle_, embedded_job{std::move(job)}); }
  void set_alarm(instant when) override {
    self_->scheduled_send(handle_, when, embedded_job{[&hosted = hosted_] { hosted.wake(); }});
  }
  void deliver(frame message) override {
    post([&hosted = hosted_, message = std::move(message)]() mutable { hosted.receive(std::move(message)); });
  }

private:
  hosting_client::pointer self_;
  hosting_client handle_;
  service& hosted_;
};

/// Answers even if its task is destroyed first.
template <class Reply>
struct promised_answer {
  ~promised_answer() {
    if (promise.pending()) promise.deliver(to_caf_error(fail(errc::unavailable, "the store was closed")));
  }

  caf::typed_response_promise<Reply> promise;
};

template <class Reply>
task<> answer_when_done(task<Reply> work, caf::typed_response_promise<Reply> promise) {
  promised_answer<Reply> answer{std::move(promise)};
  auto outcome = co_await std::move(work);
  if (outcome) {
    answer.promise.deliver(std::move(*outcome));
  } else {
    answer.promise.deliver(to_caf_error(outcome.error()));
  }
  co_return done{};
}

class client_actor final : public hosting_client::base {
public:
  client_actor(caf::actor_config& config, node_context& node, std::optional<std::string> master_key,
               std::shared_ptr<std::promise<void>> ended)
      : hosting_client::base(config),
        operations_(std::in_place, node, std::move(master_key)),
        ended_(std::move(ended)) {}

  void on_exit() override {
    if (!operations_) return;
    operations_->node().routes().detach(operations_->self());
    operations_->stop();
    operations_.reset();
    ended_->set_value();
  }

private:
  behavior_type make_behavior() override {
    const auto runner = std::make_shared<client_host>(this, *operations_);
    operations_->node().routes().attach(operations_->self(), runner);
    operations_->start(runner);
    return {
        handler<api::create_bucket>(),
        handler<api::delete_bucket>(),
        handler<api::list_buckets>(),
        handler<api::put>(),
        handler<api::get>(),
        handler<api::remove>(),
        handler<api::list>(),
        handler<api::begin_put>(),
        handler<api::append>(),
        handler<api::finish_put>(),
        handler<api::begin_get>(),
        handler<api::read_next>(),
        handler<api::abandon>(),
        handler<api::create_snapshot>(),
        handler<api::remove_snapshot>(),
        handler<api::list_snapshots>(),
        handler<api::rollback>(),
        [](const embedded_job& job) { job.run(); },
    };
  }

  template <class Request>
  struct request_handler {
    auto operator()(Request& request) const { return self->begin(self->operations_->run(std::move(request))); }
    client_actor* self;
  };

  template <class Request>
  request_handler<Request> handler() {
    return {this};
  }

  template <class Reply>
  caf::typed_response_promise<Reply> begin(task<Reply> work) {
    auto promise = make_response_promise<Reply>();
    operations_->enter([&] { operations_->spawn(answer_when_done(std::move(work), promise)); });
    return promise;
  }

  std::optional<embedded_operations> operations_;
  std::shared_ptr<std::promise<void>> ended_;
};

}  // namespace

embedded_client::embedded_client(caf::actor_system& system, node_context& node, std::optional<std::string> master_key) {
  const auto ending = std::make_shared<std::promise<void>>();
  ended_ = ending->get_future();
  handle_ = system.spawn<client_actor>(std::ref(node), std::move(master_key), ending);
}

embedded_client::~embedded_client() {
  caf::anon_send_exit(handle_, caf::exit_reason::user_shutdown);
  ended_.wait();
}

}  // namespace strew
