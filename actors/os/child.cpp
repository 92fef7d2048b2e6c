#include "actors/os/child.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "actors/os/files.hpp"

namespace strew {
namespace {

constexpr size_t max_unreaped_children = 64;
constexpr int child_poll_millis = 100;

/// In a process group of its own, with none of this process's descriptors, signal masks or keys.
result<pid_t> spawn_child(std::vector<std::string>& words, const descriptor& output) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (auto& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("STREW_")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, output.get(), STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  pid_t child = 0;
  const int failure = ::posix_spawnp(&child, arguments[0], &files, &attributes, arguments.data(), variables.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (failure == 0) return child;
  errno = failure;
  return system_failure("run", words[0]);
}

result<std::string> read_child(const descriptor& input, const std::string& name, duration limit,
                               const std::atomic<bool>& give_up) {
  std::string output;
  std::array<char, 4096> bytes{};
  for (const auto end = std::chrono::steady_clock::now() + limit; !give_up && std::chrono::steady_clock::now() < end;) {
    pollfd watched{input.get(), POLLIN, 0};
    if (::poll(&watched, 1, child_poll_millis) <= 0) continue;
    const ssize_t got = ::read(input.get(), bytes.data(), bytes.size());
    if (got == 0) return output;
    if (got < 0 && errno != EINTR) return system_failure("read from", name);
    if (got > 0) output.append(bytes.data(), static_cast<size_t>(got));
    if (output.size() > child_runner::max_output_bytes) return fail(errc::invalid, name + " printed more than 1 MiB");
  }
  return fail(errc::timeout, name + " did not answer in time");
}

}  // namespace

result<std::string> child_runner::run(std::vector<std::string> words, duration limit,
                                      const std::atomic<bool>& give_up) {
  reap();
  if (unreaped_.size() >= max_unreaped_children)
    return fail(errc::overloaded, "too many runs of " + words[0] + " hang");
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return system_failure("run", words[0]);
  const descriptor input(ends[0]);
  TRY(const pid_t child, spawn_child(words, descriptor(ends[1])));
  auto output = read_child(input, words[0], limit, give_up);
  ::kill(-child, SIGKILL);  // its number is its own until it is reaped
  unreaped_.push_back(child);
  return output;
}

void child_runner::reap() {
  std::erase_if(unreaped_, [](pid_t child) { return ::waitpid(child, nullptr, WNOHANG) != 0; });
}

}  // namespace strew
