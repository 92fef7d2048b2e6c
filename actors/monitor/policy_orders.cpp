#include "actors/monitor/policy_orders.hpp"

#include <algorithm>

#include "actors/monitor/sight.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "actors/store_access/unit_access.hpp"
#include "messages/keeper.hpp"
#include "storage/drive/limits.hpp"
#include "storage/index_code.hpp"
#include "storage/repair/capacity.hpp"
#include "storage/repair/policy_changes.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr size_t heads_sealed_at_once = 16;

using policy_columns = std::vector<std::pair<drive_id, column_digest>>;

/// What the drives that answer hold on the policy's groups.
task<policy_columns> columns_under(service& self, const cluster_map& map, policy_id id) {
  std::vector<drive_id> drives;
  std::vector<task<list_columns::reply>> asked;
  const drive_view view = present_view(self, map);
  for (const auto& [drive, report] : view.reports()) {
    drives.push_back(drive);
    asked.push_back(ask_drive(self, drive, list_columns{.drive = drive}));
  }
  CO_TRY(const auto answers, co_await await_each(std::move(asked)));
  policy_columns columns;
  for (size_t position = 0; position < answers.size(); ++position) {
    if (!answers[position]) continue;
    for (const column_digest& held : answers[position]->columns) {
      const auto group = raw(held.column.group);
      if (group < map.groups.size() && map.groups[group].policy == id) columns.emplace_back(drives[position], held);
    }
  }
  co_return columns;
}

/// What each drive will hold on the policy's groups, as `map` has just laid them out.
bytes_by_drive bytes_once_converted(const cluster_map& map, const policy_columns& columns) {
  std::map<group_id, uint64_t> stored;
  for (const auto& [drive, held] : columns) stored[held.column.group] += held.good.bytes;
  bytes_by_drive bytes;
  for (const auto& [id, group_bytes] : stored) {
    const group& laid_out = map.groups.at(raw(id));
    // Amid several codes this errs on the low side, so that the way back from a conversion stays open.
    uint64_t plain_bytes = group_bytes;
    for (const former_code& code : laid_out.former) {
      plain_bytes = std::min(plain_bytes, group_bytes * code.k / code.drives.size());
    }
    for (const drive_id drive : laid_out.drives) bytes[drive] += plain_bytes / map.policies.at(raw(laid_out.policy)).k;
  }
  return bytes;
}

/// No column moves until the conversion is done, so each drive must have room for those that it has been given.
result<> check_room_to_convert(conversion_effect& effect, const cluster_map& map, const drive_view& drives,
                               const policy_columns& columns) {
  bytes_by_drive room = spare_bytes(map, drives);
  for (const auto& [drive, held] : columns) room[drive] += held.good.bytes;
  effect.stored_bytes_after = 0;
  for (const auto& [drive, bytes] : bytes_once_converted(map, columns)) {
    effect.stored_bytes_after += bytes;
    if (bytes <= room[drive]) continue;
    return fail(errc::full,
                fmt::format("{} would have to hold {} MiB under that code, and has room for {}: delete data, or "
                            "add drives and run `strew repair wait` first",
                            drive_label(*drives.entry(drive)), (bytes >> 20U) + 1, room[drive] >> 20U));
  }
  return done{};
}

/// A digest only says that there may be data, since the first release counted its index too. That kept small
/// objects in its journals, so with `packs_below` those count as data.
task<bool> holds_data(service& self, drive_id drive, column_digest held, uint64_t packs_below) {
  const auto is_data = [&](const slice_info& slice) {
    return !slice.metadata || slice.key.segment.blob.stamp < packs_below;
  };
  if (held.lowest_k == 0 && held.corrupt == 0 && packs_below == 0) co_return false;
  list_slices request{.drive = drive, .from = {.column = held.column}, .limit = max_slices_at_once};
  request.to.column = {held.column.group, static_cast<uint8_t>(held.column.index + 1)};
  while (true) {
    CO_TRY(const auto page, co_await ask_drive(self, drive, request));
    if (std::ranges::any_of(page.slices, is_data)) co_return true;
    if (page.slices.size() < request.limit) co_return false;
    request.from = page.slices.back().key;
  }
}

task<> check_no_data(service& self, const cluster_map& map, policy_id id) {
  CO_TRY(const auto columns, co_await columns_under(self, map, id));
  for (const auto& [drive, held] : columns) {
    CO_TRY(const bool any, co_await holds_data(self, drive, held, 0));
    if (!any && map.index.packs_below != 0 && map.policies.front().m < map.policies[raw(id)].m) {
      CO_TRY(const bool maybe, co_await holds_data(self, drive, held, map.index.packs_below));
      if (!maybe) continue;
      co_return fail(errc::not_empty,
                     fmt::format("small objects from release 0.1.0 may be stored under policy {0}, and would survive "
                                 "less without it: to accept that, first run `strew policy convert {0} {1}`",
                                 map.policies[raw(id)].name, to_string(shape_of(map.policies.front()))));
    }
    if (!any) continue;
    co_return fail(errc::not_empty,
                   fmt::format("objects are stored under policy {}, if only in history or a snapshot: once they are "
                               "gone, run `strew gc --wait` and try again",
                               map.policies[raw(id)].name));
  }
  co_return done{};
}

