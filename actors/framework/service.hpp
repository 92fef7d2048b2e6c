#pragma once

#include <deque>
#include <list>
#include <map>
#include <unordered_map>

#include "actors/framework/node_context.hpp"
#include "storage/random.hpp"
#include "storage/task.hpp"

namespace strew {

template <class Request>
using reply_to = typename Request::reply;

/// The state and behaviour of one actor, free of CAF's headers. Each request runs as its own task, and tasks interleave
/// only where they await. An actor that takes requests is a `service_as` its role.
class service {
public:
  using timer = std::pair<instant, uint64_t>;

  service(node_context& node, address self);
  service(const service&) = delete;
  service& operator=(const service&) = delete;
  virtual ~service();

  // For the host.

  void start(std::shared_ptr<host> runner);
  void receive(frame message);
  void wake();
  /// Destroys every task where it waits. Comes before the destructor, so tasks may refer to the subclass's members.
  void stop();

  // For the service's own tasks.

  node_context& node() const { return node_; }
  const address& self() const { return self_; }
  logger& log() const { return node_.log(); }
  instant now() const { return node_.world().now(); }
  /// The store's time: see `node_context`.
  wall_time wall() const { return node_.time(); }
  random_source& random() { return random_; }

  /// Sends a request and waits for its answer. It fails with `timeout` after that long, or once the
  /// receiver's node is down; the request may still be carried out.
  template <role Role, request_to<Role> Request>
  task<reply_to<Request>> ask(address_of<Role> to, Request request, duration timeout) {
    frame message{.to = to};
    message.set_body(std::move(request));
    CO_TRY(auto answer, co_await exchange(std::move(message), reply_to<Request>::descriptor, timeout));
    co_return answer.template take_body<reply_to<Request>>();
  }

  /// Sends a request whose answer does not matter.
  template <role Role, request_to<Role> Request>
  void tell(address_of<Role> to, Request request) {
    frame message{.from = self_, .to = to};
    message.set_body(std::move(request));
    node_.routes().send(std::move(message));
  }

  /// Runs `job` on a lane and yields the `result<T>` that it returns. The job must own all it touches.
  template <class T>
  task<T> offload(lane& where, std::function<result<T>()> job) {
    auto outcome = std::make_shared<result<T>>(fail(errc::internal, "a job did not run"));
    std::function<void()> work = [outcome, job = std::move(job)] {
      try {
        *outcome = job();
      } catch (const std::exception& failure) {
        *outcome = fail(errc::internal, failure.what());
      }
    };
    CO_OK(co_await run_on(where, std::move(work)));
    co_return std::move(*outcome);
  }

  task<> sleep(duration span);

  /// Runs `work` on its own, starting now. Its result is dropped.
  void spawn(task<> work);

  /// Runs a background loop, starting now, until it ends well. A failure is logged, and the loop started again.
  /// `name` must be a literal.
  void keep_running(const char* name, std::function<task<>()> loop);
  /// How many requests and spawned tasks are under way.
  size_t running() const { return roots_.size(); }
  /// How many requests it has ever taken.
  uint64_t requests() const { return requests_; }

  /// Calls `action` once the current step is over.
  void soon(std::function<void()> action);
  timer at(instant when, std::function<void()> action);
  void cancel(const timer& which) { timers_.erase(which); }

  /// Calls `step`, then whatever it set going. For callbacks that enter the service from its host's own event loop.
  void enter(const std::function<void()>& step);

protected:
  /// The first step, on the actor's own thread.
  virtual void on_start() {}

  /// Leaves the router and stops. For actors that start on demand.
  void retire();

private:
  template <role Role>
  friend class service_as;
  struct pending_call;
  struct root;

  template <class Self, class Request>
  void add_handler(task<reply_to<Request>> (Self::*handler)(Request)) {
    handlers_[&Request::descriptor] = [this, handler](frame& message) {
      return answer_with(message.answer(), message.kind,
                         (static_cast<Self*>(this)->*handler)(message.take_body<Request>()));
    };
  }

  template <class Reply>
  task<> answer_with(frame answer, frame_kind asked, task<Reply> work) {
    auto outcome = co_await std::move(work);
    if (outcome) answer.set_body(std::move(*outcome));
    finish(std::move(answer), asked, outcome ? nullptr : &outcome.error());
    co_return done{};
  }

  void finish(frame answer, frame_kind asked, const error* failure);
  task<frame> exchange(frame message, const message_type& expected, duration timeout);
  task<> run_on(lane& where, std::function<void()> job);
  void settle(uint64_t call, frame answer);
  root drive(task<> work);
  task<> supervise(const char* name, std::function<task<>()> loop);
  void drain();

  node_context& node_;
  address self_;
  random_source random_;
  std::shared_ptr<host> host_;
  std::unordered_map<const message_type*, std::function<task<>(frame&)>> handlers_;
  std::unordered_map<uint64_t, pending_call*> calls_;
  std::map<timer, std::function<void()>> timers_;
  std::optional<instant> alarm_;
  std::deque<std::function<void()>> ready_;
  std::list<std::coroutine_handle<>> roots_;
  uint64_t next_id_;
  uint64_t requests_ = 0;
  bool retired_ = false;
  bool stopped_ = false;
};

/// A service that plays one of the roles in roles.hpp.
template <role Role>
class service_as : public service {
public:
  /// Whether these are the role's requests, each once.
  template <class... Requests>
  static constexpr bool takes_exactly = sizeof...(Requests) == requests_of<Role>::size &&
                                        requests_of<Role>::template is_within<request_list<Requests...>>;

protected:
  explicit service_as(node_context& node, uint64_t instance = 0) : service(node, node.local<Role>(instance)) {}

  /// For the subclass's constructor.
  template <class Self, class... Requests>
  void handle(task<reply_to<Requests>> (Self::*... handlers)(Requests)) {
    static_assert(takes_exactly<Requests...>, "an actor has one handler for each request of its role in roles.hpp");
    (add_handler(handlers), ...);
  }
};

}  // namespace strew
