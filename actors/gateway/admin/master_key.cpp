#include <fmt/format.h>

#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/transfer/master_key.hpp"
#include "actors/store_access/map_access.hpp"
#include "codec/encryption.hpp"

namespace strew::admin {
namespace {

task<json> change_master_key(service& self, std::function<result<>(s3::attributes&)> edit) {
  json shown;
  const std::function<result<>(cluster_map&)> apply = [&](cluster_map& map) -> result<> {
    TRY_OK(edit(map.settings));
    shown = {{"rotating", s3::is_rotating(map.settings)},
             {"waiting_for", s3::is_rotating(map.settings) ? s3::nodes_with_master_key(map.settings, false)
                                                           : std::vector<std::string>()}};
    return done{};
  };
  CO_OK(co_await change_map(self, apply));
  co_return shown;
}

}  // namespace

task<json> rotate_master_key(service& self, const admin_request& request) {
  const auto& given = request.settings.master_key;
  if (!given) co_return fail(errc::invalid, "this node has no master key to rotate; start it with STREW_MASTER_KEY");
  CO_TRY(const auto text, request.text("master_key"));
  const auto next = from_hex(text).value_or("");
  if (next.size() != encryption_key_bytes) co_return fail(errc::invalid, "\"master_key\" must be 64 hex digits");
  std::function edit = [&](s3::attributes& settings) -> result<> {
    TRY_OK(s3::begin_rotation(settings, *given, next));
    s3::note_master_key(settings, self.node().name(), given);
    return done{};
  };
  co_return co_await change_master_key(self, std::move(edit));
}

task<json> finish_master_key(service& self, const admin_request& /*request*/) {
  return change_master_key(self, s3::finish_rotation);
}

}  // namespace strew::admin
