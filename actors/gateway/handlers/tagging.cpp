#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/objects.hpp"
#include "actors/gateway/protocol/tags.hpp"
#include "actors/gateway/s3/routes.hpp"

namespace strew::s3::handlers {
namespace {

task<response> set_tags(request& asked, const fields& tags) {
  change what{.kind = change_kind::set_attributes};
  what.object.attributes.push_back({std::string(attribute_name::tags), format_query(tags)});
  return change_opened(asked, std::move(what));
}

}  // namespace

task<response> get_tags(request& asked) {
  CO_OK(co_await open_named_object(asked, detail::head));
  auto made = xml_response(format_tagging(tags_of(asked.object.object)));
  add_version_header(asked, asked.object.version, made.headers);
  co_return made;
}

task<response> put_tags(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, "Tagging"));
  CO_TRY(const auto tags, parse_tagging(root, limits::object_tags));
  auto on = subject_of(asked);
  on.facts = requested_tag_facts(tags);
  CO_TRY(asked.object, co_await open_permitted(asked, asked.operation->needs, std::move(on), detail::head));
  co_return co_await set_tags(asked, tags);
}

task<response> delete_tags(request& asked) {
  CO_OK(co_await open_named_object(asked, detail::head));
  const fields none;
  CO_TRY(auto made, co_await set_tags(asked, none));
  made.status = 204;
  co_return made;
}

}  // namespace strew::s3::handlers
