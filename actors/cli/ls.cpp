#include <nlohmann/json.hpp>
#include <pugixml.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/moments.hpp"
#include "actors/cli/object_name.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/points.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

result<pugi::xml_node> fetch_listing(remote& node, const remote_call& call, pugi::xml_document& document) {
  TRY(const auto answer, node.send(call));
  document.load_buffer(answer.body.data(), answer.body.size());
  if (!std::string_view(document.document_element().name()).starts_with("List")) {
    return fail(errc::corrupt, fmt::format("{} sent no listing; check that it is a Strew node", node.where().url()));
  }
  return document.document_element();
}

result<> list_all_buckets(remote& node, bool as_json) {
  pugi::xml_document document;
  TRY(const auto root, fetch_listing(node, {}, document));
  auto buckets = nlohmann::json::array();
  table rows({"CREATED", "BUCKET"});
  for (const auto& bucket : root.child("Buckets").children("Bucket")) {
    buckets.push_back({{"name", bucket.child_value("Name")}, {"created", bucket.child_value("CreationDate")}});
    rows.add({listed_time(bucket.child_value("CreationDate")), bucket.child_value("Name")});
  }
  if (as_json) {
    print_json({{"buckets", buckets}});
  } else {
    rows.print();
  }
  return done{};
}

/// Prints each page as it comes, so that a bucket of any size lists in little memory.
result<> list_keys_under(remote& node, const object_name& prefix, const std::string& view, bool as_json) {
  remote_call call{.path = "/" + view, .query = {{"list-type", "2"}, {"encoding-type", "url"}, {"prefix", prefix.key}}};
  const size_t fixed_parameters = call.query.size();
  table rows({"MODIFIED", ">      SIZE", "KEY"});
  uint64_t listed = 0;
  for (bool more = true; more;) {
    pugi::xml_document document;
    const auto page = fetch_listing(node, call, document);
    if (!page) return prefix.cannot("list", page.error());
    for (const auto& entry : page->children("Contents")) {
      const auto key = decode_component(entry.child_value("Key")).value_or(entry.child_value("Key"));
      const uint64_t size = entry.child("Size").text().as_ullong();
      if (as_json) {
        const nlohmann::json object{{"key", key},
                                    {"size", size},
                                    {"modified", entry.child_value("LastModified")},
                                    {"etag", unquoted(entry.child_value("ETag"))}};
        fmt::print("{}\n  {}", listed++ == 0 ? "{\"objects\": [" : ",",
                   object.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace));
      } else {
        rows.add({listed_time(entry.child_value("LastModified")), human_size(size), key});
      }
    }
    if (!as_json) rows.print();
    more = page->child("IsTruncated").text().as_bool();
    call.query.resize(fixed_parameters);
    call.query.emplace_back("continuation-token", page->child_value("NextContinuationToken"));
  }
  if (as_json) fmt::print("{}]}}\n", listed == 0 ? "{\"objects\": [" : "\n");
  return done{};
}

result<> list_names(const invocation& typed) {
  TRY(auto node, typed.connect());
  if (!typed.has("BUCKET/PREFIX") && typed.has("--at")) return fail(errc::invalid, "--at needs a bucket to list");
  if (!typed.has("BUCKET/PREFIX")) return list_all_buckets(node, typed.json());
  TRY(const auto prefix, parse_prefix(typed.text("BUCKET/PREFIX")));
  TRY(const auto view, bucket_at(prefix.bucket, typed));
  return list_keys_under(node, prefix, view, typed.json());
}

}  // namespace

std::vector<command> ls_commands() {
  return {{.name = "ls",
           .summary = "List the buckets, or the objects in one",
           .example = "strew ls pictures/2026/",
           .arguments = {{"BUCKET/PREFIX", "A bucket, and what its keys must start with", true}},
           .options = {{"--at", "POINT", std::string("As it was then. ") + point_help}},
           .run = list_names}};
}

}  // namespace strew
