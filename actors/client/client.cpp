#include "actors/client/client.hpp"

#include "actors/client/bucket_life.hpp"
#include "actors/client/directory.hpp"
#include "actors/client/reads.hpp"
#include "actors/client/restoring.hpp"
#include "actors/client/scheduled_snapshots.hpp"
#include "actors/client/writes.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "messages/reclaim.hpp"
#include "messages/upkeep.hpp"

namespace strew {
namespace {

constexpr duration expire_every = 1min;
/// For a walk of all that a bucket retains.
constexpr duration walk_timeout = 24h;

class client final : public service_as<role::client> {
public:
  client(node_context& node, unsigned number, bool holds)
      : service_as(node, number), reads_(*this, holds), writes_(*this) {
    handle(&client::on_resolve, &client::on_get_map, &client::on_create_bucket, &client::on_update_bucket,
           &client::on_delete_bucket, &client::on_add_key, &client::on_remove_key, &client::on_begin_write,
           &client::on_write_bytes, &client::on_apply_change, &client::on_open_object, &client::on_read_bytes,
           &client::on_close_handle, &client::on_list_bucket, &client::on_list_parts, &client::on_inspect_object,
           &client::on_list_in_use, &client::on_renew_head, &client::to_reader<list_history>,
           &client::to_reader<list_snapshots>, &client::to_reader<diff_bucket>, &client::to_owner_once<create_snapshot>,
           &client::to_owner_once<remove_snapshot>, &client::to_owner_once<roll_back>,
           &client::to_reclaimer<find_references>, &client::to_reclaimer<find_losses>, &client::on_forget_losses,
           &client::on_fork_bucket, &client::on_undelete_bucket, &client::on_purge_bucket, &client::on_restore_objects);
  }

private:
  void on_start() override {
    keep_running("expiring handles", [this] { return expire_handles(); });
    if (self().instance == 0)
      keep_running("taking scheduled snapshots", [this] { return take_scheduled_snapshots(*this); });
  }

  task<> expire_handles() {
    while (true) {
      CO_OK(co_await sleep(expire_every));
      reads_.expire();
      writes_.expire();
    }
  }

  template <class T>
  task<T> for_user(task<T> work) {
    node().board().counters().user_requests.fetch_add(1, std::memory_order_relaxed);
    return work;
  }

  task<resolve::reply> on_resolve(resolve request) { return directory::look_up(*this, std::move(request)); }

  task<get_map::reply> on_get_map(get_map /*request*/) {
    CO_TRY(const auto known, co_await verified_map(*this));
    co_return get_map::reply{known->map, known->names.flattened(false)};
  }

  task<create_bucket::reply> on_create_bucket(create_bucket request) {
    return bucket_life::create(*this, std::move(request));
  }
  task<update_bucket::reply> on_update_bucket(update_bucket request) {
    return directory::update(*this, std::move(request));
  }
  task<delete_bucket::reply> on_delete_bucket(delete_bucket request) {
    return bucket_life::remove(*this, std::move(request));
  }
  task<fork_bucket::reply> on_fork_bucket(fork_bucket request) { return bucket_life::fork(*this, std::move(request)); }
  task<undelete_bucket::reply> on_undelete_bucket(undelete_bucket request) {
    return bucket_life::undelete(*this, std::move(request));
  }
  task<purge_bucket::reply> on_purge_bucket(purge_bucket request) { return bucket_life::purge(*this, request); }
  task<restore_objects::reply> on_restore_objects(restore_objects request) {
    return restore_page(*this, std::move(request));
  }
  task<add_key::reply> on_add_key(add_key request) { return directory::add(*this, std::move(request)); }
  task<remove_key::reply> on_remove_key(remove_key request) { return directory::remove(*this, std::move(request)); }

  task<begin_write::reply> on_begin_write(begin_write request) { return writes_.begin(std::move(request)); }
  task<write_bytes::reply> on_write_bytes(write_bytes request) { return for_user(writes_.write(std::move(request))); }
  task<apply_change::reply> on_apply_change(apply_change request) {
    return for_user(request.source == 0 ? writes_.apply(std::move(request)) : share(std::move(request)));
  }
  task<apply_change::reply> share(apply_change request) {
    CO_TRY(auto source, reads_.source_of(request.source));
    co_return co_await writes_.share(std::move(request), std::move(source));
  }
  task<open_object::reply> on_open_object(open_object request) { return for_user(reads_.open(std::move(request))); }
  task<read_bytes::reply> on_read_bytes(read_bytes request) { return for_user(reads_.read(request)); }
  task<inspect_object::reply> on_inspect_object(inspect_object request) { return reads_.inspect(std::move(request)); }

  task<close_handle::reply> on_close_handle(close_handle request) {
    reads_.close(request.handle);
    writes_.abandon(request.handle);
    co_return close_handle::reply{};
  }

  task<list_bucket::reply> on_list_bucket(list_bucket request) {
    const auto bucket = request.bucket.id;
    return for_user(ask_reader(*this, bucket, std::move(request)));
  }

  task<list_parts::reply> on_list_parts(list_parts request) {
    const auto bucket = request.bucket.id;
    return ask_reader(*this, bucket, std::move(request));
  }

  task<list_in_use::reply> on_list_in_use(list_in_use request) {
    list_in_use::reply reply{.next_write = node().stamp(), .writing = writes_.under_way(request.bucket)};
    CO_TRY(reply.reading, co_await reads_.pieces_in_use(request.bucket));
    // A write that another begins after it has answered has a later stamp than `next_write`, as one here would.
    for (unsigned other = 1; self().instance == 0 && other < node().clients(); ++other) {
      CO_TRY(const auto used, co_await ask(node().client(other), request, catalog_timeout));
      std::ranges::copy(used.writing, std::back_inserter(reply.writing));
      std::ranges::copy(used.reading, std::back_inserter(reply.reading));
    }
    co_return reply;
  }

  task<forget_losses::reply> on_forget_losses(forget_losses request) {
    return ask_owner(*this, request.bucket, request, walk_timeout);
  }

  task<renew_head::reply> on_renew_head(renew_head request) { return ask_owner(*this, request.bucket, request); }

  template <class Request>
  task<reply_to<Request>> to_reader(Request request) {
    return ask_reader(*this, request.bucket, request, long_catalog_timeout);
  }

  template <class Request>
  task<reply_to<Request>> to_owner_once(Request request) {
    request.ticket = new_ticket(*this, request.ticket.by);
    return ask_owner(*this, request.bucket, request, catalog_timeout * 3);
  }

  template <class Request>
  task<reply_to<Request>> to_reclaimer(Request request) {
    return ask(node().local<role::reclaimer>(), std::move(request), walk_timeout);
  }

  reads reads_;
  writes writes_;
};

}  // namespace

std::unique_ptr<service> make_client(node_context& node, unsigned number, bool holds) {
  return std::make_unique<client>(node, number, holds);
}

}  // namespace strew
