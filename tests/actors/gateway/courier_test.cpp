#include "actors/gateway/courier/doubts.hpp"
#include "actors/gateway/protocol/mirror_loops.hpp"
#include "actors/gateway/s3/feed_secrets.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

TEST_CASE("after a rotation the old master key opens no remote's secret and no webhook's token") {
  const master_key before{.known = {std::string(32, '1')}};
  const master_key after{.known = {before.known[0], std::string(32, '2')}, .present = 1};
  registry_page page{.buckets = {{.id = bucket_id{1}, .webhooks = {{.id = 1}, {.id = 2}}}},
                     .remotes = {{.name = "far"}}};
  set_secret(page.remotes[0], "secret", before);
  set_secret(page.buckets[0].webhooks[1], "token", before);
  const auto sealed_anew = [&](const registry_page& from) {
    return feed_secrets_sealed_anew(registry({std::make_shared<registry_layer>(from)}), after);
  };
  auto edit = sealed_anew(page);
  CHECK_FALSE(secret_of(edit.remotes.at(0), before));
  CHECK_FALSE(secret_of(edit.buckets.at(0).webhooks[1], before));
  CHECK(must(secret_of(edit.remotes[0], after)) == "secret");
  CHECK(must(secret_of(edit.buckets[0].webhooks[1], after)) == "token");
  CHECK(sealed_anew(edit) == registry_page());
  edit.remotes[0].name = "another";
  CHECK_FALSE(secret_of(edit.remotes[0], after));
}

TEST_CASE("a doubt is looked into a few times, and last after a request can no longer arrive") {
  doubts open;
  instant now;
  open.add(now, 10, "key");
  CHECK(open.covers("key"));
  CHECK_FALSE(open.covers("other"));
  int looks = 0;
  for (; open.from() == 10; now += 1s) {
    if (!open.due(now)) continue;
    open.looked(now, now);
    ++looks;
  }
  CHECK((now > instant(15min) && now < instant(20min)));
  CHECK((looks > 2 && looks < 8));
  for (size_t key = 0; key <= doubts::most_keys_in_one; ++key) open.add(now, 20, std::to_string(key));
  CHECK(open.covers("other"));
}

TEST_CASE("the way that a change has come keeps its last hops") {
  std::vector<bucket_id> via;
  for (uint64_t hop = 1; hop <= most_hops + 2; ++hop)
    via = must(parse_via({{std::string(via_header), format_via(via, bucket_id{hop})}}));
  CHECK((via.size() == most_hops && via.back() == bucket_id{most_hops + 2}));
}
