#pragma once

namespace strew {

[[noreturn]] void invariant_broken(const char* condition, const char* file, int line);

}  // namespace strew

/// Stops the process, in releases too. For what only a bug can cause: never for bad input or a bad disk.
#define INVARIANT(condition) ((condition) ? void() : ::strew::invariant_broken(#condition, __FILE__, __LINE__))
