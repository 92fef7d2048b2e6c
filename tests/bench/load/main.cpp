// Loads any S3 server on 127.0.0.1, at as little cost to the processors as it can: see against_minio.py.
//
//   bench_load PORT STYLE BYTES CLIENTS SECONDS
//
// It PUTs for that long, then GETs for that long and checks every byte, and prints the two rates a second. It waits for
// a line on its input before each, so that whoever started it can watch the server meanwhile.

#include <fmt/core.h>

#include <atomic>
#include <chrono>
#include <future>
#include <iostream>
#include <list>
#include <map>
#include <random>

#include "codec/checksum.hpp"
#include "tests/bench/load/s3_client.hpp"

namespace strew::load {
namespace {

constexpr uint64_t most_written_bytes = uint64_t{3} << 30U;
constexpr uint64_t different_bodies = 3;

/// Takes steps 0, 1, 2... on all clients until the time or the steps are used up. Returns how many were taken.
template <class Step>
uint64_t phase(std::list<s3_client>& clients, double seconds, uint64_t most, Step step) {
  std::string go;
  std::getline(std::cin, go);
  const auto began = std::chrono::steady_clock::now();
  const auto elapsed = [&] { return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count(); };
  std::atomic<uint64_t> next{0};
  std::vector<std::future<void>> running;
  for (auto& client : clients) {
    running.push_back(std::async(std::launch::async, [&] {
      for (uint64_t number = 0; elapsed() < seconds && (number = next++) < most;) step(client, number);
    }));
  }
  for (auto& one : running) one.get();
  const uint64_t taken = std::min(next.load(), most);
  std::cout << static_cast<double>(taken) / elapsed() << '\n' << std::flush;
  return taken;
}

void run(const std::vector<std::string>& words) {
  const std::map<std::string, style> styles{{"plain", style::plain},     {"hashed", style::hashed},
                                            {"chunked", style::chunked}, {"parts", style::parts},
                                            {"https", style::https},     {"encrypted", style::encrypted}};
  if (words.size() != 5 || !styles.contains(words[1]))
    throw std::runtime_error("give PORT STYLE BYTES CLIENTS SECONDS");
  const size_t size = std::stoul(words[2]);
  const double seconds = std::stod(words[4]);
  std::list<s3_client> clients;
  while (clients.size() < std::stoul(words[3])) clients.emplace_back(std::stoi(words[0]), styles.at(words[1]));
  std::vector<sample> samples;
  while (samples.size() < different_bodies) samples.emplace_back(size, samples.size());

  const auto bucket = fmt::format("/bench-{:08x}", std::random_device()());
  const auto path_of = [&](uint64_t object) { return fmt::format("{}/{:016x}", bucket, mix(object)); };
  clients.front().make_bucket(bucket);
  clients.front().put(bucket + "/untimed", samples.front());
  const uint64_t written = phase(clients, seconds, most_written_bytes / size, [&](s3_client& client, uint64_t object) {
    client.put(path_of(object), samples[object % different_bodies]);
  });
  // Scattered, and none again before all have been read.
  constexpr uint64_t prime = 15'485'863;
  phase(clients, seconds, UINT64_MAX, [&](s3_client& client, uint64_t step) {
    const uint64_t object = step * prime % written;
    if (client.get(path_of(object)) != samples[object % different_bodies].bytes) {
      throw std::runtime_error(path_of(object) + " came back with other bytes");
    }
  });
}

}  // namespace
}  // namespace strew::load

int main(int count, char** words) try {
  strew::load::run({words + 1, words + count});
} catch (const std::exception& failure) {
  std::cerr << "bench_load: " << failure.what() << '\n';
  return 1;
}
