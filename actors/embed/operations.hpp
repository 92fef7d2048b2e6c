#pragma once

#include <strew/requests.hpp>

#include "actors/gateway/s3/directory.hpp"
#include "actors/gateway/transfer/body_hasher.hpp"
#include "actors/gateway/transfer/object_reader.hpp"

namespace strew {

/// History records this in place of a key's name.
constexpr const char* embedded_author = "embedded";

/// Carries out an embedding program's requests. It reads and writes with the gateway's own parts, so an object is the
/// same, encryption and object lock included, whichever way it came.
class embedded_operations final : public service {
public:
  embedded_operations(node_context& node, std::optional<std::string> master_key);

  task<api::ok> run(api::create_bucket request);
  task<api::ok> run(api::delete_bucket request);
  task<api::names> run(api::list_buckets request);
  task<api::object_info> run(api::put request);
  task<api::object> run(api::get request);
  task<api::ok> run(api::remove request);
  task<api::listing> run(api::list request);
  task<api::upload> run(api::begin_put request);
  task<api::ok> run(api::append request);
  task<api::object_info> run(api::finish_put request);
  task<api::download> run(api::begin_get request);
  task<api::chunk> run(api::read_next request);
  task<api::ok> run(api::abandon request);
  task<api::bucket_version> run(api::create_snapshot request);
  task<api::ok> run(api::remove_snapshot request);
  task<api::names> run(api::list_snapshots request);
  task<api::bucket_version> run(api::rollback request);

private:
  struct upload_stream;
  struct download_stream;
  struct opened_range {
    api::object_info info;
    uint64_t length;
    std::unique_ptr<s3::object_reader> reader;
  };

  void on_start() override;

  task<bucket_id> changeable(std::string bucket);
  static api::object_info info_of(std::string key, const object& value, const s3::bucket_view& bucket);
  static condition condition_of(const api::condition& wanted, const s3::bucket_view& bucket);
  task<api::object_info> write(api::begin_put target, s3::byte_source& source, uint64_t most_bytes);
  task<opened_range> open(api::begin_get wanted);

  result<api::stream_id> next_stream_id();
  task<> carry(api::stream_id id, api::begin_put target, std::shared_ptr<upload_stream> stream);
  task<> expire(api::stream_id id, std::shared_ptr<download_stream> stream);

  gateway_settings settings_;
  s3::body_budget budget_{node().memory()};
  s3::body_hasher hasher_{node().world()};
  s3::directory names_;
  std::map<api::stream_id, std::shared_ptr<upload_stream>> uploads_;
  std::map<api::stream_id, std::shared_ptr<download_stream>> downloads_;
  uint64_t streams_made_ = 0;
};

}  // namespace strew
