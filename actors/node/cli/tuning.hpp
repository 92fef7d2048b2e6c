#pragma once

namespace strew {

/// Sets this process up to spend less on each small request. Threads inherit it, so call it before any starts.
/// Whatever the system refuses stays as it was.
void tune_process();

}  // namespace strew