/// Small objects reach their policy's groups only when their bucket's head is sealed.
task<> seal_head(service& self, bucket_id bucket) {
  const auto read = co_await ask_reader(self, bucket, read_head());
  if (read.is(errc::no_such_bucket) || (read && read->head.tail.empty())) co_return done{};
  const auto sealed = co_await ask_owner(self, bucket, seal_journal());
  if (!sealed.is(errc::no_such_bucket)) CO_OK(sealed);
  co_return done{};
}

}  // namespace

task<> order_new_policy(service& self, std::string name, policy shape) {
  // Only a later try may find the policy there already, put there by an earlier one.
  bool tried = false;
  std::function edit = [&](cluster_map& map) -> result<> {
    const policy_entry wanted{.name = name, .k = static_cast<uint8_t>(shape.k), .m = static_cast<uint8_t>(shape.m)};
    if (std::exchange(tried, true) && std::ranges::find(map.policies, wanted) != map.policies.end()) return done{};
    return add_policy(map, name, shape);
  };
  co_return co_await change_map(self, std::move(edit));
}

task<> order_widening(service& self, std::string name, policy shape) {
  std::function edit = [&](cluster_map& map) { return widen_policy(map, name, shape, present_view(self, map)); };
  co_return co_await change_map(self, std::move(edit));
}

task<conversion_effect> order_conversion(service& self, std::string name, policy shape, conversion_terms terms) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const policy_id id, find_policy(known->map, name));
  CO_OK(co_await self.ask(self.node().local<role::keeper>(), refresh_reports(), unit_timeout));
  CO_TRY(const auto columns, co_await columns_under(self, known->map, id));
  std::optional<conversion_effect> effect;
  std::function edit = [&](cluster_map& map) -> result<> {
    const policy from = shape_of(map.policies.at(raw(id)));
    if (effect && from == shape) return done{};  // an earlier try got through
    effect = {.from = from, .before = survivable_loss_in_the_end(map, id)};
    const drive_view drives = present_view(self, map);
    TRY_OK(convert_policy(map, name, shape, drives, self.node().stamp()));
    for (const auto& [drive, held] : columns) effect->stored_bytes += held.good.bytes;
    effect->stored_bytes_after = effect->stored_bytes;
    if (from != shape) TRY_OK(check_room_to_convert(*effect, map, drives, columns));
    const loss_limits& before = effect->before;
    const loss_limits& after = effect->after = survivable_loss_in_the_end(map, id);
    effect->lowers =
        shape.m < from.m || after.drives < before.drives || after.nodes < before.nodes || after.zones < before.zones;
    if (!effect->lowers || terms != conversion_terms::unless_weaker) return done{};
    return fail(errc::invalid, fmt::format("at {} the data under {} would survive less than it does; confirm that with "
                                           "--yes, or with \"weaker\": true",
                                           to_string(shape), name));
  };
  if (terms == conversion_terms::only_describe) {
    cluster_map trial = known->map;
    CO_OK(edit(trial));
  } else {
    CO_OK(co_await change_map(self, std::move(edit)));
  }
  co_return effect.value_or(conversion_effect());
}

task<> order_policy_removal(service& self, std::string name) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const policy_id id, find_policy(known->map, name));
  std::function edit = [&](cluster_map& map) -> result<> {
    if (map.policies.at(raw(id)).removed) return done{};
    return remove_policy(map, id, present_view(self, map), self.node().stamp());
  };
  const auto buckets = known->names.buckets();
  const auto user = std::ranges::find(buckets, id, &bucket_entry::policy);
  if (id != policy_id{} && user != buckets.end() && user->get().deleted != 0) {
    co_return fail(errc::not_empty,
                   fmt::format("the deleted bucket {0} has policy {1}, and can still be brought back: first run "
                               "`strew bucket purge {0}`",
                               user->get().name, name));
  }
  if (id != policy_id{} && user != buckets.end()) {
    co_return fail(errc::not_empty,
                   fmt::format("bucket {0} has policy {1}: first run `strew bucket set {0} --policy {2}`",
                               user->get().name, name, known->map.policies.front().name));
  }
  if (id != policy_id{} && in_use(known->map.policies[raw(id)])) {
    CO_OK(co_await check_no_data(self, known->map, id));
    std::function seal = [&](size_t position) { return seal_head(self, buckets[position].get().id); };
    CO_OK(co_await for_each_index(buckets.size(), heads_sealed_at_once, std::move(seal)));
    CO_OK(co_await check_no_data(self, known->map, id));
  }
  co_return co_await change_map(self, std::move(edit));
}

}  // namespace strew
