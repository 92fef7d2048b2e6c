// The part of sim_cluster that uses the store as a gateway does.

#include "codec/checksum.hpp"
#include "tests/simulation/harness/cluster.hpp"

namespace strew::test {

task<bucket_id> sim_cluster::make_bucket(unsigned node, std::string name) {
  create_bucket create{.bucket = {.name = name}};
  CO_OK(co_await ask<role::client>(node, std::move(create)));
  resolve lookup{.bucket = name};
  CO_TRY(const auto found, co_await ask<role::client>(node, std::move(lookup)));
  if (!found.bucket) co_return fail(errc::no_such_bucket, name + " was made, and is not there");
  co_return found.bucket->id;
}

task<outcome> sim_cluster::put(unsigned node, bucket_id bucket, std::string key, buffer bytes, condition only_if,
                               size_t segment_bytes, std::string policy) {
  const uint64_t client = next_client();
  apply_change request{.bucket = {.id = bucket}, .change = {.key = std::move(key), .condition = std::move(only_if)}};
  request.change.object = {.size = bytes.size(), .etag = hex_id(hash64(bytes.view()))};
  if (bytes.size() <= segment_bytes) {
    request.bytes = bytes;
    request.policy = policy;
  } else {
    begin_write begin{.bucket = bucket, .policy = policy};
    CO_TRY(const auto begun, co_await ask<role::client>(node, std::move(begin), client));
    request.handle = begun.handle;
    for (size_t offset = 0; offset < bytes.size(); offset += segment_bytes) {
      write_bytes next{begun.handle, offset, bytes.part(offset, segment_bytes)};
      const auto written = co_await ask<role::client>(node, std::move(next), client);
      if (written) continue;
      caller().tell(address_of<role::client>{id(node), client}, close_handle{begun.handle});
      co_return written.error();
    }
  }
  CO_TRY(auto applied, co_await ask<role::client>(node, std::move(request), client));
  co_return std::move(applied.outcome);
}

task<outcome> sim_cluster::put_in_two_parts(unsigned node, bucket_id bucket, std::string key, buffer bytes,
                                            condition only_if) {
  const uint64_t client = next_client();
  apply_change request{.bucket = {.id = bucket}, .change = {.kind = change_kind::begin_upload, .key = key}};
  CO_TRY(const auto begun, co_await ask<role::client>(node, request, client));
  request.change.upload = begun.outcome.version;
  const size_t half = (bytes.size() + 1) / 2;
  for (uint32_t number = 1; number <= 2; ++number) {
    auto next = request;
    next.change.kind = change_kind::put_part;
    next.bytes = bytes.part((number - 1) * half, half);
    next.change.parts = {{.number = number, .size = next.bytes.size()}};
    CO_OK(co_await ask<role::client>(node, std::move(next), client));
  }
  const list_parts query{request.bucket, key, request.change.upload, 0, 2};
  CO_TRY(auto listed, co_await ask<role::client>(node, query, client));
  if (listed.parts.size() < 2) co_return fail(errc::conflict, "a rollback has taken a part away");
  request.change.kind = change_kind::complete_upload;
  request.change.parts = std::move(listed.parts);
  request.change.condition = std::move(only_if);
  request.change.object = {.size = bytes.size(), .etag = hex_id(hash64(bytes.view()))};
  CO_TRY(auto applied, co_await ask<role::client>(node, std::move(request), client));
  co_return std::move(applied.outcome);
}

task<buffer> sim_cluster::get(unsigned node, bucket_id bucket, std::string key, std::string snapshot) {
  const uint64_t client = next_client();
  constexpr uint64_t read_at_once = uint64_t{4} << 20U;
  open_object request{.bucket = {bucket, std::move(snapshot)}, .key = std::move(key), .with_body = true};
  CO_TRY(const auto opened, co_await ask<role::client>(node, std::move(request), client));
  if (opened.object.delete_marker) co_return fail(errc::no_such_key, "the latest version is a delete marker");
  if (opened.handle == 0) co_return opened.bytes;
  std::vector<buffer> chunks;
  result<> worst = done{};
  for (uint64_t offset = 0; offset < opened.object.size && worst; offset += read_at_once) {
    read_bytes next{opened.handle, offset, static_cast<uint32_t>(std::min(read_at_once, opened.object.size - offset))};
    const auto read = co_await ask<role::client>(node, std::move(next), client);
    if (read) chunks.insert(chunks.end(), read->chunks.begin(), read->chunks.end());
    if (!read) worst = read.error();
  }
  caller().tell(address_of<role::client>{id(node), client}, close_handle{opened.handle});
  CO_OK(worst);
  co_return buffer::join(chunks);
}

task<outcome> sim_cluster::remove(unsigned node, bucket_id bucket, std::string key) {
  const uint64_t client = next_client();
  apply_change request{.bucket = {.id = bucket}, .change = {.kind = change_kind::remove, .key = std::move(key)}};
  CO_TRY(auto applied, co_await ask<role::client>(node, std::move(request), client));
  co_return std::move(applied.outcome);
}

}  // namespace strew::test
