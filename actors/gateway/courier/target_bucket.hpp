#pragma once

// A bucket on a remote, spoken to in S3 with the bucket in the path.
//
// A failure is `denied` if it seems to be about the one key, and `unavailable` if it seems to be about the target.

#include "actors/gateway/courier/context.hpp"
#include "actors/gateway/courier/web_address.hpp"
#include "actors/gateway/protocol/mirror_loops.hpp"

namespace strew::s3 {

struct target_call {
  std::string method{};
  std::string key{};
  fields query{};
  fields headers{};
  std::string document{};  ///< The body; or else
  uint64_t size = 0;
  std::function<body_source()> body{};  ///< this, which is called for each try.
  size_t most_reply_bytes = size_t{64} << 10U;
  bool visible = false;  ///< It changes what the key shows.
  bool slow = false;     ///< The target may take a while over it.
};

struct target_listing {
  std::vector<std::string> keys{};  ///< In order. At least one if there are more.
  bool more = false;
};

class target_bucket {
public:
  struct observer {
    std::function<bool()> stopped{};
    /// After each try of a visible call. It is `doubtful` if it may yet be carried out.
    std::function<void(const std::string& key, bool doubtful)> wrote{};
  };

  target_bucket(courier_context& context, bucket_id source, mirror_entry mirror, observer watching)
      : context_(context), source_(source), mirror_(std::move(mirror)), watching_(std::move(watching)) {}

  /// Tries three times if the network or the target fails, and holds all calls back after throttling. Any status is a
  /// reply.
  task<http_reply> call(target_call wanted);
  /// The same, but only success is.
  task<http_reply> demand(target_call wanted);
  error refusal_in(const http_reply& reply) const;

  /// Fails with `not_found` if there is no such bucket.
  task<target_identity> probe();
  task<target_listing> list(std::string after);
  /// MinIO takes "/a" for "a", and says nothing. So only a target that a probe has shown to keep the two apart is asked
  /// about such a key. For the others, `call` makes up the 400 of a name that cannot be held.
  bool may_hold(std::string_view key) const { return keeps_slashes_ || !key.starts_with('/'); }

  /// How much of a body to send at a time, so that a limit is kept evenly.
  size_t step_bytes() const;
  std::string name() const { return mirror_.remote + "/" + mirror_.bucket; }

private:
  result<> look_up_remote();
  result<http_call> signed_call(const target_call& wanted);
  task<buffer> paced(body_source source);
  void note_throttling(const http_reply& reply, instant began);

  courier_context& context_;
  bucket_id source_;
  mirror_entry mirror_;
  observer watching_;
  uint64_t map_version_ = 0;  ///< That the next four are from.
  remote_entry remote_;
  web_address address_;
  std::string secret_;
  std::pair<std::string, std::string> signing_key_;  ///< With its scope.
  bool keeps_slashes_ = false;
  instant paid_until_;
  instant throttled_at_;
  instant quiet_until_;
  duration quiet_for_{};
};

}  // namespace strew::s3
