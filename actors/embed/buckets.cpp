// Buckets and their history.

#include "actors/embed/operations.hpp"
#include "actors/gateway/s3/master_rotation.hpp"
#include "messages/history.hpp"

namespace strew {

embedded_operations::embedded_operations(node_context& node, std::optional<std::string> master_key)
    : service(node, node.local<role::caller>()),
      settings_{.master_key = std::move(master_key)},
      names_(*this, settings_) {}

void embedded_operations::on_start() {
  keep_running("following the master key", [this] { return s3::follow_rotations(*this, settings_.master_key); });
}

task<bucket_id> embedded_operations::changeable(std::string bucket) {
  CO_TRY(const auto found, co_await names_.find_bucket(bucket));
  if (found.is_snapshot()) co_return fail(errc::read_only, bucket + " is a snapshot; name the bucket itself");
  co_return found.ref.id;
}

task<api::ok> embedded_operations::run(api::create_bucket request) {
  CO_OK(s3::check_new_bucket_name(request.bucket));
  const create_bucket message{{.name = request.bucket, .owner = std::string(s3::root_user)}};
  CO_OK(co_await ask_client(*this, message));
  co_return api::ok{};
}

task<api::ok> embedded_operations::run(api::delete_bucket request) {
  delete_bucket message{.by = embedded_author};
  CO_TRY(message.bucket, co_await changeable(request.bucket));
  CO_OK(co_await ask_client(*this, message));
  co_return api::ok{};
}

task<api::names> embedded_operations::run(api::list_buckets /*request*/) {
  CO_TRY(const auto known, co_await verified_map(*this));
  api::names found;
  for (const bucket_entry& bucket : known->names.buckets_by_name()) found.all.push_back(bucket.name);
  co_return found;
}

task<api::bucket_version> embedded_operations::run(api::create_snapshot request) {
  create_snapshot message{.ticket = {.by = embedded_author}, .name = request.name};
  CO_TRY(message.bucket, co_await changeable(request.bucket));
  CO_TRY(const auto reply, co_await ask_client(*this, message));
  co_return api::bucket_version{reply.version};
}

task<api::ok> embedded_operations::run(api::remove_snapshot request) {
  remove_snapshot message{.ticket = {.by = embedded_author}, .name = request.name};
  CO_TRY(message.bucket, co_await changeable(request.bucket));
  CO_OK(co_await ask_client(*this, message));
  co_return api::ok{};
}

task<api::names> embedded_operations::run(api::list_snapshots request) {
  list_snapshots message;
  CO_TRY(message.bucket, co_await changeable(request.bucket));
  CO_TRY(const auto reply, co_await ask_client(*this, message));
  api::names found;
  for (const auto& snapshot : reply.snapshots) found.all.push_back(snapshot.name);
  co_return found;
}

task<api::bucket_version> embedded_operations::run(api::rollback request) {
  if (request.snapshot.empty() == (request.version == 0)) {
    co_return fail(errc::invalid, "a rollback needs either a snapshot or a version");
  }
  roll_back message{.ticket = {.by = embedded_author}, .to = {.words = request.snapshot, .snapshot = request.snapshot}};
  if (request.version != 0) message.to = {.words = std::to_string(request.version), .versions = {request.version}};
  CO_TRY(message.bucket, co_await changeable(request.bucket));
  CO_TRY(const auto reply, co_await ask_client(*this, message));
  co_return api::bucket_version{reply.version};
}

}  // namespace strew
