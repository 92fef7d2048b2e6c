#include "storage/blob_store.hpp"

#include <algorithm>

namespace strew {

task<buffer> blob_store::read_all(std::vector<piece> pieces) {
  std::vector<buffer> parts;
  for (const auto& one : pieces) {
    CO_TRY(auto part, co_await read(one));
    parts.push_back(std::move(part));
  }
  co_return buffer::join(parts);
}

task<std::vector<piece>> blob_store::write_all(buffer bytes) {
  std::vector<piece> pieces;
  for (size_t offset = 0; offset < bytes.size(); offset += max_segment_bytes) {
    CO_TRY(const auto written, co_await write(bytes.part(offset, max_segment_bytes)));
    pieces.push_back(written);
  }
  co_return pieces;
}

result<std::vector<segment_range>> ranges_of(const piece& whole) {
  const uint64_t step = whole.blob.segment_size;
  if (step == 0 || step > max_segment_bytes || whole.offset > whole.blob.size ||
      whole.length > whole.blob.size - whole.offset) {
    return fail(errc::corrupt, "a pointer reaches outside its blob");
  }
  std::vector<segment_range> ranges;
  for (uint64_t at = whole.offset, end = at + whole.length; at < end; at += ranges.back().length) {
    const uint64_t start = at - (at % step);
    ranges.push_back({.name = {whole.blob.name, static_cast<uint32_t>(at / step)},
                      .segment_size = static_cast<uint32_t>(std::min(step, whole.blob.size - start)),
                      .offset = static_cast<uint32_t>(at - start),
                      .length = static_cast<uint32_t>(std::min(start + step, end) - at)});
  }
  return ranges;
}

std::vector<piece> cut(const std::vector<piece>& pieces, uint64_t offset, uint64_t length) {
  std::vector<piece> wanted;
  for (auto one = pieces.begin(); one != pieces.end() && length > 0; ++one) {
    if (offset < one->length) {
      wanted.push_back({one->blob, one->offset + offset, std::min(length, one->length - offset)});
      length -= wanted.back().length;
    }
    offset -= std::min(offset, one->length);
  }
  return wanted;
}

void append_piece(std::vector<piece>& pieces, const piece& next) {
  if (!pieces.empty()) {
    auto& last = pieces.back();
    if (last.blob.name == next.blob.name && last.blob.k == next.blob.k && last.offset + last.length == next.offset) {
      last.blob = next.blob;
      last.length += next.length;
      return;
    }
  }
  pieces.push_back(next);
}

}  // namespace strew
