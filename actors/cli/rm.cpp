#include <unistd.h>

#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/object_name.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

result<> remove_named_object(const invocation& typed) {
  TRY(const auto name, parse_object_name(typed.text("BUCKET/KEY")));
  TRY(auto node, typed.connect());
  // S3 deletes what is absent without a word, which would hide a mistyped name.
  const auto found = node.send({.method = "HEAD", .path = name.path()});
  if (found.is(errc::not_found)) {
    return name.cannot("remove", fail(errc::not_found, "there is no such object; `strew ls` shows what there is"));
  }
  // Like rm -i, only a person is asked: the history can undo this, and a script has named the one object it means.
  if (::isatty(STDIN_FILENO) != 0) TRY_OK(typed.confirm(fmt::format("Remove {}?", name.text())));
  const auto removed = node.send({.method = "DELETE", .path = name.path()});
  if (!removed) return name.cannot("remove", removed.error());
  if (typed.json()) {
    print_json({{"bucket", name.bucket}, {"key", name.key}});
  } else {
    say("Removed {}", name.text());
  }
  return done{};
}

}  // namespace

std::vector<command> rm_commands() {
  return {{.name = "rm",
           .summary = "Remove an object; it stays in the bucket's history",
           .example = "strew rm pictures/2026/photo.jpg",
           .arguments = {{"BUCKET/KEY", "The object"}},
           .asks_first = true,
           .run = remove_named_object}};
}

}  // namespace strew
