#include "actors/framework/service.hpp"

#include "actors/framework/board.hpp"

namespace strew {
namespace {

/// Whether a node that stops should first answer such a request.
bool is_work_for_peer(const address& asker, const address& asked) {
  return asker.node != asked.node && (asked.role == role::unit || asked.role == role::catalog);
}

}  // namespace

/// A task's wait for an answer, a job or a timer. It lives in that task's frame.
struct service::pending_call {
  explicit pending_call(service& actor) : owner(actor), id(actor.next_id_++) { owner.calls_.emplace(id, this); }
  pending_call(const pending_call&) = delete;
  ~pending_call() {
    owner.calls_.erase(id);
    if (deadline) owner.cancel(*deadline);
  }

  /// Settles the call with an empty notice, unless an answer comes first.
  void expire_after(duration span) {
    deadline = owner.at(owner.now() + span, [this] { owner.settle(id, {}); });
  }

  /// The same, but also as soon as `peer` is found to be down: a lost connection fails no request by itself.
  void expire_with(node_id peer, instant end) {
    static constexpr auto check_every = 200ms;
    deadline = owner.at(std::min(end, owner.now() + check_every), [this, peer, end] {
      const auto live = owner.node().board().live();
      if (owner.now() >= end || (live->nodes.contains(peer) && !live->up(peer))) {
        owner.settle(id, {});
      } else {
        expire_with(peer, end);
      }
    });
  }

  struct waiting : std::suspend_always {
    explicit waiting(pending_call& target) : call(target) {}
    void await_suspend(std::coroutine_handle<> handle) const { call.waiter = handle; }
    pending_call& call;
  };

  service& owner;
  uint64_t id;
  std::optional<timer> deadline;
  std::coroutine_handle<> waiter;
  frame answer;
};

/// The coroutine at the top of a spawned task. It frees itself, or `stop` does.
struct service::root {
  struct promise_type {
    promise_type(service& actor, task<>& /*work*/) : owner(actor) {
      place = owner.roots_.insert(owner.roots_.end(), std::coroutine_handle<promise_type>::from_promise(*this));
    }
    ~promise_type() { owner.roots_.erase(place); }

    static root get_return_object() { return {}; }
    static std::suspend_never initial_suspend() noexcept { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { std::terminate(); }

    service& owner;
    std::list<std::coroutine_handle<>>::iterator place;
  };
};

// Call IDs start at random, so an answer meant for an earlier actor at this address matches nothing.
service::service(node_context& node, address self)
    : node_(node), self_(self), random_(node.world().seed()), next_id_(random_.next() >> 1U) {}

service::~service() {
  INVARIANT(roots_.empty());
}

void service::start(std::shared_ptr<host> runner) {
  host_ = std::move(runner);
  on_start();
  drain();
}

void service::receive(frame message) {
  if (stopped_) return;
  if (message.kind == frame_kind::request && is_work_for_peer(message.from, self_))
    ++node_.board().counters().peer_requests;
  if (message.kind == frame_kind::reply || message.kind == frame_kind::failure) {
    const uint64_t call = message.call;
    settle(call, std::move(message));
  } else if (const auto handler = handlers_.find(message.type); handler != handlers_.end() && !retired_) {
    ++requests_;
    spawn(handler->second(message));
  } else {
    const auto why = retired_ ? fail(errc::unavailable, "the actor has just stopped")
                              : fail(errc::not_implemented, fmt::format("{} is not implemented", message.type->name));
    finish(message.answer(), message.kind, &why);
  }
  drain();
}

void service::wake() {
  const auto time = now();
  if (alarm_ && *alarm_ <= time) alarm_.reset();
  while (!stopped_ && !timers_.empty() && timers_.begin()->first.first <= time) {
    timers_.extract(timers_.begin()).mapped()();
  }
  drain();
}

void service::enter(const std::function<void()>& step) {
  if (stopped_) return;
  step();
  drain();
}

void service::drain() {
  while (!stopped_ && !ready_.empty()) {
    const auto action = std::move(ready_.front());
    ready_.pop_front();
    action();
  }
  // One alarm stands for all timers, because the host's timers cannot be cancelled.
  if (!stopped_ && !timers_.empty() && (!alarm_ || timers_.begin()->first.first < *alarm_)) {
    alarm_ = timers_.begin()->first.first;
    host_->set_alarm(*alarm_);
  }
}

void service::stop() {
  stopped_ = true;
  while (!roots_.empty()) roots_.back().destroy();
  ready_.clear();
  timers_.clear();
  host_.reset();
}

void service::retire() {
  retired_ = true;
  node_.routes().detach(self_);
}

void service::spawn(task<> work) {
  if (!stopped_) drive(std::move(work));
}

void service::keep_running(const char* name, std::function<task<>()> loop) {
  spawn(supervise(name, std::move(loop)));
}

task<> service::supervise(const char* name, std::function<task<>()> loop) {
  constexpr duration longest_pause = 5s;
  for (duration pause = 100ms;; pause = std::min(2 * pause, longest_pause)) {
    const auto outcome = co_await loop();
    if (outcome) co_return done{};
    log().warn("{} failed, and starts again: {}", name, outcome.error().message);
    std::ignore = co_await sleep(pause);
  }
}

service::root service::drive(task<> work) {
  const auto outcome = co_await std::move(work);
  if (outcome.is(errc::internal)) log().warn("a task failed: {}", outcome.error().message);
}

void service::soon(std::function<void()> action) {
  ready_.push_back(std::move(action));
}

service::timer service::at(instant when, std::function<void()> action) {
  return timers_.emplace(timer(when, next_id_++), std::move(action)).first->first;
}

void service::finish(frame answer, frame_kind asked, const error* failure) {
  if (asked != frame_kind::request) return;
  if (failure != nullptr) {
    answer.kind = frame_kind::failure;
    answer.failure = *failure;
  }
  const bool for_peer = is_work_for_peer(answer.to, self_);
  node_.routes().send(std::move(answer));
  if (for_peer) ++node_.board().counters().peer_answers;
}

void service::settle(uint64_t call, frame answer) {
  auto entry = calls_.extract(call);
  if (!entry) return;
  entry.mapped()->answer = std::move(answer);
  entry.mapped()->waiter.resume();
}

task<frame> service::exchange(frame message, const message_type& expected, duration timeout) {
  pending_call call(*this);
  if (message.to.node == self_.node || message.to.role == role::keeper) {
    call.expire_after(timeout);  // keepers are how a node is found to be up again
  } else {
    call.expire_with(message.to.node, now() + timeout);
  }
  const char* name = message.type->name;
  message.from = self_;
  message.kind = frame_kind::request;
  message.call = call.id;
  node_.routes().send(std::move(message));
  co_await pending_call::waiting(call);
  if (call.answer.kind == frame_kind::notice) co_return fail(errc::timeout, fmt::format("no answer to {}", name));
  if (call.answer.kind == frame_kind::failure) co_return std::move(call.answer.failure);
  if (call.answer.type != &expected) co_return fail(errc::corrupt, fmt::format("a wrong answer to {}", name));
  co_return std::move(call.answer);
}

task<> service::sleep(duration span) {
  pending_call call(*this);
  call.expire_after(span);
  co_await pending_call::waiting(call);
  co_return done{};
}

task<> service::run_on(lane& where, std::function<void()> job) {
  pending_call call(*this);
  where.run([this, runner = host_, id = call.id, job = std::move(job)] {
    job();
    runner->post([this, id] {
      settle(id, {});
      drain();
    });
  });
  co_await pending_call::waiting(call);
  co_return done{};
}

}  // namespace strew
