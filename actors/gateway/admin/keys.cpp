#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/gateway/access/scope.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/auth/credentials.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/directory.hpp"
#include "actors/gateway/s3/master_rotation.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "codec/encryption.hpp"

namespace strew::admin {
namespace {

result<> check_key_name(std::string_view name) {
  constexpr size_t longest = 64;
  constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyz0123456789+=,.@_-";
  if (name.empty() || name.size() > longest || lower_case(name).find_first_not_of(letters) != std::string::npos) {
    return fail(errc::invalid, fmt::format("a key's name has 1 to {} letters, digits and +=,.@_-", longest));
  }
  if (name == s3::root_name)
    return fail(errc::exists, "root is the key that the nodes are started with; choose another name");
  return done{};
}

json time_or_null(wall_time time) {
  return time == 0 ? json() : json(iso_date(whole_seconds(time)));
}

json key_json(const key_entry& key, wall_time now) {
  auto allowed = json::array();
  for (const key_grant& grant : key.scope) allowed.push_back(s3::format_key_grant(grant));
  return {{"name", key.name},
          {"id", key.user},
          {"access_key", key.access_key},
          {"admin", key.admin},
          {"encrypted", key.sealed},
          {"created", iso_date(whole_seconds(key.created))},
          {"allow", std::move(allowed)},
          {"expires", time_or_null(key.expires)},
          {"expired", key.expires != 0 && key.expires <= now},
          {"old_secret_expires", time_or_null(key.former_until > now ? key.former_until : 0)}};
}

/// Signatures go by the machine's time of day, and so do the ends of keys.
wall_time time_of_day(service& self) {
  return self.node().world().wall();
}

result<wall_time> end_of(const admin_request& request, std::string_view member, wall_time now) {
  constexpr uint64_t most_seconds = uint64_t{101} * 365 * 24 * 3600;
  TRY(const uint64_t seconds, request.number(member));
  if (seconds > most_seconds) return fail(errc::invalid, fmt::format("\"{}\" may be 100 years at most", member));
  return seconds == 0 ? 0 : now + (static_cast<wall_time>(seconds) * wall_second);
}

/// Sets those of the key's scope and end that the request names.
result<> read_limits(const admin_request& request, wall_time now, key_entry& key) {
  if (request.has("expires_seconds")) {
    TRY(key.expires, end_of(request, "expires_seconds", now));
  }
  if (!request.has("allow")) return done{};
  const json& listed = request.input.at("allow");
  key.scope.clear();
  if (listed.is_null()) return done{};
  // An empty list is refused: whoever takes a key's last grant away does not mean to lift its limits.
  if (!listed.is_array() || listed.empty() || listed.size() > s3::most_key_grants ||
      !std::ranges::all_of(listed, std::mem_fn(&json::is_string))) {
    return fail(errc::invalid,
                fmt::format("\"allow\" must be a list of 1 to {} strings, or null for no limits", s3::most_key_grants));
  }
  for (const json& one : listed) {
    TRY(key.scope.emplace_back(), s3::parse_key_grant(one.get<std::string>()));
  }
  if (key.admin) return fail(errc::invalid, "an admin key may do everything, so it cannot be limited to buckets");
  return done{};
}

result<credentials> credentials_for(const admin_request& request) {
  constexpr size_t longest = 128;
  if (!request.has("access_key") && !request.has("secret_key")) return random_credentials();
  credentials given;
  TRY(given.access_key, request.text("access_key"));
  TRY(given.secret_key, request.text("secret_key"));
  if (given.access_key.size() < 3 || given.access_key.size() > longest || !fits_in_signature(given.access_key)) {
    return fail(errc::invalid, "an access key has 3 to 128 visible ASCII characters other than \"/\" and \",\"");
  }
  if (given.secret_key.size() < 8 || given.secret_key.size() > longest || !is_header_value(given.secret_key)) {
    return fail(errc::invalid, "a secret key has 8 to 128 characters, on one line");
  }
  if (given.access_key == request.settings.root_access_key)
    return fail(errc::exists, "that is the root key's access key");
  return given;
}

std::string stored_secret(const key_entry& key, const s3::master_key& master, const std::string& secret) {
  return master ? master.seal(s3::secret_purpose(key.access_key), secret) : secret;
}

/// Commits what `edit` makes of the request's key. It may run again on a key that it has changed.
task<key_entry> change_key(service& self, const admin_request& request, std::function<result<>(key_entry&)> edit) {
  CO_TRY(const auto name, request.text("name"));
  if (name == s3::root_name)
    co_return fail(errc::invalid, "the root key is the one that the nodes are started with; change it there");
  key_entry changed;
  const registry_editor editor = [&](const known_map& known) -> result<registry_page> {
    const auto keys = known.names.keys();
    const auto found = std::ranges::find(keys, name, &key_entry::name);
    if (found == keys.end())
      return fail(errc::not_found, fmt::format("there is no key \"{}\"; see `strew key list`", name));
    changed = *found;
    TRY_OK(edit(changed));
    return registry_page{.keys = {changed}};
  };
  CO_OK(co_await change_registry(self, editor));
  co_return changed;
}

}  // namespace

task<s3::master_key> master_for_secrets(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  auto master = s3::master_key_in(known->map.settings, request.settings.master_key);
  if (!master.given.empty()) CO_OK(co_await s3::confirm_master_key(self, master));
  co_return master;
}

task<json> list_keys(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto known, co_await verified_map(self));
  auto keys = json::array();
  for (const key_entry& key : known->names.keys()) keys.push_back(key_json(key, time_of_day(self)));
  co_return json::object({{"keys", std::move(keys)}});
}

