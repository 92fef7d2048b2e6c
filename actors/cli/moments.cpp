#include "actors/cli/moments.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <ctime>

#include "actors/config/quantities.hpp"

namespace strew {
namespace {

/// Takes the parts of a written time off the front of some text.
class time_scanner {
public:
  explicit time_scanner(std::string_view text) : rest_(text) {}

  bool at_end() const { return rest_.empty(); }

  bool take(std::string_view word) {
    const bool there = rest_.starts_with(word);
    if (there) rest_.remove_prefix(word.size());
    return there;
  }

  bool number(int& value, size_t least_digits, size_t most_digits) {
    size_t digits = 0;
    for (value = 0; digits < most_digits && digits < rest_.size() && std::isdigit(rest_[digits]) != 0; ++digits) {
      value = (value * 10) + (rest_[digits] - '0');
    }
    rest_.remove_prefix(digits);
    return digits >= least_digits;
  }

  bool date(tm& parts) {
    const bool found = number(parts.tm_year, 4, 4) && take("-") && number(parts.tm_mon, 1, 2) && take("-") &&
                       number(parts.tm_mday, 1, 2);
    parts.tm_year -= 1900;
    parts.tm_mon -= 1;
    return found;
  }

  bool clock(tm& parts, wall_time& fraction) {
    if (!number(parts.tm_hour, 1, 2) || !take(":") || !number(parts.tm_min, 2, 2)) return false;
    if (take(":") && !number(parts.tm_sec, 2, 2)) return false;
    if (!take(".") && !take(",")) return true;
    int digit = 0;
    for (wall_time unit = wall_second / 10; number(digit, 1, 1); unit /= 10) fraction += digit * unit;
    return true;
  }

  /// Seconds east of UTC.
  bool zone(int& offset) {
    take(" ");
    if (take("z") || take("utc")) return true;
    const int sign = take("-") ? -1 : 1;
    int hours = 0;
    int minutes = 0;
    if ((sign > 0 && !take("+")) || !number(hours, 2, 2)) return false;
    if ((take(":") || !at_end()) && !number(minutes, 2, 2)) return false;
    offset = sign * 60 * ((60 * hours) + minutes);
    return hours < 24 && minutes < 60;
  }

private:
  std::string_view rest_;
};

/// The library turns 31 February into March without a word, so each conversion is checked this way.
bool same_reading(const tm& a, const tm& b) {
  return a.tm_year == b.tm_year && a.tm_mon == b.tm_mon && a.tm_mday == b.tm_mday && a.tm_hour == b.tm_hour &&
         a.tm_min == b.tm_min && a.tm_sec == b.tm_sec;
}

std::vector<time_t> seconds_for(const tm& parts, std::optional<int> offset) {
  std::vector<time_t> found;
  for (const int summer : {1, 0}) {
    tm converted = parts;
    converted.tm_isdst = summer;
    const time_t seconds = offset ? timegm(&converted) - *offset : mktime(&converted);
    if (same_reading(parts, converted) && std::ranges::count(found, seconds) == 0) found.push_back(seconds);
  }
  return found;
}

std::string folded_words(std::string_view words) {
  std::string text;
  for (const char letter : words) {
    const bool space = std::isspace(static_cast<unsigned char>(letter)) != 0;
    if (!space || (!text.empty() && text.back() != ' ')) {
      text += space ? ' ' : static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    }
  }
  if (text.ends_with(' ')) text.pop_back();
  return text;
}

std::string with_zone(const std::string& rfc3339, time_t later_by) {
  const auto times = parse_moment(rfc3339, 0);
  if (!times || times->empty()) return rfc3339;
  const time_t seconds = (times->front() / wall_second) + later_by;
  tm parts{};
  localtime_r(&seconds, &parts);
  std::array<char, 40> text{};
  const char* form = parts.tm_gmtoff == 0 ? "%Y-%m-%d %H:%M:%S UTC" : "%Y-%m-%d %H:%M:%S %z";
  return {text.data(), strftime(text.data(), text.size(), form, &parts)};
}

}  // namespace

result<std::vector<wall_time>> parse_moment(std::string_view words, wall_time now) {
  const auto text = folded_words(words);
  std::vector<wall_time> times;
  if (constexpr std::string_view ago = " ago"; text.ends_with(ago)) {
    TRY(const auto span, parse_period(words.substr(0, words.find_last_of("aA"))));
    times.push_back(now - to_micros(span));
    return times;
  }
  if (text == "yesterday") return std::vector{now - to_micros(24h)};
  tm parts{};
  time_scanner scanner(text);
  const bool dated = scanner.date(parts);
  if (!dated) {
    scanner = time_scanner(text);
    const time_t today = now / wall_second;
    localtime_r(&today, &parts);
    if (scanner.take("yesterday ")) --parts.tm_mday;
    timegm(&parts);  // turns day 0 into the last of the month before
    parts.tm_sec = 0;
  }
  wall_time fraction = 0;
  const bool timed = !dated || scanner.take("t") || scanner.take(" ");
  if (timed && !scanner.clock(parts, fraction)) return times;
  std::optional<int> offset;
  if (dated && timed && !scanner.at_end() && !scanner.zone(offset.emplace(0))) return times;
  if (!scanner.at_end()) return times;
  for (const time_t seconds : seconds_for(parts, offset)) times.push_back((seconds * wall_second) + fraction);
  if (times.empty())
    return fail(errc::invalid, fmt::format("\"{}\" is not a time that the calendar and clock have", words));
  return times;
}

std::string local_time(const std::string& rfc3339) {
  return with_zone(rfc3339, 0);
}

std::string listed_time(const std::string& rfc3339) {
  return with_zone(rfc3339, 1);
}

}  // namespace strew
