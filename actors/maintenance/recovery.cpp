#include "actors/maintenance/recovery.hpp"

#include <algorithm>
#include <set>

#include "actors/store_access/losses.hpp"
#include "actors/store_access/metadata_store.hpp"
#include "actors/store_access/record_io.hpp"
#include "actors/store_access/registry_pages.hpp"
#include "actors/store_access/unit_access.hpp"
#include "storage/bucket/head_format.hpp"
#include "storage/bucket/history.hpp"
#include "storage/format_level.hpp"
#include "storage/placement.hpp"
#include "storage/repair/salvage.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

using fate = recovery_report::fate;

/// The lost drives may hold generations and versions that the others never heard of. New ones must outrank those.
constexpr uint64_t recovery_leap = uint64_t{1} << 20U;

class store_recovery {
public:
  explicit store_recovery(service& self) : self_(self) {}

  task<recovery_report> run(size_t units, bool apply) {
    CO_OK(co_await find_drives(units));
    CO_OK(co_await list_all());
    CO_TRY(const auto saved_map, co_await salvage(raw(cluster_)));
    if (!saved_map) {
      co_return fail(errc::unreadable,
                     "too little of the cluster map is on these drives; give every drive that is left");
    }
    CO_TRY(map_, decode_map(saved_map->payload));
    report_.map = fate_of(saved_map);
    give_up_missing_drives();
    settle_map(map_, static_cast<uint64_t>(self_.wall()));
    // Nobody else can change it, so it needs no verifying.
    self_.node().board().post(std::make_shared<known_map>(known_map{map_, {}, {}}), instant::max());
    CO_OK(co_await read_registry());
    if (report_.map == fate::rolled_back) name_unknown_heads();
    for (bucket_entry& bucket : names_.buckets) CO_OK(co_await recover_head(bucket, apply));
    if (apply && report_.needed()) {
      map_.version += recovery_leap;
      // The pages that it named may have lost their quorums too, so all of it is written anew.
      std::vector<layer_ptr> stored;
      map_.pages.clear();
      map_.recent = std::move(names_);
      CO_OK(co_await store_recent(self_, map_, stored));
      CO_OK(co_await store_map(saved_map->sound));
    }
    co_return report_;
  }

private:
  static fate fate_of(const std::optional<salvaged_record>& saved) {
    if (!saved) return fate::unreadable;
    if (saved->sound) return fate::intact;
    return saved->latest ? fate::recovered : fate::rolled_back;
  }

  task<> find_drives(size_t units) {
    const auto live = std::make_shared<liveness>();
    for (size_t instance = 0; instance < units; ++instance) {
      const auto unit = self_.node().local<role::unit>(instance);
      auto described = co_await self_.ask(unit, describe_drive(), unit_timeout);
      while (described && described->report.opening) {
        described = co_await self_.ask(unit, describe_drive(), unit_timeout);
      }
      if (!described) co_return described.error();
      const drive_report& report = described->report;
      if (report.condition != drive_condition::working && report.condition != drive_condition::read_only) continue;
      if (cluster_ != cluster_id{} && report.cluster != cluster_) {
        co_return fail(errc::invalid,
                       fmt::format("{} is a drive of another store than the others; leave it out", report.path));
      }
      cluster_ = report.cluster;
      live->drives[report.drive] = {.unit = unit, .report = report, .zone = {}};
    }
    if (live->drives.empty()) co_return fail(errc::not_found, "none of these paths holds a working drive of a store");
    live_ = live;
    self_.node().board().post(live_);
    co_return done{};
  }

  task<> list_all() {
    for (const auto& [drive, found] : live_->drives) {
      const list_records request{.drive = drive};
      CO_TRY(const auto listed, co_await ask_drive(self_, drive, request));
      for (const auto& entry : listed.records) records_[entry.record.lineage][entry.record.generation] = entry.record;
    }
    co_return done{};
  }

  task<std::optional<salvaged_record>> salvage(uint64_t lineage) {
    std::map<uint64_t, record_remains> generations;
    for (const auto& [generation, record] : records_[lineage]) {
      if (!well_formed(record)) continue;
      record_remains& remains = generations[generation];
      remains.record = record;
      for (size_t position = 0; position < record.members.size(); ++position) {
        const auto* holder = live_->find(record.members[position].drive);
        if (holder == nullptr) continue;
        // A member that has lost its vote may still have a slice.
        read_record request{.record = record, .member = static_cast<uint8_t>(position), .with_slices = true};
        request.record.members[position].incarnation = holder->report.incarnation;
        auto read = co_await ask_drive(self_, holder->report.drive, request);
        if (!read) continue;
        remains.replies[position] = std::move(read->status);
        if (request.record == record) ++remains.votes;
      }
    }
    co_return salvage_record(coder_, generations);
  }

