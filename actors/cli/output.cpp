#include "actors/cli/output.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/cli/printable.hpp"

namespace strew {
namespace {

constexpr duration redraw_interval = 100ms;

bool starts_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xc0U) != 0x80U;
}

size_t characters_in(std::string_view text) {
  return std::ranges::count_if(text, starts_character);
}

}  // namespace

void print_line(std::string_view line) {
  std::puts(printable(line).c_str());
}

void print_json(const nlohmann::json& value) {
  std::puts(value.dump(2, ' ', true, nlohmann::json::error_handler_t::replace).c_str());
}

table::table(std::vector<std::string> headings) : widths_(headings.size()) {
  for (auto& heading : headings) {
    to_right_.push_back(heading.starts_with('>'));
    if (to_right_.back()) heading.erase(0, 1);
  }
  add(std::move(headings));
}

void table::add(std::vector<std::string> cells) {
  INVARIANT(cells.size() == widths_.size());
  for (size_t i = 0; i < cells.size(); ++i) {
    cells[i] = printable(cells[i]);
    widths_[i] = std::max(widths_[i], characters_in(cells[i]));
  }
  rows_.push_back(std::move(cells));
}

void table::print() {
  for (const auto& cells : std::exchange(rows_, {})) {
    std::string line;
    size_t gap = 0;
    for (size_t i = 0; i < cells.size(); ++i) {
      const size_t spare = widths_[i] - characters_in(cells[i]);
      if (to_right_[i]) gap += spare;
      if (!cells[i].empty()) line += std::string(std::exchange(gap, 0), ' ') + cells[i];
      gap += (to_right_[i] ? 0 : spare) + 2;
    }
    print_line(line);
  }
}

progress::progress() : terminal_(::isatty(STDERR_FILENO) != 0), began_(std::chrono::steady_clock::now()) {}

progress::~progress() {
  if (drawn_ != instant()) std::fputs("\r\x1b[K", stderr);
}

void progress::show(std::string_view line) {
  const auto now = std::chrono::steady_clock::now();
  if (!terminal_ || now - drawn_ < redraw_interval) return;
  drawn_ = now;
  winsize window{};
  const size_t columns = ::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col : 80;
  // A line that wrapped could not be redrawn.
  std::fputs(fmt::format("\r{:.{}}\x1b[K", printable(line), columns - 1).c_str(), stderr);
}

void progress::show_bytes(std::string_view what, uint64_t so_far, uint64_t total) {
  if (!terminal_ || so_far == 0) return;
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began_;
  const double rate = static_cast<double>(so_far) / spent.count();
  auto line = fmt::format("{}, {}/s", human_size(so_far), human_size(static_cast<uint64_t>(rate)));
  if (total >= so_far) {
    const std::chrono::seconds left(static_cast<int64_t>(static_cast<double>(total - so_far) / rate));
    line = fmt::format("{:3}%  {}, {} left", so_far * 100 / total, line, human_duration(left));
  }
  show(fmt::format("{}  {}", line, what));
}

}  // namespace strew
