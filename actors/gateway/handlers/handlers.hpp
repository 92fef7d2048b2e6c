#pragma once

// S3's operations, by the file that has them. dispatch/route_table.cpp says what has been checked before each is
// called.

#include "actors/gateway/s3/request.hpp"

namespace strew::s3::handlers {

// buckets.cpp
task<response> list_buckets(request& asked);
task<response> make_bucket(request& asked);
task<response> head_bucket(request& asked);
task<response> remove_bucket(request& asked);
task<response> get_location(request& asked);

// settings.cpp
task<response> read_setting(request& asked, const bucket_setting& which);
task<response> write_setting(request& asked, const bucket_setting& which);
task<response> clear_setting(request& asked, const bucket_setting& which);
task<response> get_versioning(request& asked);
task<response> put_versioning(request& asked);
task<response> get_lifecycle(request& asked);
task<response> put_lifecycle(request& asked);
task<response> put_encryption(request& asked);

template <const bucket_setting& Which>
task<response> get_setting(request& asked) {
  return read_setting(asked, Which);
}
template <const bucket_setting& Which>
task<response> put_setting(request& asked) {
  return write_setting(asked, Which);
}
template <const bucket_setting& Which>
task<response> delete_setting(request& asked) {
  return clear_setting(asked, Which);
}

// unset.cpp
task<response> get_unset(request& asked);
task<response> put_unset(request& asked);
task<response> delete_unset(request& asked);

// access.cpp
task<response> get_bucket_acl(request& asked);
task<response> put_bucket_acl(request& asked);
task<response> get_object_acl(request& asked);
task<response> put_object_acl(request& asked);
task<response> put_policy(request& asked);
task<response> get_policy_status(request& asked);
task<response> put_ownership(request& asked);

// listings.cpp
task<response> list_objects(request& asked);
task<response> list_objects_v2(request& asked);
task<response> list_versions(request& asked);
task<response> list_uploads(request& asked);

// reads.cpp
task<response> get_object(request& asked);
task<response> get_attributes(request& asked);

// writes.cpp
task<response> put_object(request& asked);
task<response> post_object(request& asked);

// copies.cpp
task<response> copy_object(request& asked);
task<response> copy_part(request& asked);

// deletes.cpp
task<response> delete_object(request& asked);
task<response> delete_objects(request& asked);

// uploads.cpp
task<response> begin_upload(request& asked);
task<response> put_part(request& asked);
task<response> get_parts(request& asked);
task<response> abort_upload(request& asked);

// complete.cpp
task<response> complete_upload(request& asked);

// tagging.cpp
task<response> get_tags(request& asked);
task<response> put_tags(request& asked);
task<response> delete_tags(request& asked);

// locks.cpp
task<response> put_lock_configuration(request& asked);
task<response> get_retention(request& asked);
task<response> put_retention(request& asked);
task<response> get_legal_hold(request& asked);
task<response> put_legal_hold(request& asked);

}  // namespace strew::s3::handlers