  void give_up_missing_drives() {
    for (drive_entry& drive : map_.drives) {
      if (const auto* found = live_->find(drive.id)) {
        drive.incarnation = found->report.incarnation;
        ++report_.drives_found;
        continue;
      }
      report_.awaits_drives = report_.awaits_drives || !gone_for_good(drive);
      any_missing_ = drive.gone = true;
      if (drive.state == drive_state::abandoned) continue;
      report_.drives_missing.push_back(drive);
      drive.state = drive_state::abandoned;
      drive.since = self_.wall();
    }
    std::set<std::string> short_of_drives;
    for (const group& laid_out : map_.groups) {
      const policy_entry& entry = map_.policies.at(raw(laid_out.policy));
      const auto is_short = [&](const std::vector<drive_id>& drives, unsigned k) {
        return std::ranges::count_if(drives, [&](drive_id drive) { return live_->find(drive) != nullptr; }) < k;
      };
      const auto was_short = [&](const former_code& code) { return is_short(code.drives, code.k); };
      if (is_short(laid_out.drives, entry.k) || std::ranges::any_of(laid_out.former, was_short))
        short_of_drives.insert(entry.name);
    }
    report_.policies_short.assign(short_of_drives.begin(), short_of_drives.end());
  }

  /// In place of a page that is lost, it takes any later ones that the map does not name: they may have taken it in.
  task<> read_registry() {
    std::map<uint64_t, layer_ptr> pages;  // by lineage
    uint64_t sound_through = UINT64_MAX;
    uint64_t last_run = 0;
    for (const page_ref& where : map_.pages) {
      const auto page = co_await read_page(self_, where);
      if (page.is(errc::newer_format)) co_return page.error();
      if (page) last_run = (pages[where.record.lineage] = *page)->page.run;
      if (!page) sound_through = std::min(sound_through, last_run);
    }
    if (sound_through != UINT64_MAX) report_.map = fate::rolled_back;
    for (const auto& [lineage, generations] : records_) {
      if (sound_through == UINT64_MAX || !is_page_lineage(cluster_, lineage) || pages.contains(lineage)) continue;
      CO_TRY(const auto saved, co_await salvage(lineage));
      auto page = decode<registry_page>(saved ? saved->payload : buffer());
      if (page && page->run >= sound_through) pages[lineage] = std::make_shared<const registry_layer>(std::move(*page));
    }

    auto recent = map_.recent;
    recent.run = map_.version;
    std::vector<layer_ptr> layers;
    for (const auto& [lineage, page] : pages) layers.push_back(page);
    layers.push_back(std::make_shared<const registry_layer>(std::move(recent)));
    std::ranges::stable_sort(layers, {}, [](const layer_ptr& layer) { return layer->page.run; });
    const registry found(std::move(layers));
    names_ = found.flattened(false);
    // The page that said that a bucket was deleted may be lost, and another have taken its name.
    for (bucket_entry& bucket : names_.buckets) {
      if (bucket.deleted == 0 && found.named(bucket.name)->id != bucket.id)
        bucket.name = "recovered-" + hex_id(raw(bucket.id));
    }
    co_return done{};
  }

  /// A bucket that was made in a lost revision of the map has a head, but no name.
  void name_unknown_heads() {
    std::set<bucket_id> known(names_.removed_buckets.begin(), names_.removed_buckets.end());
    for (const bucket_entry& bucket : names_.buckets) known.insert(bucket.id);
    for (const auto& [lineage, generations] : records_) {
      const auto id = static_cast<bucket_id>(lineage);
      if (known.contains(id) || lineage == raw(cluster_) || is_page_lineage(cluster_, lineage)) continue;
      // Its period is lost too, and may have been any.
      names_.buckets.push_back({.id = id,
                                .name = "recovered-" + hex_id(lineage),
                                .created = self_.wall(),
                                .head = generations.rbegin()->second,
                                .history_is_set = true,
                                .history_seconds = longest_history_seconds});
      unnamed_.insert(id);
    }
    std::ranges::sort(names_.buckets, {}, &bucket_entry::name);
  }

  /// Nodes fall back to an older generation that has a quorum, so none may be left that could ever have one.
  task<> store_map(bool sound) {
    if (sound) {
      record_owner owner(self_);
      CO_OK(co_await owner.take_over(records_[raw(cluster_)].rbegin()->second, std::nullopt));
      co_return co_await owner.commit(encode_map(map_));
    }
    CO_TRY(const auto record, co_await found_anew(raw(cluster_), encode_map(map_)));
    for (const auto& [drive, found] : live_->drives) {
      const release_record request{.drive = drive, .lineage = record.lineage, .below = record.generation};
      CO_OK(co_await ask_drive(self_, drive, request));
    }
    co_return done{};
  }

