#include "actors/client/segment_sharing.hpp"

#include "actors/framework/board.hpp"
#include "storage/blob_store.hpp"

namespace strew {
namespace {

constexpr duration longest_wait_for_company = 8ms;
constexpr duration crowd_remembered_for = 1s;

}  // namespace

struct segment_sharing::party {
  party(service& self, size_t size) : wanted(size), changed(self) {}

  size_t wanted;
  std::vector<write_purpose*> purposes;
  std::vector<buffer> bodies;
  std::optional<result<piece>> stored;
  wakeup changed;
};

void segment_sharing::note_begun(bucket_id bucket) {
  crowd& writers = crowds_[bucket];
  if (++writers.writing < writers.peak && self_.now() - writers.peak_at < crowd_remembered_for) return;
  writers.peak = writers.writing;
  writers.peak_at = self_.now();
}

void segment_sharing::note_ended(bucket_id bucket) {
  --crowds_[bucket].writing;
}

void segment_sharing::expire() {
  std::erase_if(crowds_, [](const auto& one) { return one.second.writing == 0 && one.second.gathering.empty(); });
}

task<piece> segment_sharing::write(write_purpose& purpose, buffer bytes) {
  crowd& writers = crowds_[purpose.family];
  const size_t k = self_.node().board().map()->map.policies.at(raw(purpose.policy)).k;
  // Half of the writers at most, so that the others keep the processors busy meanwhile.
  const size_t wanted = std::min({k, writers.peak / 2, max_segment_bytes / max_shared_bytes});
  if (wanted < 2 || bytes.size() > max_shared_bytes) co_return co_await writer_.write(purpose, std::move(bytes));

  auto& open = writers.gathering[purpose.policy];
  const bool first = !open;
  if (first) open = std::make_shared<party>(self_, wanted);
  const auto together = open;
  uint64_t offset = 0;
  for (const buffer& earlier : together->bodies) offset += earlier.size();
  const uint64_t length = together->bodies.emplace_back(std::move(bytes)).size();
  together->purposes.push_back(&purpose);
  if (together->bodies.size() == together->wanted) {
    writers.gathering.erase(purpose.policy);
    together->changed.notify();
  }
  if (first) self_.spawn(lead(together, purpose));

  while (!together->stored) CO_OK(co_await together->changed.wait());
  CO_TRY(const piece whole, *together->stored);
  co_return piece{whole.blob, whole.offset + offset, length};
}

task<> segment_sharing::lead(std::shared_ptr<party> together, write_purpose purpose) {
  const instant deadline = self_.now() + longest_wait_for_company;
  const auto complete = [&] { return together->bodies.size() == together->wanted; };
  while (!complete() && self_.now() < deadline) std::ignore = co_await together->changed.wait(deadline);
  if (!complete()) crowds_[purpose.family].gathering.erase(purpose.policy);

  // Reclaiming spares a blob for as long as any write with its stamp is open.
  purpose.stamp = self_.node().stamp();
  for (write_purpose* one : together->purposes) one->stamp = purpose.stamp;
  auto joined = buffer::join(std::exchange(together->bodies, std::vector<buffer>()));
  together->stored = co_await writer_.write(purpose, std::move(joined));
  together->changed.notify();
  co_return done{};
}

}  // namespace strew
