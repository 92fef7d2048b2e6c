#include <algorithm>

#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/objects.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/conditions.hpp"

namespace strew::s3::handlers {
namespace {

/// Enough for the catalog to commit a batch in a few revisions, and too few to crowd other requests out.
constexpr size_t removals_at_once = 128;

/// One object or version to delete, and what it must still be. Conditions are as the client spelt them.
struct removal {
  std::string_view key;
  std::string_view version;
  std::string_view etag;
  std::string_view size;
  std::string_view modified;
};

result<condition> removal_condition(const removal& what, const master_key& master) {
  condition made{.etags = stored_etags(parse_etags(what.etag, false), master)};
  if (!what.size.empty()) {
    const auto size = parse_number(what.size);
    if (!size) return refuse("InvalidArgument", "The size to match must be a number.");
    made.has_size = true;
    made.size = *size;
  }
  if (!what.modified.empty()) {
    const auto time = parse_iso_date(what.modified).value_or(parse_http_date(what.modified).value_or(0));
    if (time < wall_second) return refuse("InvalidArgument", "The time to match is not a valid date.");
    made.modified_second = time / wall_second;
  }
  return made;
}

/// A grant of WRITE lets its holder hide an object behind a marker, but not destroy a version.
result<> require_removal(const request& asked, const removal& what) {
  const bool of_history = !what.version.empty() && asked.bucket.entry->versioning != versioning::off;
  const permission wanted{"DeleteObject", of_history ? holders::bucket_owner : holders::bucket_writers};
  return require(asked, wanted, {asked.bucket, what.key, what.version});
}

task<outcome> remove_one(request& asked, removal what) {
  CO_OK(check_key(what.key));
  change message{.kind = change_kind::remove, .key = std::string(what.key), .version = std::string(what.version)};
  message.object.owner = asked.caller.user;
  message.bypass_governance = bypasses_governance(asked, what.key);
  CO_TRY(message.condition, removal_condition(what, asked.master()));
  const bool conditional = message.condition.present = message.condition != condition();
  auto removed = co_await asked.apply(std::move(message));
  if (removed.is(errc::no_such_version) && !conditional) co_return outcome{.version = std::string(what.version)};
  co_return removed;
}

result<std::vector<removal>> parse_removals(const xml_element& root) {
  TRY_OK(root.allow({"Object*", "Quiet"}));
  std::vector<removal> all;
  for (const auto& element : root.children) {
    if (element.name != "Object") continue;
    TRY_OK(element.allow({"Key", "VersionId", "ETag", "Size", "LastModifiedTime"}));
    const auto* key = element.find("Key");
    if (key == nullptr || key->text.empty()) return malformed_xml("an Object needs a Key");
    for (const auto& child : element.children) {
      if (&child != key && trimmed(child.text).empty()) return malformed_xml(child.name + " is empty");
    }
    all.push_back({key->text, element.word("VersionId"), element.word("ETag"), element.word("Size"),
                   element.word("LastModifiedTime")});
  }
  if (all.empty() || all.size() > limits::batch_keys)
    return malformed_xml(fmt::format("it needs 1 to {} objects", limits::batch_keys));
  return all;
}

task<> remove_into(request& asked, removal what, result<outcome>& into) {
  if (into) into = co_await remove_one(asked, what);
  co_return done{};
}

/// A refusal for each that is not permitted. A caller with a key may take more effort than one request's, but lets
/// other requests run in between.
task<std::vector<result<outcome>>> permit_each(request& asked, const std::vector<removal>& all) {
  constexpr size_t most_pauses = 200;
  std::vector<result<outcome>> outcomes;
  size_t pauses = asked.caller.anonymous() ? most_pauses : 0;
  for (const removal& what : all) {
    const auto permitted = require_removal(asked, what);
    outcomes.push_back(permitted ? result<outcome>(outcome()) : permitted.error());
    if (asked.spent.steps() < effort::most_steps / 10 || pauses >= most_pauses) continue;
    pauses += asked.spent.steps() / (effort::most_steps / 10);
    asked.spent = {};
    CO_OK(co_await asked.loop.self.sleep(1ms));
  }
  co_return outcomes;
}

void write_removal(xml_writer& out, const removal& what, const result<outcome>& removed) {
  out.open(removed ? "Deleted" : "Error").add("Key", what.key);
  if (!what.version.empty()) out.add("VersionId", what.version);
  if (!removed) {
    out.add("Code", fault_of(removed.error()).name).add("Message", removed.error().message);
  } else if (removed->delete_marker) {
    out.add_flag("DeleteMarker", true).add("DeleteMarkerVersionId", removed->version);
  }
  out.close();
}

}  // namespace

task<response> delete_object(request& asked) {
  const auto& headers = asked.http.headers;
  const removal what{asked.target.key, asked.target.version, headers.get("if-match"),
                     headers.get("x-amz-if-match-size"), headers.get("x-amz-if-match-last-modified-time")};
  CO_OK(require_removal(asked, what));
  CO_TRY(const auto removed, co_await remove_one(asked, what));
  auto made = no_content();
  add_version_header(asked, removed.version, made.headers);
  if (removed.delete_marker) made.headers.add("x-amz-delete-marker", "true");
  co_return made;
}

task<response> delete_objects(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, "Delete", limits::list_document_bytes));
  CO_TRY(const auto all, parse_removals(root));
  CO_TRY(const bool quiet, root.flag("Quiet"));
  CO_TRY(auto outcomes, co_await permit_each(asked, all));
  if (std::ranges::none_of(outcomes, &result<outcome>::ok)) co_return access_denied();
  const std::function<task<>(size_t)> step = [&](size_t index) {
    return remove_into(asked, all[index], outcomes[index]);
  };
  CO_OK(co_await for_each_index(all.size(), removals_at_once, step));

  xml_writer out("DeleteResult");
  for (size_t index = 0; index < all.size(); ++index) {
    if (!quiet || !outcomes[index]) write_removal(out, all[index], outcomes[index]);
  }
  co_return xml_response(out.finish());
}

}  // namespace strew::s3::handlers
