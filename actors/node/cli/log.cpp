// The only user of spdlog.

#include "actors/node/cli/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <nlohmann/json.hpp>

#include "actors/node/printable.hpp"

namespace strew {
namespace {

/// In the order of `log_level`.
constexpr std::array<std::string_view, 4> level_names{"debug", "info", "warning", "error"};
constexpr std::array spdlog_levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn, spdlog::level::err};

class stderr_log final : public logger {
public:
  stderr_log(bool as_json, log_level least) : as_json_(as_json), least_(least) {
    sink_.set_level(spdlog::level::debug);
    sink_.set_pattern(
        as_json ? R"({"time":"%Y-%m-%dT%T.%eZ","level":"%l","message":%v})" : "%Y-%m-%dT%T.%eZ %^%-7l%$ %v",
        spdlog::pattern_time_type::utc);
  }

  void write(log_level level, std::string_view line) override {
    if (level < least_) return;
    const auto text =
        as_json_ ? nlohmann::json(line).dump(-1, ' ', true, nlohmann::json::error_handler_t::replace) : printable(line);
    sink_.log(spdlog_levels[static_cast<size_t>(level)], spdlog::string_view_t(text));
  }

private:
  bool as_json_;
  log_level least_;
  spdlog::logger sink_{"strew", std::make_shared<spdlog::sinks::stderr_color_sink_mt>()};
};

}  // namespace

result<std::unique_ptr<logger>> make_stderr_log(std::string_view format, std::string_view level) {
  if (format != "text" && format != "json") {
    return fail(errc::invalid, fmt::format("\"{}\" is not a log format; use text or json", format));
  }
  const auto* named = std::ranges::find(level_names, level);
  if (named == level_names.end()) {
    return fail(errc::invalid, fmt::format("\"{}\" is not a log level; use debug, info, warning or error", level));
  }
  return std::make_unique<stderr_log>(format == "json", static_cast<log_level>(named - level_names.begin()));
}

}  // namespace strew
