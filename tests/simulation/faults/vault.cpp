#include "tests/simulation/faults/vault.hpp"

#include "actors/gateway/lifecycle/sweeper.hpp"
#include "tests/simulation/faults/upkeep.hpp"
#include "tests/simulation/harness/buckets.hpp"

namespace strew::test {
namespace {

constexpr wall_time one_day = 86'400 * wall_second;
constexpr const char* vault_rules = R"(<LifecycleConfiguration>
  <Rule><Status>Enabled</Status><Filter></Filter><Expiration><Days>90</Days></Expiration></Rule>
  <Rule><Status>Enabled</Status><Filter><Prefix>due</Prefix></Filter>
    <Expiration><Date>2020-01-01T00:00:00Z</Date></Expiration></Rule>
</LifecycleConfiguration>)";

class lifecycle_actor final : public service {
public:
  explicit lifecycle_actor(node_context& node) : service(node, node.local<role::gateway>()) {}

private:
  void on_start() override { spawn(s3::sweep_buckets(*this)); }
};

}  // namespace

void start_with_lifecycle(node_context& node, const node_settings& settings, file_system& disks) {
  auto own = settings;
  own.gateway = node.name() == settings.nodes.front().name;
  start_roles(node, own, disks);
  if (!own.gateway) return;
  node.routes().attach(node.local<role::gateway>(),
                       [&] { return node.world().launch(std::make_unique<lifecycle_actor>(node)); });
}

result<> vault::fill() {
  auto& cluster = stage_.cluster;
  TRY(id_, cluster.run(cluster.make_bucket(0, "vault")));
  TRY_OK(keep_history(cluster, id_, 30 * 86'400));
  const auto bytes = buffer::copy_of(std::string(17'000, 'v'));
  for (const auto* key : {"due", "young"}) TRY_OK(cluster.run(cluster.put(0, id_, key, bytes)));
  TRY(first_version_, latest_version(cluster, 0, id_));
  apply_change locked{.bucket = {id_}, .change = {.key = "locked"}};
  locked.change.object.lock = object_lock{retention::governance, cluster.world.wall() + (200 * one_day)};
  TRY(const auto written, cluster.call<role::client>(0, locked));
  locked_version_ = written.outcome.version;
  TRY_OK(edit_bucket(cluster, id_, [](bucket_entry& entry) { entry.settings.push_back({"lifecycle", vault_rules}); }));
  if (!stage_.one_in(4)) return done{};
  for (const unsigned node : std::set{0U, owner_of(cluster, id_)}) TRY_OK(run_a_clock_ahead(node));
  return mend_store(stage_);
}

result<> vault::run_a_clock_ahead(unsigned node) {
  auto& cluster = stage_.cluster;
  stage_.note("fault: a clock a year ahead", cluster.name(node));
  cluster.process(node).clock_error = 365 * one_day;
  cluster.stop(node);  // lifecycle rules are applied at a start
  cluster.restart(node);
  cluster.run_for(3s);
  std::ignore = cluster.run(try_the_lock());
  auto reclaimed = run_gc(cluster);
  cluster.process(node).clock_error = 0;
  return reclaimed;
}

void vault::pester() {
  if (id_ != bucket_id{}) attempts_.push_back(stage_.cluster.start(try_the_lock()));
}

task<> vault::try_the_lock() {
  const unsigned node = stage_.any_node();
  const apply_change removal{{id_}, {.kind = change_kind::remove, .key = "locked", .version = locked_version_}};
  const auto removed = co_await stage_.cluster.ask<role::client>(node, removal);
  lock_broken_ = lock_broken_ || removed.ok();
  if (removed.is(errc::retained)) stage_.note("work: removals that a lock refused");
  CO_OK(co_await stage_.cluster.put(node, id_, "busy", buffer::copy_of("again")));
  co_return done{};
}

result<> vault::check() {
  if (id_ == bucket_id{}) return done{};
  if (lock_broken_) return fail(errc::retained, "a locked version was removed");
  TRY(const auto keys, keys_of(stage_.cluster, 0, id_));
  if (!keys.contains("locked") || !keys.contains("young"))
    return fail(errc::no_such_key, "an object has expired early");
  if (keys.contains("due")) return fail(errc::timeout, "a lifecycle rule is not applied");
  TRY(const auto head, head_of(stage_.cluster, id_));
  if (head.oldest.version >= first_version_) return fail(errc::expired, "history has expired early");
  stage_.note("work: vaults found whole");
  return done{};
}

result<> vault::empty() {
  if (id_ == bucket_id{}) return done{};
  const auto ended = [](const auto& attempt) { return attempt->has_value(); };
  if (!stage_.cluster.run_until([&] { return std::ranges::all_of(attempts_, ended); }, 15min)) {
    return fail(errc::timeout, "a user of the vault still waits");
  }
  TRY_OK(keep_history(stage_.cluster, id_, 0));
  for (const auto* key : {"locked", "young", "busy"}) {
    const apply_change removal{{id_}, {.kind = change_kind::remove, .key = key, .bypass_governance = true}};
    TRY_OK(stage_.cluster.call<role::client>(0, removal));
  }
  return done{};
}

}  // namespace strew::test
