#include "storage/bucket/present.hpp"

#include "storage/bucket/head_format.hpp"
#include "tests/support/memory_blobs.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

TEST_CASE("the present state keeps nothing of the heads that it was read from") {
  bucket_head written{.latest = {.version = 1}};
  written.tail.push_back({.mark = written.latest, .edits = {{"key", buffer::copy_of("value")}}});
  const buffer bytes = head_encoder().encode(written);
  const auto head = std::make_shared<const bucket_head>(must(decode_head(bytes)));
  memory_blobs blobs;
  present_state present(blobs.store(), head->root);
  must(run_now(present.advance(head)));
  const auto view = present.view();
  const buffer kept = must(run_now(view.find("key")));
  CHECK(kept.view() == "value");
  CHECK(static_cast<const void*>(kept.data()) != head->tail[0].edits[0].value.data());
}

}  // namespace
}  // namespace strew::test
