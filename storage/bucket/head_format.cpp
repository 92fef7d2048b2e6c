#include "storage/bucket/head_format.hpp"

#include <cstring>

namespace strew {
namespace {

/// A version and a packing, as of any value, padded to a word.
constexpr std::string_view run_prefix("\2\2\0\0\0\0\0\0", 8);

void add_to_run(std::vector<buffer>& run, buffer value) {
  const uint64_t size = value.size();
  run.push_back(buffer::copy_of({reinterpret_cast<const char*>(&size), sizeof(size)}));
  run.push_back(std::move(value));
}

template <class T>
result<T> take_from_run(buffer& run) {
  uint64_t size = 0;
  if (run.size() >= sizeof(size)) std::memcpy(&size, run.data(), sizeof(size));
  if (size == 0 || size > run.size() - sizeof(size)) return fail(errc::corrupt, "a bucket's head is cut short");
  const buffer value = run.part(sizeof(size), size);
  run = run.part(sizeof(size) + size);
  return decode<T>(value);
}

}  // namespace

buffer encode_head(bucket_head& head) {
  auto tail = std::exchange(head.tail, {});
  const mark latest = head.latest;
  if (!tail.empty() && tail.back().mark == latest) head.latest = {};
  std::vector<buffer> run{buffer::copy_of(run_prefix)};
  add_to_run(run, encode(head));
  for (const batch& changes : tail) add_to_run(run, encode(changes));
  head.tail = std::move(tail);
  head.latest = latest;
  return buffer::join(run);
}

result<bucket_head> decode_head(const buffer& bytes) {
  if (!bytes.view().starts_with(run_prefix)) return decode<bucket_head>(bytes);
  buffer run = bytes.part(run_prefix.size());
  TRY(auto head, take_from_run<bucket_head>(run));
  while (!run.empty()) {
    TRY(auto changes, take_from_run<batch>(run));
    head.tail.push_back(std::move(changes));
  }
  if (!head.tail.empty() && head.latest == mark{}) head.latest = head.tail.back().mark;
  return head;
}

}  // namespace strew