  task<> recover_head(bucket_entry& bucket, bool apply) {
    CO_TRY(auto saved, co_await salvage(raw(bucket.id)));
    // Generations in between may be gone, so the way from the one that the map names is not sure to be found.
    if (saved && records_[raw(bucket.id)].rbegin()->second != bucket.head) saved->sound = false;
    // An earlier run founded it, and was cut off before it could say from what.
    if (saved && records_[raw(bucket.id)].rbegin()->first >= bucket.head.generation + recovery_leap)
      saved->latest = false;
    if (saved && unnamed_.contains(bucket.id)) {
      saved->sound = false;
      if (const auto head = decode_head(saved->payload)) bucket.family = head->family;
    }
    // The map may have fallen back to before a fork was named.
    if (const auto head = saved && bucket.forming ? decode_head(saved->payload) : bucket_head{.closed = true};
        head && !head->closed) {
      saved->sound = bucket.forming = false;
      bucket.deleted = 0;
      bucket.revivals = head->revivals + 1;
      bucket.name = "recovered-" + hex_id(raw(bucket.id));
    }
    auto& found = report_.buckets.emplace_back(recovery_report::bucket{bucket.name, fate_of(saved)});
    // The other side may have seen later versions than these drives, and may now hold their only copy.
    found.feeds = std::exchange(bucket.webhooks, {}).size() + (std::exchange(bucket.mirror, {}) ? 1 : 0);
    const bool harmed = any_missing_ || report_.map != fate::intact || found.head != fate::intact;
    if (saved && harmed && !(apply && report_.needed())) {
      const auto walked = co_await count_losses(bucket.id, saved->payload, found);
      if (!walked) found.unchecked = walked.error().message;
    }
    if (!apply || !saved || saved->sound) co_return done{};
    CO_TRY(bucket.head, co_await found_anew(raw(bucket.id), saved->payload));
    co_return done{};
  }

  task<> count_losses(bucket_id bucket, buffer payload, recovery_report::bucket& found) {
    CO_TRY(auto decoded, decode_head(payload));
    const auto head = std::make_shared<const bucket_head>(std::move(decoded));
    const std::function the_head = [head]() -> task<head_ptr> { co_return head; };
    segment_reader reader(self_, false);
    metadata_store blobs(self_, reader, bucket);
    node_cache cache;
    const bucket_store store{&blobs, &cache};
    find_losses request{.bucket = bucket};
    do {
      CO_TRY(auto page, co_await find_losses_in(self_, store, the_head, request));
      found.entries += page.checked;
      for (const lost_object& one : page.lost) {
        if (one.live) ++(one.key.empty() ? found.lost_index_parts : found.lost_entries);
        found.snapshots_damaged = found.snapshots_damaged || !one.live;
      }
      request.from = std::move(page.next);
    } while (!request.from.empty());
    co_return done{};
  }

  task<record_ref> found_anew(uint64_t lineage, buffer payload) {
    const uint64_t generation = records_[lineage].rbegin()->first + recovery_leap;
    const std::function present = [this](drive_id drive) { return live_->writable(drive); };
    CO_TRY(auto record, plan_record(map_, lineage, generation, present));
    record_owner owner(self_);
    CO_OK(co_await owner.take_over(record, std::move(payload)));
    co_return record;
  }

  service& self_;
  erasure_coder coder_;
  std::shared_ptr<const liveness> live_;
  cluster_id cluster_{};
  std::map<uint64_t, std::map<uint64_t, record_ref>> records_;  ///< By lineage and generation.
  cluster_map map_;
  registry_page names_;
  std::set<bucket_id> unnamed_;
  bool any_missing_ = false;
  recovery_report report_;
};

}  // namespace

bool recovery_report::needed() const {
  const auto changes = [](fate one) { return one == fate::recovered || one == fate::rolled_back; };
  // While such a drive may hold a part of its index, a bucket fails every request that needs the part.
  const auto is_held_up = [this](const bucket& one) { return awaits_drives && one.lost_index_parts > 0; };
  return changes(map) || std::ranges::any_of(buckets, is_held_up) ||
         std::ranges::any_of(buckets, changes, &bucket::head);
}

task<recovery_report> recover_store(service& self, size_t units, bool apply) {
  store_recovery recovery(self);
  co_return co_await recovery.run(units, apply);
}

}  // namespace strew
