#include <nlohmann/json.hpp>

#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/auth/credentials.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/directory.hpp"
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

json key_json(const key_entry& key) {
  return {{"name", key.name},   {"id", key.user},          {"access_key", key.access_key},
          {"admin", key.admin}, {"encrypted", key.sealed}, {"created", iso_date(whole_seconds(key.created))}};
}

}  // namespace

task<json> list_keys(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto known, co_await verified_map(self));
  auto keys = json::array();
  for (const key_entry& key : known->names.keys()) keys.push_back(key_json(key));
  co_return json::object({{"keys", std::move(keys)}});
}

task<json> add_key(service& self, const admin_request& request) {
  strew::add_key message;
  auto& key = message.key;
  CO_TRY(key.name, request.text("name"));
  CO_TRY(key.admin, request.flag("admin"));
  CO_OK(check_key_name(key.name));
  key.user = to_hex(secure_random(32));
  const auto made = random_credentials();
  key.access_key = made.access_key;
  key.created = self.wall();
  const auto& master = request.settings.master_key;
  if (master) CO_OK(co_await s3::confirm_master_key(self, *master));
  key.sealed = master.has_value();
  key.secret = master ? seal_secret(*master, s3::secret_purpose(key.access_key), made.secret_key) : made.secret_key;
  CO_OK(co_await ask_client(self, message));
  auto shown = key_json(key);
  shown["secret_key"] = made.secret_key;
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
