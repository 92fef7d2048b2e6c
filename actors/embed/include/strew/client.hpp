#pragma once

#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/error.hpp>
#include <caf/replies_to.hpp>
#include <caf/typed_actor.hpp>
#include <strew/requests.hpp>

// The client lives in the process that uses it, so these never need serialising.
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::ok)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::create_bucket)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::delete_bucket)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::list_buckets)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::names)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::object_info)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::put)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::get)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::object)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::remove)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::list)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::listing)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::begin_put)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::upload)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::append)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::finish_put)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::begin_get)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::download)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::read_next)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::chunk)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::abandon)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::create_snapshot)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::remove_snapshot)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::list_snapshots)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::rollback)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::api::bucket_version)

namespace strew::api {

/// Acts with the root key's rights, and answers every request within a bounded time. Requests run side by side: if one
/// must follow another, wait for the first's answer.
using client = caf::typed_actor<
    // Buckets
    caf::replies_to<create_bucket>::with<ok>, caf::replies_to<delete_bucket>::with<ok>,
    caf::replies_to<list_buckets>::with<names>,
    // Objects
    caf::replies_to<put>::with<object_info>, caf::replies_to<get>::with<object>, caf::replies_to<remove>::with<ok>,
    caf::replies_to<list>::with<listing>,
    // Streams
    caf::replies_to<begin_put>::with<upload>, caf::replies_to<append>::with<ok>,
    caf::replies_to<finish_put>::with<object_info>, caf::replies_to<begin_get>::with<download>,
    caf::replies_to<read_next>::with<chunk>, caf::replies_to<abandon>::with<ok>,
    // History
    caf::replies_to<create_snapshot>::with<bucket_version>, caf::replies_to<remove_snapshot>::with<ok>,
    caf::replies_to<list_snapshots>::with<names>, caf::replies_to<rollback>::with<bucket_version>>;

/// Why a request failed. Later releases may add to the end.
enum class errc : uint8_t {
  failed = 1,   ///< For a reason that has no code here; `describe` gives it.
  invalid,      ///< The request itself is wrong.
  unavailable,  ///< Too few drives or nodes answer. A change may or may not have been made.
  overloaded,   ///< Nothing was done; try again later.
  no_such_bucket,
  no_such_key,
  not_found,  ///< Of a snapshot, version or stream.
  exists,
  not_empty,
  precondition_failed,
  full,    ///< Of the drives, or of a quota.
  denied,  ///< By object lock, or because a snapshot is read-only.
};

/// `failed` also for an error that is CAF's own.
errc code_of(const caf::error& failure);
/// What happened, to what, and what to do next.
std::string describe(const caf::error& failure);

}  // namespace strew::api
