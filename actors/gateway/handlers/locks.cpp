#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/objects.hpp"
#include "actors/gateway/handlers/settings.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/s3/guard.hpp"

namespace strew::s3::handlers {
namespace {

result<> enable_object_lock(bucket_entry& bucket) {
  if (bucket.versioning != versioning::enabled) {
    return refuse("InvalidBucketState", "Object lock needs versioning; enable that first.");
  }
  bucket.object_lock = true;
  return done{};
}

/// A policy's conditions see the lock that is asked for, which is in the body.
task<> open_to_lock(request& asked, fields facts) {
  auto on = subject_of(asked);
  on.facts = std::move(facts);
  CO_TRY(asked.object, co_await open_permitted(asked, asked.operation->needs, std::move(on), detail::head));
  co_return require_object_lock(asked);
}

}  // namespace

task<response> put_lock_configuration(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, setting::lock.root));
  CO_OK(co_await save_setting(asked, setting::lock, format_xml(root), enable_object_lock));
  co_return response{};
}

task<response> get_retention(request& asked) {
  CO_OK(co_await open_named_object(asked, detail::head));
  CO_OK(require_object_lock(asked));
  const auto lock = asked.object.object.lock.value_or(object_lock());
  if (lock.mode == retention::none) co_return refuse("NoSuchObjectLockConfiguration", "The object has no retention.");
  xml_writer out("Retention");
  co_return xml_response(out.add("Mode", name_of(lock.mode)).add("RetainUntilDate", iso_date(lock.until)).finish());
}

task<response> put_retention(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, "Retention"));
  change what{.kind = change_kind::set_retention, .bypass_governance = bypasses_governance(asked, asked.target.key)};
  const auto lock = parse_retention(root, asked.wall());
  auto facts = lock_facts(lock ? *lock : object_lock(), asked.wall());
  CO_OK(co_await open_to_lock(asked, std::move(facts)));
  CO_TRY(what.object.lock, lock);
  co_return co_await change_opened(asked, std::move(what));
}

task<response> get_legal_hold(request& asked) {
  CO_OK(co_await open_named_object(asked, detail::head));
  CO_OK(require_object_lock(asked));
  const bool held = asked.object.object.lock.value_or(object_lock()).legal_hold;
  co_return xml_response(xml_writer("LegalHold").add("Status", held ? "ON" : "OFF").finish());
}

task<response> put_legal_hold(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, "LegalHold"));
  fields facts;
  facts.add("s3:object-lock-legal-hold", root.word("Status"));
  CO_OK(co_await open_to_lock(asked, std::move(facts)));
  change what{.kind = change_kind::set_legal_hold};
  CO_TRY(what.object.lock.emplace().legal_hold, parse_legal_hold(root.word("Status")));
  co_return co_await change_opened(asked, std::move(what));
}

}  // namespace strew::s3::handlers
