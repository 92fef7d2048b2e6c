#include "actors/gateway/courier/courier_loop.hpp"

#include <pthread.h>

#include "actors/os/signals.hpp"

namespace strew::s3 {

void courier_loop::start(std::unique_ptr<service> hosted) {
  service_ = std::move(hosted);
  service_->node().routes().attach(service_->self(), shared_from_this());
  thread_ = std::thread([this] { run(); });
}

void courier_loop::stop() {
  service_->node().routes().detach(service_->self());
  post([this] { stopping_ = true; });
  thread_.join();
  service_.reset();
}

void courier_loop::post(std::function<void()> job) {
  const std::lock_guard lock(mutex_);
  jobs_.push_back(std::move(job));
  if (jobs_.size() == 1) agent_.interrupt();
}

void courier_loop::deliver(frame message) {
  post([this, message = std::move(message)]() mutable { service_->receive(std::move(message)); });
}

void courier_loop::run() {
  pthread_setname_np(pthread_self(), "strew-courier");
  block_sigpipe();
  service_->start(shared_from_this());
  while (!stopping_) {
    agent_.wait(alarm_ - service_->now());
    std::vector<std::function<void()>> jobs;
    {
      const std::lock_guard lock(mutex_);
      jobs.swap(jobs_);
    }
    for (const auto& job : jobs) job();
    service_->enter([this] { agent_.advance(); });
    if (service_->now() < alarm_) continue;
    alarm_ = instant::max();
    service_->wake();
  }
  service_->stop();
}

}  // namespace strew::s3
