#include "actors/gateway/http/dates.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

constexpr std::array<std::string_view, 7> day_names{"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};
constexpr std::array<std::string_view, 12> month_names{"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                                       "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

struct civil_time {
  int year = 0;
  int month = 0;
  int day = 0;
  int hour = 0;
  int minute = 0;
  int second = 0;
  unsigned weekday = 0;
};

civil_time to_civil(wall_time time) {
  const std::chrono::sys_time<std::chrono::microseconds> point{std::chrono::microseconds(time)};
  const auto midnight = std::chrono::floor<std::chrono::days>(point);
  const std::chrono::year_month_day date(midnight);
  const auto seconds = static_cast<int>((point - midnight).count() / wall_second);
  return {static_cast<int>(date.year()),
          static_cast<int>(static_cast<unsigned>(date.month())),
          static_cast<int>(static_cast<unsigned>(date.day())),
          seconds / 3600,
          seconds / 60 % 60,
          seconds % 60,
          std::chrono::weekday(midnight).c_encoding()};
}

std::optional<wall_time> from_civil(const civil_time& time) {
  if (std::min({time.year, time.month, time.day, time.hour, time.minute, time.second}) < 0) return std::nullopt;
  const auto date = std::chrono::year(time.year) / time.month / time.day;
  if (!date.ok() || time.hour > 23 || time.minute > 59 || time.second > 60) return std::nullopt;
  const wall_time seconds = (time.hour * 60 + time.minute) * 60 + time.second;
  return std::chrono::sys_days(date).time_since_epoch().count() * wall_day + seconds * wall_second;
}

/// The number that `count` digits at `at` spell, or -1.
int digits_at(std::string_view text, size_t at, size_t count) {
  if (at + count > text.size()) return -1;
  const auto value = parse_number(text.substr(at, count));
  return value ? static_cast<int>(*value) : -1;
}

bool read_clock(std::string_view text, civil_time& time) {
  time.hour = digits_at(text, 0, 2);
  time.minute = digits_at(text, 3, 2);
  time.second = digits_at(text, 6, 2);
  return text.size() == 8 && text[2] == ':' && text[5] == ':';
}

std::optional<wall_time> in_zone(std::optional<wall_time> local, std::string_view zone) {
  if (!local || zone.empty() || zone == "Z" || zone == "GMT" || zone == "UTC") return local;
  const bool shaped = (zone[0] == '+' || zone[0] == '-') && (zone.size() == 5 || (zone.size() == 6 && zone[3] == ':'));
  if (!shaped) return std::nullopt;
  const int hours = digits_at(zone, 1, 2);
  const int minutes = digits_at(zone, zone.size() - 2, 2);
  if (hours < 0 || minutes < 0) return std::nullopt;
  return *local - wall_second * 60 * (hours * 60 + minutes) * (zone[0] == '+' ? 1 : -1);
}

}  // namespace

std::string http_date(wall_time time) {
  const auto at = to_civil(time);
  return fmt::format("{}, {:02} {} {:04} {:02}:{:02}:{:02} GMT", day_names.at(at.weekday), at.day,
                     month_names.at(at.month - 1), at.year, at.hour, at.minute, at.second);
}

std::string iso_date(wall_time time) {
  const auto at = to_civil(time);
  const wall_time micros = (time % wall_second + wall_second) % wall_second;
  const bool fine = micros % 1000 != 0;
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:0{}}Z", at.year, at.month, at.day, at.hour, at.minute,
                     at.second, fine ? micros : micros / 1000, fine ? 6 : 3);
}

std::string compact_date(wall_time time) {
  const auto at = to_civil(time);
  return fmt::format("{:04}{:02}{:02}T{:02}{:02}{:02}Z", at.year, at.month, at.day, at.hour, at.minute, at.second);
}

std::optional<wall_time> parse_http_date(std::string_view text) {
  auto words = split_list(text, ' ');
  if (words.size() == 4) {  // Sunday, 06-Nov-94 08:49:37 GMT
    const auto date = split_list(words[1], '-');
    words.erase(words.begin() + 1);
    words.insert(words.begin() + 1, date.begin(), date.end());
  } else if (words.size() == 5) {  // Sun Nov  6 08:49:37 1994
    words = {words[0], words[2], words[1], words[4], words[3], "GMT"};
  }
  civil_time time;
  if (words.size() != 6 || words[1].size() > 2 || words[3].size() > 4 || !read_clock(words[4], time)) {
    return std::nullopt;
  }
  time.day = digits_at(words[1], 0, words[1].size());
  time.month = static_cast<int>(std::ranges::find(month_names, words[2]) - month_names.begin()) + 1;
  time.year = digits_at(words[3], 0, words[3].size());
  if (words[3].size() == 2 && time.year >= 0) time.year += time.year < 70 ? 2000 : 1900;
  return in_zone(from_civil(time), words[5]);
}

std::optional<wall_time> parse_iso_date(std::string_view text) {
  if (text.size() < 10 || text[4] != '-' || text[7] != '-') return std::nullopt;
  civil_time time{digits_at(text, 0, 4), digits_at(text, 5, 2), digits_at(text, 8, 2)};
  if (text.size() == 10) return from_civil(time);
  if (text[10] != 'T' || !read_clock(text.substr(11, 8), time)) return std::nullopt;
  text.remove_prefix(19);
  wall_time micros = 0;
  if (text.starts_with('.')) {
    wall_time weight = wall_second;
    for (text.remove_prefix(1); digits_at(text, 0, 1) >= 0; text.remove_prefix(1)) {
      weight /= 10;
      micros += weight * digits_at(text, 0, 1);
    }
  }
  const auto whole = in_zone(from_civil(time), text);
  if (!whole) return std::nullopt;
  return *whole + micros;
}

std::optional<wall_time> parse_compact_date(std::string_view text) {
  if (text.size() != 16 || text[8] != 'T' || text[15] != 'Z') return std::nullopt;
  return from_civil({digits_at(text, 0, 4), digits_at(text, 4, 2), digits_at(text, 6, 2), digits_at(text, 9, 2),
                     digits_at(text, 11, 2), digits_at(text, 13, 2)});
}

}  // namespace strew
