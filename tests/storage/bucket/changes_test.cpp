#include "storage/bucket/changes.hpp"

#include <algorithm>
#include <set>

#include "storage/random.hpp"
#include "tests/support/memory_blobs.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

using name_list = std::vector<std::string>;

/// A bucket in memory, changed by the rules alone.
struct ruled_bucket {
  result<outcome> apply(change request) {
    ++rules.serial;
    TRY(const auto effect, run_now(evaluate(view(), used, std::move(request), rules)));
    for (const auto& one : effect.edits) recent->set(one.key, rules.serial, one.value);
    used = effect.usage;
    return effect.outcome;
  }

  std::string put(const std::string& key, uint64_t size = 1) {
    return must(apply({.key = key, .object = {.size = size, .etag = "tag"}})).version;
  }

  bucket_view view() { return {blobs.store(), std::make_shared<tree_stack>(), recent, UINT64_MAX}; }

  /// Keys, or "key id" of versions and uploads, and common prefixes, from pages of `limit`.
  name_list list(list_query query) {
    name_list all;
    while (true) {
      const auto page = must(run_now(list_page(view(), query)));
      REQUIRE(page.entries.size() + page.prefixes.size() <= query.limit);
      for (const auto& one : page.entries)
        all.push_back(query.kind == list_kind::objects ? one.key : one.key + " " + one.id);
      all.insert(all.end(), page.prefixes.begin(), page.prefixes.end());
      if (!page.truncated) return all;
      query.after_key = page.next_key;
      query.after_id = page.next_id;
    }
  }

  memory_blobs blobs;
  std::shared_ptr<overlay> recent = std::make_shared<overlay>();
  change_rules rules{.now = 1000, .locks_end = 1000};
  usage used;
};

TEST_CASE_METHOD(ruled_bucket, "of two who remove an object on a condition, only the first succeeds") {
  rules.versioning = GENERATE(versioning::off, versioning::enabled);
  put("key");
  const change claim{.kind = change_kind::remove, .key = "key", .condition = {.etags = {"*"}, .present = true}};
  CHECK(apply(claim).ok());
  CHECK(apply(claim).is(rules.versioning == versioning::off ? errc::no_such_key : errc::precondition_failed));
}

TEST_CASE_METHOD(ruled_bucket, "a version gets the ID that was promised, unless a later one has come first") {
  rules.versioning = versioning::enabled;
  put("key");
  const uint64_t promised = ++rules.serial;
  const bool overtaken = GENERATE(false, true);
  put(overtaken ? "key" : "other");
  const auto written = apply({.key = "key", .promised_serial = promised});
  CHECK((overtaken ? written.is(errc::conflict) : must(written).version == hex_id(promised)));
}

TEST_CASE_METHOD(ruled_bucket, "a change that was decided by a version's tags fails once they have changed") {
  must(apply({.key = "key", .object = {.attributes = {{"tags", "old=yes"}}}}));
  const condition as_seen{.serial = rules.serial, .attributes_hash = hash_of({{"tags", "old=yes"}})};
  const bool untagged = GENERATE(false, true);
  if (untagged)
    must(apply({.kind = change_kind::set_attributes, .key = "key", .object = {.attributes = {{"tags", ""}}}}));
  const auto changed =
      apply({.kind = GENERATE(change_kind::remove, change_kind::put), .key = "key", .condition = as_seen});
  CHECK((untagged ? changed.is(errc::precondition_failed) : changed.ok()));
}

TEST_CASE_METHOD(ruled_bucket, "versions follow S3's rules through enabling, suspending and removing") {
  random_source random(GENERATE(range(1, 9)));
  std::vector<std::pair<std::string, bool>> model;  // newest first: the ID, and whether it is a delete marker
  for (int step = 0; step < 150; ++step) {
    if (step >= 5 && random.below(6) == 0)
      rules.versioning = random.below(2) == 0 ? versioning::enabled : versioning::suspended;
    const auto drop = [&](const std::string& id) {
      std::erase_if(model, [&](const auto& one) { return one.first == id; });
    };
    if (const uint64_t roll = random.below(5); roll < 2 && !model.empty()) {
      const auto id = model[random.below(model.size())].first;
      must(apply({.kind = change_kind::remove, .key = "key", .version = id}));
      drop(id);
    } else {
      const bool marker = roll == 2;
      const auto id = marker ? must(apply({.kind = change_kind::remove, .key = "key"})).version : put("key");
      REQUIRE((id == "null" || id.empty()) == (rules.versioning != versioning::enabled));
      drop(id);
      if (!marker || rules.versioning != versioning::off) model.insert(model.begin(), {id, marker});
    }
    name_list expected;
    for (const auto& [id, marker] : model) {
      expected.push_back("key " + id);
      const auto found = must(run_now(find_version(view(), "key", id)));
      REQUIRE((found.wanted && found.wanted->delete_marker == marker && found.is_latest == (id == model[0].first)));
    }
    REQUIRE(list({.kind = list_kind::versions, .limit = 2}) == expected);
    REQUIRE(list({.limit = 2}).size() == (model.empty() || model[0].second ? 0 : 1));
    REQUIRE(std::cmp_equal(used.bytes, std::ranges::count_if(model, [](const auto& one) { return !one.second; })));
  }
}

