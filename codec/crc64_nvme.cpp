#include "codec/crc64_nvme.hpp"

#include <array>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace strew {
namespace {

constexpr uint64_t times_x(uint64_t value, unsigned times) {
  for (; times > 0; --times) value = (value >> 1U) ^ ((value & 1U) != 0 ? crc64_nvme_polynomial : 0);
  return value;
}

constexpr auto nvme_table = [] {
  std::array<uint64_t, 256> table{};
  for (uint64_t byte = 0; byte < table.size(); ++byte) table[byte] = times_x(byte, 8);
  return table;
}();

uint64_t add_bytewise(uint64_t state, std::string_view bytes) {
  for (const char byte : bytes) state = (state >> 8U) ^ nvme_table[(state ^ static_cast<uint8_t>(byte)) & 0xffU];
  return state;
}

#if defined(__x86_64__)
constexpr size_t stride_bytes = 64;

/// Folds whole strides into one with the same remainder, by carry-less multiplication, and leaves the rest in `bytes`.
__attribute__((target("pclmul"))) uint64_t add_strides(uint64_t state, std::string_view& bytes) {
  // Each half of a 16-byte lane moves 512 bits on; a reflected product is itself one bit on.
  constexpr uint64_t one = uint64_t{1} << 63U;
  constexpr auto for_low = static_cast<int64_t>(times_x(one, 512 + 63));
  constexpr auto for_high = static_cast<int64_t>(times_x(one, 512 - 1));
  const __m128i factors = _mm_set_epi64x(for_high, for_low);
  const auto next = [&](int lane) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes.data()) + lane); };

  __m128i lanes[] = {next(0), next(1), next(2), next(3)};  // NOLINT(*-avoid-c-arrays): templates drop its attributes
  lanes[0] ^= _mm_cvtsi64_si128(static_cast<int64_t>(state));
  for (bytes.remove_prefix(stride_bytes); bytes.size() >= stride_bytes; bytes.remove_prefix(stride_bytes)) {
#pragma GCC unroll 4
    for (int lane = 0; lane < 4; ++lane) {
      const __m128i old = lanes[lane];
      lanes[lane] = _mm_clmulepi64_si128(old, factors, 0x00) ^ _mm_clmulepi64_si128(old, factors, 0x11) ^ next(lane);
    }
  }
  return add_bytewise(0, {reinterpret_cast<const char*>(lanes), stride_bytes});
}
#endif

}  // namespace

uint64_t crc64_nvme(std::string_view bytes, uint64_t before) {
  uint64_t state = ~before;
#if defined(__x86_64__)
  if (bytes.size() >= 2 * stride_bytes && __builtin_cpu_supports("pclmul")) state = add_strides(state, bytes);
#endif
  return ~add_bytewise(state, bytes);
}

}  // namespace strew
