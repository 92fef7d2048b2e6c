#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/gateway/admin/feeds.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/auth/credentials.hpp"
#include "actors/gateway/courier/web_address.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/feed_secrets.hpp"
#include "storage/bucket/points.hpp"

namespace strew::admin {
namespace {

bool is_plain_word(std::string_view text) {
  constexpr size_t longest = 64;
  return !text.empty() && text.size() <= longest &&
         lower_case(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789._-") == std::string::npos;
}

json remote_json(const remote_entry& remote) {
  return {{"name", remote.name},        {"url", remote.url},
          {"region", remote.region},    {"access_key", remote.access_key},
          {"encrypted", remote.sealed}, {"created", format_time(remote.created)}};
}

/// With its secret in the clear.
result<remote_entry> remote_in(const admin_request& request) {
  constexpr size_t longest_key = 256;
  remote_entry remote{.region = "us-east-1"};
  TRY(remote.name, request.text("name"));
  if (!is_plain_word(remote.name)) return fail(errc::invalid, "a remote's name has 1 to 64 letters, digits and ._-");
  TRY(const auto url, request.text("url"));
  TRY(const auto address, s3::parse_web_address(url));
  if (address.path != "/" || address.has_query)
    return fail(errc::invalid, "a remote's URL has only a host and a port; name the bucket in `strew mirror add`");
  remote.url = address.origin();
  if (request.has("region")) {
    TRY(remote.region, request.text("region"));
  }
  if (!is_plain_word(remote.region)) return fail(errc::invalid, "a region has 1 to 64 letters, digits and ._-");
  TRY(remote.access_key, request.text("access_key"));
  if (remote.access_key.empty() || remote.access_key.size() > longest_key || !fits_in_signature(remote.access_key))
    return fail(errc::invalid, "an access key has 1 to 256 visible ASCII characters other than \"/\" and \",\"");
  TRY(remote.secret, request.text("secret_key"));
  if (remote.secret.empty() || remote.secret.size() > longest_key || !is_header_value(remote.secret))
    return fail(errc::invalid, "a secret key has 1 to 256 characters, on one line");
  return remote;
}

}  // namespace

task<json> list_remotes(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto known, co_await verified_map(self));
  auto remotes = json::array();
  for (const remote_entry& one : known->names.remotes()) remotes.push_back(remote_json(one));
  co_return json::object({{"remotes", std::move(remotes)}});
}

task<json> add_remote(service& self, const admin_request& request) {
  CO_TRY(auto remote, remote_in(request));
  CO_TRY(const auto master, co_await master_for_secrets(self, request));
  s3::set_secret(remote, std::string(remote.secret), master);
  remote.created = self.wall();
  const registry_editor enter = [&](const known_map& known) -> result<registry_page> {
    if (const remote_entry* before = known.names.remote(remote.name)) {
      if (before->url != remote.url) {
        return fail(errc::exists,
                    fmt::format("the remote {} is {}; remove it or choose another name", remote.name, before->url));
      }
      remote.created = before->created;
    }
    return registry_page{.remotes = {remote}};
  };
  CO_OK(co_await change_registry(self, enter));
  co_return remote_json(remote);
}

task<json> remove_remote(service& self, const admin_request& request) {
  CO_TRY(const auto name, request.text("name"));
  bool seen = false;
  const registry_editor erase = [&](const known_map& known) -> result<registry_page> {
    if (known.names.remote(name) == nullptr) {
      if (seen) return registry_page{};
      return fail(errc::not_found, fmt::format("there is no remote \"{}\"; see `strew remote list`", name));
    }
    seen = true;
    for (const bucket_entry* bucket : buckets_with_feeds(known)) {
      if (!bucket->mirror || bucket->mirror->remote != name) continue;
      return fail(errc::conflict,
                  fmt::format("the bucket {0} is mirrored there; first run `strew mirror remove {0}`", bucket->name));
    }
    return registry_page{.removed_remotes = {name}};
  };
  CO_OK(co_await change_registry(self, erase));
  co_return json::object({{"name", name}});
}

}  // namespace strew::admin
