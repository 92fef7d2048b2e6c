#pragma once

#include <csignal>

namespace strew {

/// For a thread that uses OpenSSL, which writes to sockets without MSG_NOSIGNAL. It leaves the process's handlers
/// alone.
inline void block_sigpipe() {
  sigset_t pipe;
  sigemptyset(&pipe);
  sigaddset(&pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &pipe, nullptr);
}

}  // namespace strew
