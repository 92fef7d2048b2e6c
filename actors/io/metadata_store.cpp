#include "actors/io/metadata_store.hpp"

#include "storage/placement.hpp"

namespace strew {

task<buffer> metadata_store::read(piece wanted) {
  std::vector<piece> pieces(1, wanted);
  CO_TRY(const auto chunks, co_await reader_.read(std::move(pieces)));
  co_return buffer::join(chunks);
}

task<piece> metadata_store::write(buffer bytes) {
  if (bytes.size() > max_segment_bytes) co_return fail(errc::internal, "a bucket's structure has outgrown a segment");
  CO_TRY(const auto known, co_await recent_map(self_));
  write_purpose purpose{bucket_, metadata_policy(known->map), self_.node().stamp(), true};
  auto written = co_await writer_.write(purpose, bytes);
  if (!written.is(errc::full)) co_return written;
  on_reserve_until_ = self_.now() + 1s;
  purpose.use_reserve = true;
  co_return co_await writer_.write(purpose, bytes);
}

}  // namespace strew