task<json> add_key(service& self, const admin_request& request) {
  strew::add_key message;
  auto& key = message.key;
  CO_TRY(key.name, request.text("name"));
  CO_TRY(key.admin, request.flag("admin"));
  CO_OK(check_key_name(key.name));
  CO_OK(read_limits(request, time_of_day(self), key));
  key.user = to_hex(secure_random(32));
  CO_TRY(const auto made, credentials_for(request));
  key.access_key = made.access_key;
  key.created = self.wall();
  CO_TRY(const auto master, co_await master_for_secrets(self, request));
  key.sealed = static_cast<bool>(master);
  key.secret = stored_secret(key, master, made.secret_key);
  CO_OK(co_await ask_client(self, message));
  auto shown = key_json(key, time_of_day(self));
  if (!request.has("secret_key")) shown["secret_key"] = made.secret_key;
  co_return shown;
}

task<json> set_key(service& self, const admin_request& request) {
  const wall_time now = time_of_day(self);
  std::function edit = [&](key_entry& key) { return read_limits(request, now, key); };
  CO_TRY(const auto changed, co_await change_key(self, request, std::move(edit)));
  co_return key_json(changed, now);
}

task<json> rotate_key(service& self, const admin_request& request) {
  wall_time overlap_ends = 0;
  if (request.has("overlap_seconds")) {
    CO_TRY(overlap_ends, end_of(request, "overlap_seconds", time_of_day(self)));
  }
  const auto secret = random_credentials().secret_key;
  CO_TRY(const auto master, co_await master_for_secrets(self, request));
  std::function edit = [&](key_entry& key) -> result<> {
    const auto former = key.sealed ? master.open(s3::secret_purpose(key.access_key), key.secret) : key.secret;
    if (!former) return master.unavailable("This key's secret is encrypted");
    if (*former == secret) return done{};
    key.sealed = static_cast<bool>(master);
    key.secret = stored_secret(key, master, secret);
    key.former_secret = overlap_ends == 0 ? "" : stored_secret(key, master, *former);
    key.former_until = overlap_ends;
    return done{};
  };
  CO_TRY(const auto changed, co_await change_key(self, request, std::move(edit)));
  auto shown = key_json(changed, time_of_day(self));
  shown["secret_key"] = secret;
  co_return shown;
}

task<json> remove_key(service& self, const admin_request& request) {
  strew::remove_key message;
  CO_TRY(message.name, request.text("name"));
  if (message.name == s3::root_name) {
    co_return fail(errc::invalid, "the root key cannot be removed; start the nodes with another one instead");
  }
  CO_OK(co_await ask_client(self, message));
  co_return json::object({{"name", message.name}});
}

}  // namespace strew::admin
