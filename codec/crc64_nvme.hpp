#pragma once

#include <cstdint>
#include <string_view>

namespace strew {

/// Bit-reflected.
constexpr uint64_t crc64_nvme_polynomial = 0x9a6c9329ac4bc9b5U;

/// CRC-64/NVME, which ISA-L 2.30 lacks. Pass an earlier result as `before` to continue it.
uint64_t crc64_nvme(std::string_view bytes, uint64_t before = 0);

}  // namespace strew
