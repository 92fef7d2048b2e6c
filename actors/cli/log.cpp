// The only user of spdlog.

#include "actors/cli/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "actors/cli/printable.hpp"

namespace strew {
namespace {

/// In the order of `log_level`.
constexpr std::array<std::string_view, 4> level_names{"debug", "info", "warning", "error"};
constexpr std::array spdlog_levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn, spdlog::level::err};

class stderr_log final : public process_log {
public:
  stderr_log(bool as_json, log_level least) : as_json_(as_json), least_(least) {
    sink_.set_level(spdlog::level::debug);
    sink_.set_pattern(as_json ? R"({"time":"%Y-%m-%dT%T.%eZ","level":"%l",%v})" : "%Y-%m-%dT%T.%eZ %^%-7l%$ %v",
                      spdlog::pattern_time_type::utc);
  }

  void write(log_level level, std::string_view line) override {
    if (level < least_) return;
    emit(level, as_json_ ? members_of({{"message", line}}) : printable(line));
  }

  void request(const finished_request& entry) override {
    const nlohmann::ordered_json fields{{"request_id", entry.id},
                                        {"peer", entry.peer},
                                        {"user", entry.user},
                                        {"method", entry.method},
                                        {"path", entry.path},
                                        {"operation", entry.operation},
                                        {"status", entry.status},
                                        {"received_bytes", entry.received_bytes},
                                        {"sent_bytes", entry.sent_bytes},
                                        {"ms", std::round(entry.seconds * 1e5) / 100}};
    if (as_json_) return emit(log_level::info, R"("message":"request",)" + members_of(fields));
    std::string line = "request";
    for (const auto& [name, value] : fields.items()) line += fmt::format(" {}={}", name, in_ascii(value));
    emit(log_level::info, printable(line));
  }

private:
  static std::string in_ascii(const nlohmann::ordered_json& value) {
    return value.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace);
  }

  /// Without its braces, to go beside the time and the level.
  static std::string members_of(const nlohmann::ordered_json& object) {
    const auto text = in_ascii(object);
    return text.substr(1, text.size() - 2);
  }

  void emit(log_level level, const std::string& text) {
    sink_.log(spdlog_levels[static_cast<size_t>(level)], spdlog::string_view_t(text));
  }

  bool as_json_;
  log_level least_;
  spdlog::logger sink_{"strew", std::make_shared<spdlog::sinks::stderr_color_sink_mt>()};
};

}  // namespace

result<std::unique_ptr<process_log>> make_stderr_log(std::string_view format, std::string_view level) {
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