TEST_CASE_METHOD(ruled_bucket, "listings roll up by any delimiter and page without gaps or repeats") {
  random_source random(GENERATE(range(1, 9)));
  const auto text = [&](size_t longest) {
    std::string made;
    for (size_t length = random.below(longest + 1); made.size() < length;)
      made += std::string_view("a/\0\xff", 4)[random.below(4)];
    return made;
  };
  std::set<std::string> keys;
  for (int at = 0; at < 60; ++at) put(*keys.insert(text(3) + "a").first);
  for (int round = 0; round < 40; ++round) {
    const list_query query{.prefix = text(1), .delimiter = text(2), .after_key = text(2), .limit = 1};
    std::set<std::string> expected;
    for (const auto& key : keys) {
      const size_t at = query.delimiter.empty() ? std::string::npos : key.find(query.delimiter, query.prefix.size());
      const auto shown = at == std::string::npos ? key : key.substr(0, at + query.delimiter.size());
      if (key.starts_with(query.prefix) && shown > query.after_key) expected.insert(shown);
    }
    REQUIRE(list(query) == name_list(expected.begin(), expected.end()));
  }
}

TEST_CASE_METHOD(ruled_bucket, "conditions are judged against the latest version") {
  const auto put_if = [&](condition wanted) {
    return apply({.key = "key", .object = {.etag = "tag"}, .condition = std::move(wanted)});
  };
  CHECK(put_if({.etags = {"tag"}}).is(errc::no_such_key));
  CHECK(put_if({.absent = true}));
  CHECK(put_if({.absent = true}).is(errc::precondition_failed));
  CHECK(put_if({.etags = {"other"}}).is(errc::precondition_failed));
  CHECK(put_if({.etags = {"other", "tag"}}));
  CHECK(apply({.kind = change_kind::remove, .key = "key", .condition = {.has_size = true, .size = 9}})
            .is(errc::precondition_failed));
  CHECK(apply({.kind = change_kind::remove, .key = "absent", .condition = {.etags = {"other"}}}));
}

TEST_CASE_METHOD(ruled_bucket, "an old version that has become the latest again escapes its expiry") {
  rules.versioning = versioning::enabled;
  const change expiry{
      .kind = change_kind::remove, .key = "key", .version = put("key"), .condition = {.not_latest = true}};
  CHECK(apply(expiry).is(errc::precondition_failed));
  put("key");
  must(apply(expiry));
  CHECK(used.objects == 1);
}

TEST_CASE_METHOD(ruled_bucket, "a quota refuses growth, and lets a bucket that is over it shrink") {
  put("key", 100);
  rules.quota_bytes = 50;
  CHECK(apply({.key = "more", .object = {.size = 1}}).is(errc::over_quota));
  put("key", 60);
  put("key", 20);
  put("more", 30);
  CHECK(used == usage{2, 50});
}

TEST_CASE_METHOD(ruled_bucket, "governance yields to a bypass, and compliance and legal holds do not") {
  rules.versioning = versioning::enabled;
  const auto lock = GENERATE(object_lock{retention::governance, 2000}, object_lock{retention::compliance, 2000},
                             object_lock{.legal_hold = true});
  const auto id = must(apply({.key = "key", .object = {.lock = lock}})).version;
  change removal{.kind = change_kind::remove, .key = "key", .version = id};
  CHECK(apply(removal).is(errc::retained));
  removal.bypass_governance = true;
  CHECK(apply(removal).ok() == (lock.mode == retention::governance));
  rules.locks_end = 2000;
  CHECK(apply(removal).ok() == !lock.legal_hold);
}

TEST_CASE_METHOD(ruled_bucket, "an upload completes only from the parts that were listed, and then is gone") {
  const auto upload = must(apply({.kind = change_kind::begin_upload, .key = "key"})).version;
  const auto put_part = [&](uint32_t number) {
    must(apply(
        {.kind = change_kind::put_part, .key = "key", .upload = upload, .parts = {{.number = number, .size = 10}}}));
    return must(run_now(parts_of(view(), parse_hex_id(upload).value_or(0), number - 1, 1)));
  };
  change completion{.kind = change_kind::complete_upload,
                    .key = "key",
                    .upload = upload,
                    .object = {.size = 10},
                    .parts = put_part(1)};
  put_part(2);
  const auto again = put_part(1);
  CHECK(list({.kind = list_kind::uploads, .limit = 1}) == name_list{"key " + upload});
  CHECK(apply(completion).is(errc::invalid_part));
  completion.parts = again;
  must(apply(completion));
  CHECK(used == usage{1, 10});
  CHECK(apply(completion).is(errc::no_such_upload));
  CHECK(list({.kind = list_kind::uploads, .limit = 1}).empty());
}

}  // namespace
}  // namespace strew::test
