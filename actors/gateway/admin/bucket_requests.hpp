#pragma once

#include "actors/framework/board.hpp"
#include "actors/gateway/admin/admin.hpp"
#include "messages/client.hpp"

namespace strew::admin {

/// Comparing two large versions can take minutes.
constexpr duration bucket_request_timeout = 30min;

/// The member `name` has the user's words. `name_times` has the times that they may mean, in microseconds since 1970
/// and separated by commas: only the caller knows the user's time zone.
result<point> point_in(const admin_request& request, const std::string& name);

json version_json(const mark& one);

/// The entry of the bucket that the member "bucket" names.
result<bucket_entry> bucket_in(const admin_request& request, const known_map& known);

/// Asks the node's client about the bucket that the member "bucket" names.
template <class Request>
task<reply_to<Request>> ask_about_bucket(service& self, const admin_request& given, Request request) {
  resolve lookup;
  CO_TRY(lookup.bucket, given.text("bucket"));
  const auto client = self.node().local<role::client>();
  CO_TRY(const auto found, co_await self.ask(client, lookup, bucket_request_timeout));
  if (!found.bucket || !found.ref.snapshot.empty()) {
    co_return fail(errc::no_such_bucket, fmt::format("there is no bucket \"{}\"; see `strew ls`", lookup.bucket));
  }
  request.bucket = found.ref.id;
  auto reply = co_await self.ask(client, std::move(request), bucket_request_timeout);
  // Elsewhere "expired" is worth a retry. A version that has expired will not come back.
  if (reply.is(errc::expired)) co_return fail(errc::not_found, reply.error().message);
  co_return reply;
}

}  // namespace strew::admin
