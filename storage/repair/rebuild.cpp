#include "storage/repair/rebuild.hpp"

#include <algorithm>

#include "codec/checksum.hpp"

namespace strew {
namespace {

slice_set data_slices(erasure_coder& coder, unsigned k, const slice_set& have) {
  slice_set data;
  std::vector<unsigned> lacking;
  for (unsigned index = 0; index < k; ++index) {
    if (const auto found = have.find(index); found != have.end()) {
      data.insert(*found);
    } else {
      lacking.push_back(index);
    }
  }
  if (lacking.empty()) return data;
  auto decoded = coder.rebuild(k, have, lacking);
  for (size_t position = 0; position < lacking.size(); ++position) data[lacking[position]] = decoded[position];
  return data;
}

uint32_t segment_checksum(const slice_set& data, size_t segment_size) {
  uint32_t crc = 0;
  for (const auto& [index, slice] : data) {
    const buffer unpadded = slice.part(0, segment_size);
    crc = crc32c(unpadded.view(), crc);
    segment_size -= unpadded.size();
  }
  return crc;
}

}  // namespace

result<std::vector<buffer>> rebuild_slices(erasure_coder& coder, const slice_info& source, const slice_set& have,
                                           unsigned k, std::span<const unsigned> wanted) {
  const unsigned source_k = source.key.k;
  const auto whole = [&](const auto& slice) {
    return slice.second.size() == slice_size(source.segment_size, source_k);
  };
  if (source_k == 0 || have.size() < source_k || !std::ranges::all_of(have, whole)) {
    return fail(errc::corrupt, "the slices of a segment do not fit together");
  }
  const slice_set data = data_slices(coder, source_k, have);
  if (segment_checksum(data, source.segment_size) != source.segment_crc) {
    return fail(errc::corrupt, "the slices of a segment do not decode to its checksum");
  }
  if (k == source_k) return coder.rebuild(k, data, wanted);

  const unsigned width = std::max(k, *std::ranges::max_element(wanted) + 1);
  const auto all = coder.encode({k, width - k}, coder.decode(source_k, data, source.segment_size));
  std::vector<buffer> slices;
  for (const unsigned index : wanted) slices.push_back(all[index]);
  return slices;
}

}  // namespace strew
