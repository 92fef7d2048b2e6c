// XML survives being stored, and the readers of each kind of document take any of it.

#include <fmt/core.h>

#include "actors/gateway/s3/bucket_config.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;
using namespace strew::s3;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto root = parse_xml(fmt::format("<R>{}</R>", test::as_text(data, size)), "R");
  if (!root || root->children.empty()) return 0;
  const auto again = parse_xml(format_xml(*root), "R");
  if (again) INVARIANT(format_xml(*again) == format_xml(*root));

  for (const auto* which : {&setting::cors, &setting::encryption, &setting::lifecycle, &setting::lock,
                            &setting::ownership, &setting::public_access, &setting::tags}) {
    bucket_entry bucket;
    set_setting(bucket, *which, format_xml({std::string(which->root), "", root->children}));
    const auto config = parse_bucket_config(bucket);
    if (!config) continue;
    const object made{.modified = wall_second};
    if (const auto due = expiry_of(config->lifecycle, "key", made)) INVARIANT(due->when % (wall_second * 86400) == 0);
    INVARIANT(config->retention.until(wall_second) >= wall_second);
  }
  if (const auto lock = parse_retention(*root, wall_second)) INVARIANT(lock->until > wall_second);
  if (const auto grants =
          acl_from_document(*root, "owner", [](std::string_view user) { return user == "a" ? "a" : ""; })) {
    INVARIANT(*decode_acl(encode_acl(*grants, "owner"), "owner") == *grants);
  }
  return 0;
}
