#pragma once

#include "actors/gateway/access/acl.hpp"
#include "actors/gateway/access/bucket_policy.hpp"
#include "actors/gateway/access/controls.hpp"

namespace strew::s3 {

/// Who may do something where the bucket's policy says nothing. Admins always may.
enum class holders : uint8_t {
  bucket_owner,
  bucket_readers,  ///< These four are the bucket's owner and those whom its ACL names.
  bucket_writers,
  bucket_acl_readers,
  bucket_acl_writers,
  either_owner,    ///< Of the bucket or of the object.
  object_readers,  ///< These three are the object's owner and those whom its ACL names.
  object_acl_readers,
  object_acl_writers,
};

struct permission {
  std::string_view action{};  ///< As policies name it, without `s3:`.
  holders held_by = holders::bucket_owner;
};

/// All of a bucket's settings that bear on access.
struct bucket_access {
  std::string name{};
  std::string owner{};
  acl grants{};
  bucket_policy rules{};
  ownership objects = ownership::object_writer;
  public_access_block block{};

  bool has_acls() const { return objects != ownership::bucket_owner_enforced; }
  /// Of an object that `writer` is stored as owning. One that an embedding program wrote has none.
  std::string_view owner_of(std::string_view writer) const { return has_acls() && !writer.empty() ? writer : owner; }
};

struct access_question {
  const identity& caller;
  permission wanted;
  const fields& context;  ///< For the policy's conditions.
  effort& spent;
  std::string_view key{};
  std::string_view object_owner{};
  const acl* object_grants = nullptr;  ///< Null if there is no object.
  bool in_snapshot = false;
};

/// `denied` is a policy's explicit Deny; `silent` is just the lack of a grant.
verdict decide(const bucket_access& bucket, const access_question& question);

}  // namespace strew::s3
