#pragma once

#include "actors/framework/platform.hpp"
#include "actors/gateway/gateway.hpp"

namespace strew {

/// One line per entry on standard error.
class process_log : public logger {
public:
  /// A line of the access log, whatever the level.
  virtual void request(const finished_request& entry) = 0;
};

/// `format` is text or json; `level` is debug, info, warning or error.
result<std::unique_ptr<process_log>> make_stderr_log(std::string_view format, std::string_view level);

}  // namespace strew
