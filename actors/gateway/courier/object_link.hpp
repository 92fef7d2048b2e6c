#pragma once

#include "actors/framework/waiting.hpp"
#include "actors/gateway/courier/source_object.hpp"
#include "actors/gateway/courier/target_bucket.hpp"
#include "messages/feed.hpp"

namespace strew::s3 {

/// A bucket and its mirror's target, and what can be done about a key on both. copying.cpp has what changes the target,
/// and comparing.cpp what only reads. Failures are those of `source_object` and `target_bucket`.
class object_link {
public:
  static constexpr size_t keys_at_once = 32;
  /// Of those, so many may have over a MiB, each with two parts under way.
  static constexpr size_t large_objects_at_once = 4;

  /// A key as it is here now.
  struct local_key {
    std::string key{};
    std::string via{};  ///< For the header.
    turnstile::pass place{};
    std::unique_ptr<source_object> object{};  ///< Null if there is none.
  };

  struct likeness {
    mirror_difference difference{};
    wall_time modified_there = 0;
  };

  struct key_page {
    struct entry {
      std::string key;
      bool here = false;
      bool there = false;
    };
    std::vector<entry> entries{};  ///< In order, and at least one if there are more.
    bool more = false;
  };

  object_link(courier_context& context, bucket_id bucket, mirror_entry mirror, target_bucket::observer watching = {})
      : context_(context), bucket_(bucket), target_(context, bucket, std::move(mirror), std::move(watching)) {}

  target_bucket& target() { return target_; }

  task<local_key> open(std::string key, std::vector<bucket_id> via = {});
  task<> copy(const local_key& from);
  task<> copy_tags(const local_key& from);
  task<> remove(const local_key& from);

  /// The next keys of both sides: up to a thousand of each, or as many as hold half a GiB here.
  task<key_page> keys_after(std::string after);
  /// `listed` says that the target has listed the key.
  task<likeness> compare(const local_key& from, bool listed = false);

private:
  task<std::string> send_stretch(source_object& from, source_object::stretch which, target_call call);
  task<> copy_parts(const local_key& from, std::string upload);
  task<bool> has_same_bytes(const local_key& from, std::string etag);
  task<bool> has_same_tags(const local_key& from);

  courier_context& context_;
  bucket_id bucket_;
  target_bucket target_;
  turnstile large_{context_.self, large_objects_at_once};
};

}  // namespace strew::s3
