#pragma once

#include <string_view>

namespace strew {

/// Counts the work that goes into matching for one request, in steps of about a nanosecond.
class effort {
public:
  static constexpr size_t most_steps = 100'000'000;

  void spend(size_t steps) { steps_ += steps; }
  bool exhausted() const { return steps_ > most_steps; }
  size_t steps() const { return steps_; }

private:
  size_t steps_ = 0;
};

/// `*` in the pattern stands for any run of characters and `?` for one; a backslash makes the next one literal.
/// It takes linear time unless one of the last two stands between stars. The answer means nothing once `spent` is
/// exhausted.
bool wildcard_match(std::string_view pattern, std::string_view text, effort& spent);
bool wildcard_match(std::string_view pattern, std::string_view text);

}  // namespace strew
