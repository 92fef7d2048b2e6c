#pragma once

#include <mutex>
#include <thread>

#include "actors/gateway/courier/http_agent.hpp"

namespace strew::s3 {

/// Hosts one service on a thread that waits in libcurl. Other threads may still hold it as a port after it has stopped.
class courier_loop final : public host, public port, public std::enable_shared_from_this<courier_loop> {
public:
  http_agent& agent() { return agent_; }

  void start(std::unique_ptr<service> hosted);
  /// Joins the thread, and drops the service with its tasks.
  void stop();

  void post(std::function<void()> job) override;
  void deliver(frame message) override;
  void set_alarm(instant when) override { alarm_ = when; }

private:
  void run();

  http_agent agent_;
  std::unique_ptr<service> service_;
  std::mutex mutex_;
  std::vector<std::function<void()>> jobs_;  ///< Answers to the service's requests, and an operator's few.
  instant alarm_ = instant::max();
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace strew::s3
