#include "actors/gateway/courier/courier.hpp"

#include <algorithm>
#include <set>

#include "actors/gateway/courier/courier_loop.hpp"
#include "actors/gateway/courier/mirror_worker.hpp"
#include "actors/gateway/courier/webhook_worker.hpp"
#include "actors/store_access/map_access.hpp"
#include "codec/checksum.hpp"

namespace strew::s3 {
namespace {

constexpr duration look_for_feeds_every = 250ms;
constexpr size_t checks_at_once = 4;

/// The bucket's owner if that has a gateway, since it hears of changes first.
node_id courier_of(const liveness& live, bucket_id bucket, node_id self) {
  if (const auto owner = live.responsible_for(raw(bucket)); owner && live.nodes.at(*owner).report.gateway)
    return *owner;
  return live.gateway_for(bucket, self);
}

body_budget& budget_at(seat& place) {
  std::ignore = place.take("the courier");
  return place.budget();
}

class courier final : public service_as<role::courier> {
public:
  courier(node_context& node, http_agent& agent, const gateway_settings& settings, key_shares& shares)
      : service_as(node), seat_(shares), context_{*this, agent, settings, budget_at(seat_)} {
    handle(&courier::on_check_target, &courier::on_verify_mirror);
  }

private:
  struct assignment {
    bucket_id bucket{};
    std::string title{};
    std::optional<mirror_entry> mirror{};
    webhook_entry webhook{};
  };
  /// The bucket, and a webhook's ID. So a bucket's next mirror waits until its last has ended.
  using post = std::pair<bucket_id, uint64_t>;

  void on_start() override {
    keep_running("assigning mirrors and webhooks", [this] { return assign(); });
  }

  task<check_target::reply> on_check_target(check_target request) {
    CO_TRY(const auto turn, co_await begin_check());
    co_return co_await check_mirror_target(context_, std::move(request));
  }

  task<verify_mirror::reply> on_verify_mirror(verify_mirror request) {
    CO_TRY(const auto turn, co_await begin_check());
    co_return co_await verify_mirror_page(context_, std::move(request));
  }

  task<turnstile::pass> begin_check() {
    if (checking_.waiting() >= 4 * checks_at_once)
      co_return fail(errc::overloaded, "too many mirrors are being checked on this node; try again later");
    co_return co_await checking_.enter();
  }

  void list_feeds(const known_map& known) {
    feeds_.clear();
    for (const bucket_entry& bucket : known.names.buckets()) {
      if (bucket.mirror) feeds_[{bucket.id, 0}] = {bucket.id, "the mirror of " + bucket.name, bucket.mirror};
      for (const webhook_entry& one : bucket.webhooks)
        feeds_[{bucket.id, one.id}] = {
            bucket.id, fmt::format("the webhook {} of {}", hex_id(one.id), bucket.name), {}, one};
    }
  }

  /// A deleted bucket shows no objects, whatever it holds, so its mirror rests.
  bool is_mine(const assignment& given) const {
    const auto known = node().board().map();
    const bucket_entry* bucket = known->find(given.bucket);
    if (bucket == nullptr || courier_of(*node().board().live(), given.bucket, node().id()) != node().id()) return false;
    if (given.mirror) return bucket->mirror == given.mirror && bucket->deleted == 0;
    return std::ranges::count(bucket->webhooks, given.webhook) > 0;
  }

  task<> assign() {
    for (uint64_t listed_at = 0;;) {
      CO_OK(co_await sleep(look_for_feeds_every));
      const auto known = node().board().map();
      if (!known || !node().board().obstacle().empty()) continue;
      if (std::exchange(listed_at, known->map.version) != known->map.version) list_feeds(*known);
      for (const auto& [which, given] : feeds_) {
        if (!working_.contains(which) && is_mine(given)) spawn(work_on(which, given));
      }
    }
  }

  task<> work_on(post which, assignment given) {
    const uint64_t feed = given.mirror ? given.mirror->id : given.webhook.id;
    feed_session session(*this, given.bucket, feed, given.title, [&] { return is_mine(given); });
    working_.insert(which);
    auto work =
        given.mirror ? run_mirror(context_, session, *given.mirror) : run_webhook(context_, session, given.webhook);
    const auto worked = co_await std::move(work);
    if (!worked) log().debug("{} will be taken up again: {}", given.title, worked.error().message);
    working_.erase(which);
    co_return done{};
  }

  seat seat_;
  courier_context context_;
  turnstile checking_{*this, checks_at_once};
  std::map<post, assignment> feeds_;
  std::set<post> working_;
};

}  // namespace

std::shared_ptr<void> start_courier(node_context& node, const gateway_settings& settings, key_shares& shares) {
  const auto loop = std::make_shared<courier_loop>();
  loop->start(std::make_unique<courier>(node, loop->agent(), settings, shares));
  return {loop.get(), [loop](void* /*same*/) { loop->stop(); }};
}

}  // namespace strew::s3
