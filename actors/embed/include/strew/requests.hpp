#pragma once

// What a client actor is asked, and what it answers. client.hpp pairs them.
//
// Wherever a bucket is only read, BUCKET--at--NAME names a snapshot of it.

#include <chrono>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace strew::api {

/// The answer of a request that yields nothing. Like every answer to a change, it comes once that is durable.
struct ok {};

// Buckets

struct create_bucket {
  std::string bucket{};
};

/// It must be empty, and have no snapshots.
struct delete_bucket {
  std::string bucket{};
};

struct list_buckets {};

struct names {
  std::vector<std::string> all{};
};

// Objects

/// Checked atomically with a change. By default there is none.
struct condition {
  bool absent = false;  ///< The key must have no object.
  std::string etag{};   ///< If set, the key's object must have this ETag.
};

struct object_info {
  std::string key{};
  uint64_t size = 0;
  std::string etag{};  ///< Without quotes.
  std::chrono::system_clock::time_point modified{};
  /// What S3 keeps with an object, by its name in lower case: `content-type`, `x-amz-meta-colour` and so on.
  std::map<std::string, std::string> headers{};
};

struct put {
  std::string bucket{};
  std::string key{};
  std::string bytes{};
  std::map<std::string, std::string> headers{};  ///< As in `object_info`.
  condition only_if{};
};

/// A range is cut to the object's end. It may then be at most `max_bytes` long: stream what is larger.
struct get {
  static constexpr uint64_t max_bytes = uint64_t{256} << 20U;

  std::string bucket{};
  std::string key{};
  uint64_t offset = 0;
  uint64_t length = UINT64_MAX;
};

struct object {
  object_info info{};
  std::string bytes{};
};

/// Removing what is absent succeeds.
struct remove {
  std::string bucket{};
  std::string key{};
  std::string only_if_etag{};
};

/// Keys in the order of their bytes. Those with `delimiter` after the prefix are rolled up into `prefixes`.
struct list {
  std::string bucket{};
  std::string prefix{};
  std::string delimiter{};
  std::string after{};
  uint32_t limit = 1000;  ///< From 1 to 1,000.
};

struct listing {
  std::vector<object_info> objects{};
  std::vector<std::string> prefixes{};
  std::string next{};  ///< If set, there is more: pass it as `after`.
};

// Streams, for objects of any size in bounded memory. Wait for each answer before asking a stream again.
// A client has at most 1,024 open, and gives up one that is idle for 10 minutes.

enum class stream_id : uint64_t {};

/// Nothing is visible before `finish_put`.
struct begin_put {
  std::string bucket{};
  std::string key{};
  std::map<std::string, std::string> headers{};
  condition only_if{};
};

struct upload {
  stream_id id{};
};

/// Its answer means only that there is room for more.
struct append {
  stream_id id{};
  std::string bytes{};
};

struct finish_put {
  stream_id id{};
};

/// The stream keeps to the version that it found, whatever happens to the key meanwhile.
struct begin_get {
  std::string bucket{};
  std::string key{};
  uint64_t offset = 0;
  uint64_t length = UINT64_MAX;
};

struct download {
  stream_id id{};
  object_info info{};
};

struct read_next {
  stream_id id{};
};

/// At most 4 MiB. An empty one ends the stream.
struct chunk {
  std::string bytes{};
};

/// Ends a stream early. A failure ends it, too.
struct abandon {
  stream_id id{};
};

// History

struct create_snapshot {
  std::string bucket{};
  std::string name{};
};

struct remove_snapshot {
  std::string bucket{};
  std::string name{};
};

struct list_snapshots {
  std::string bucket{};
};

/// Returns the whole bucket, atomically, to a snapshot or else to a version.
struct rollback {
  std::string bucket{};
  std::string snapshot{};
  uint64_t version = 0;
};

/// A state of a bucket. A rollback makes a new one, and is undone by a rollback to the number before that.
struct bucket_version {
  uint64_t number = 0;
};

}  // namespace strew::api
