#include "actors/gateway/transfer/body_hasher.hpp"

#include <algorithm>

namespace strew::s3 {
namespace {

/// A newcomer joins the others after at most this much of each.
constexpr size_t hashing_step_bytes = size_t{32} << 10U;

}  // namespace

task<md5_stream> body_hasher::add(service& self, md5_stream so_far, buffer bytes) {
  const auto mine = std::make_shared<segment>(segment{so_far, std::move(bytes)});
  if (const std::lock_guard lock(mutex_); !mine->rest.empty()) waiting_.push_back(mine);
  std::function<result<md5_stream>()> job = [this, mine] {
    work_until_done(*mine);
    return mine->stream;
  };
  return self.offload<md5_stream>(*lane_, std::move(job));
}

void body_hasher::work_until_done(const segment& awaited) {
  std::vector<segment*> taken;
  std::vector<md5_stream::feed> feeds;
  std::unique_lock lock(mutex_);
  while (!awaited.rest.empty()) {
    taken.clear();
    for (size_t at = 0; at < std::min(waiting_.size(), md5_stream::lanes); ++at) taken.push_back(waiting_[at].get());
    lock.unlock();
    size_t step = hashing_step_bytes;
    for (const auto* one : taken) step = std::min(step, one->rest.size());
    feeds.clear();
    for (auto* one : taken) feeds.push_back({&one->stream, one->rest.view().substr(0, step)});
    md5_stream::add_together(feeds);
    for (auto* one : taken) one->rest = one->rest.part(step);
    lock.lock();
    std::erase_if(waiting_, [](const auto& one) { return one->rest.empty(); });
  }
}

}  // namespace strew::s3
