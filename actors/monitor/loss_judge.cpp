#include "actors/monitor/loss_judge.hpp"

#include "messages/upkeep.hpp"
#include "storage/registry.hpp"

namespace strew {
namespace {

/// A segment that nothing needed may since have been committed, and a lost object deleted.
constexpr duration verdicts_last = 10min;
constexpr duration walk_timeout = 30min;

}  // namespace

task<loss_judge::verdicts> loss_judge::judge(bucket_entry bucket, std::vector<segment_name> segments) {
  if (self_.now() - kept_since_ > verdicts_last || kept_.size() > max_segments) forget();
  if (kept_.empty()) kept_since_ = self_.now();

  verdicts found;
  find_references request{.bucket = family_of(bucket)};
  for (const segment_name& segment : segments) {
    if (const auto kept = kept_.find(segment); kept != kept_.end()) {
      found.insert(*kept);
    } else {
      request.segments.push_back(segment);
    }
  }
  if (!request.segments.empty()) {
    auto answer = co_await self_.ask(self_.node().local<role::client>(), request, walk_timeout);
    if (answer.is(errc::no_such_bucket)) co_return verdicts();
    if (!answer) co_return answer.error();
    for (auto& reference : answer->references) {
      found[reference.segment].push_back(
          {.bucket = std::move(reference.bucket), .key = std::move(reference.key), .live = reference.live});
    }
    for (const segment_name& segment : request.segments) {
      auto& objects = found[segment];
      if (objects.empty() && !answer->complete) objects.push_back({.bucket = bucket.name, .key = {}, .live = true});
      kept_[segment] = objects;
    }
  }
  std::erase_if(found, [](const auto& verdict) { return verdict.second.empty(); });
  co_return found;
}

}  // namespace strew
