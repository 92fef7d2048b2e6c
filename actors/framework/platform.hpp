#pragma once

// The seams between actors and the world: clocks, randomness, threads and logs. With these, the file system and the
// router's way out replaced, the same actors run from one seed.

#include <fmt/core.h>

#include <functional>
#include <memory>
#include <string_view>

#include "storage/time.hpp"

namespace strew {

class port;
class service;

enum class log_level : uint8_t { debug, info, warning, error };

/// Any thread may log.
class logger {
public:
  virtual ~logger() = default;
  virtual void write(log_level level, std::string_view line) = 0;

  template <class... Args>
  void debug(fmt::format_string<Args...> text, Args&&... args) {
    write(log_level::debug, fmt::format(text, std::forward<Args>(args)...));
  }
  template <class... Args>
  void info(fmt::format_string<Args...> text, Args&&... args) {
    write(log_level::info, fmt::format(text, std::forward<Args>(args)...));
  }
  template <class... Args>
  void warn(fmt::format_string<Args...> text, Args&&... args) {
    write(log_level::warning, fmt::format(text, std::forward<Args>(args)...));
  }
};

/// Threads for calls that block. Jobs start in order; those not yet started are dropped with the lane, whose
/// destructor waits for the rest. Its user bounds the queue.
class lane {
public:
  virtual ~lane() = default;
  virtual void run(std::function<void()> job) = 0;
};

/// What runs one service: a CAF actor, or an event loop in the gateway. It calls the service on one thread at a time.
class host {
public:
  virtual ~host() = default;
  /// Calls `job` where the service runs, unless that has stopped. Any thread may call this.
  virtual void post(std::function<void()> job) = 0;
  /// Calls the service's `wake` at `when` or soon after. Earlier alarms may still ring.
  virtual void set_alarm(instant when) = 0;
};

/// Any thread may use it.
class platform {
public:
  virtual ~platform() = default;
  virtual instant now() = 0;
  /// The machine's time of day, which may be wrong. Only signatures and the store's own clock go by it.
  virtual wall_time wall() = 0;
  virtual boot_time since_boot() = 0;
  virtual uint64_t seed() = 0;
  virtual std::unique_ptr<lane> make_lane(std::string_view name, unsigned threads) = 0;
  /// Runs the service as an actor. Dropping the port stops it.
  virtual std::shared_ptr<port> launch(std::unique_ptr<service> actor) = 0;
};

}  // namespace strew
