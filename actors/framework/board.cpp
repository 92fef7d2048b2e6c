#include "actors/framework/board.hpp"

#include <algorithm>
#include <mutex>

#include "codec/checksum.hpp"

namespace strew {

const liveness::drive* liveness::find(drive_id id) const {
  const auto found = drives.find(id);
  return found == drives.end() ? nullptr : &found->second;
}

bool liveness::takes_writes(drive_id id) const {
  const auto* found = find(id);
  return found != nullptr &&
         (found->report.condition == drive_condition::working || found->report.condition == drive_condition::slow);
}

bool liveness::writable(drive_id id) const {
  const auto* found = find(id);
  if (found == nullptr) return false;
  return found->report.condition == drive_condition::working ||
         (slow_needed && found->report.condition == drive_condition::slow);
}

bool liveness::up(node_id id) const {
  const auto found = nodes.find(id);
  return found != nodes.end() && found->second.up;
}

node_id liveness::gateway_for(bucket_id bucket, node_id self) const {
  const auto rank = [bucket](node_id one) { return mix(mix(raw(bucket)) ^ raw(one)); };
  node_id best = self;
  for (const auto& [id, peer] : nodes) {
    if (peer.up && peer.report.serving && peer.report.gateway && rank(id) > rank(best)) best = id;
  }
  return best;
}

std::optional<node_id> liveness::responsible_for(uint64_t key, duty work) const {
  std::optional<node_id> best;
  std::tuple<bool, bool, uint64_t> best_rank;
  for (const auto& [id, peer] : nodes) {
    if (!peer.up || !peer.report.serving || std::ranges::count(peer.report.declined, work) > 0) continue;
    // A node without drives is a gateway, which comes and goes more freely: it gets work only if no other can.
    // One that has declined other work was started for this.
    const bool meant_for_it = !peer.report.drives.empty() || !peer.report.declined.empty();
    const bool hands_over = peer.report.stopping && work == duty::catalogs;
    const std::tuple rank(!hands_over, meant_for_it, mix(mix(key) ^ raw(id)));
    if (!best || rank > best_rank) {
      best = id;
      best_rank = rank;
    }
  }
  return best;
}

std::vector<const record_ref*> known_map::records() const {
  std::vector<const record_ref*> all{&record};
  for (const page_ref& page : map.pages) all.push_back(&page.record);
  for (const bucket_entry& bucket : names.buckets()) all.push_back(&bucket.head);
  return all;
}

const record_ref* known_map::record_of(uint64_t lineage) const {
  if (lineage == record.lineage) return &record;
  if (const bucket_entry* bucket = find(bucket_id{lineage})) return &bucket->head;
  const auto page = std::ranges::find(map.pages, lineage, [](const page_ref& one) { return one.record.lineage; });
  return page == map.pages.end() ? nullptr : &page->record;
}

std::shared_ptr<const known_map> board::map() const {
  const std::shared_lock lock(mutex_);
  return map_;
}

instant board::verified_at() const {
  const std::shared_lock lock(mutex_);
  return verified_at_;
}

void board::post(std::shared_ptr<const known_map> map, instant verified_at) {
  const std::lock_guard lock(mutex_);
  map_.swap(map);
  verified_at_ = verified_at;
}

std::shared_ptr<const liveness> board::live() const {
  const std::shared_lock lock(mutex_);
  return live_;
}

void board::post(std::shared_ptr<const liveness> live) {
  const std::lock_guard lock(mutex_);
  live_.swap(live);
  note_member_news();
}

std::string board::obstacle() const {
  const std::shared_lock lock(mutex_);
  return obstacle_;
}

void board::set_obstacle(std::string why) {
  const std::lock_guard lock(mutex_);
  obstacle_ = std::move(why);
}

std::shared_ptr<const node_settings> board::reloaded_settings() const {
  const std::lock_guard lock(mutex_);
  return reloaded_;
}

void board::post(std::shared_ptr<const node_settings> settings) {
  const std::lock_guard lock(mutex_);
  reloaded_.swap(settings);
}

certificate_ends board::certificates() const {
  const std::lock_guard lock(mutex_);
  return certificates_;
}

void board::post(const certificate_ends& ends) {
  const std::lock_guard lock(mutex_);
  certificates_ = ends;
}

smart_reading board::smart(drive_id drive) const {
  const std::shared_lock lock(mutex_);
  const auto found = smart_.find(drive);
  return found == smart_.end() ? smart_reading{} : found->second;
}

void board::post(drive_id drive, smart_reading reading) {
  const std::lock_guard lock(mutex_);
  smart_[drive] = std::move(reading);
}

}  // namespace strew
