#include "storage/bucket/head_format.hpp"

#include <algorithm>
#include <cstring>

namespace strew {
namespace {

/// A version and a packing, as of any value, padded to a word.
constexpr std::string_view run_prefix("\2\2\0\0\0\0\0\0", 8);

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

void head_encoder::append(std::string_view bytes) {
  if (used_ + bytes.size() > room_.size()) {
    auto larger = buffer::allocate(used_ + bytes.size() + (batches_.empty() ? sizeof(uint64_t) : used_));
    std::copy_n(room_.data(), used_, larger.writable());
    room_ = std::move(larger);
  }
  std::memcpy(room_.writable() + used_, bytes.data(), bytes.size());
  used_ += bytes.size();
}

void head_encoder::append_value(const buffer& value) {
  const uint64_t size = value.size();
  append({reinterpret_cast<const char*>(&size), sizeof(size)});
  append(value.view());
}

buffer head_encoder::encode(bucket_head& head) {
  auto tail = std::exchange(head.tail, {});
  const mark latest = head.latest;
  if (!tail.empty() && tail.back().mark == latest) head.latest = {};
  auto front = strew::encode(head);
  head.tail = std::move(tail);
  head.latest = latest;

  const auto before = std::span(head.tail).first(std::min(head.tail.size(), batches_.size()));
  if (front != front_ || !std::ranges::equal(before, batches_, {}, &batch::mark)) {
    *this = {};
    front_ = std::move(front);
    append(run_prefix);
    append_value(front_);
  }
  for (const batch& changes : std::span(head.tail).subspan(batches_.size())) {
    append_value(strew::encode(changes));
    batches_.push_back(changes.mark);
  }
  return room_.part(0, used_);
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
