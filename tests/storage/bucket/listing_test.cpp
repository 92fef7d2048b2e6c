// What a listing reads. changes_test.cpp checks what it says.

#include <fmt/core.h>

#include "storage/bucket/keys.hpp"
#include "storage/bucket/lookup.hpp"
#include "tests/support/memory_blobs.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

constexpr size_t keys_per_leaf = 100;

/// A tree of a root and equal leaves, whose reads take one round each however many are under way.
class slow_bucket final : public blob_store {
public:
  /// Its keys are 00/0000, 00/0001 and so on.
  slow_bucket(size_t folders, size_t keys_each, size_t cache_bytes = 0) : cache_(cache_bytes) {
    const auto value = encode(object{.size = 1}, packing::packed);
    std::vector<std::string> keys;
    keys.reserve(folders * keys_each);
    std::vector<tree_entry> entries;
    for (size_t at = 0; at < folders * keys_each; ++at) {
      keys.push_back(latest_key(fmt::format("{:02}/{:04}", at / keys_each, at % keys_each)));
      entries.push_back({keys.back(), value.view()});
    }
    std::vector<buffer> children;
    std::vector<tree_entry> pointers;
    for (size_t at = 0; at < entries.size(); at += keys_per_leaf) {
      const auto leaf = std::span(entries).subspan(at, keys_per_leaf);
      leaves_.push_back(must(run_now(stored_.write(node_page::encode(0, leaf)))));
      children.push_back(encode(tree_child{leaves_.back(), make_key_filter(leaf)}, packing::packed));
      pointers.push_back({leaf.front().key, children.back().view()});
    }
    root_ = must(run_now(stored_.write(node_page::encode(1, pointers))));
  }

  task<buffer> read(piece wanted) override {
    if (wanted != root_) {
      const next_round pause{{}, &waiting_};
      co_await pause;
    }
    co_return co_await stored_.read(wanted);
  }

  task<piece> write(buffer bytes) override { return stored_.write(std::move(bytes)); }
  task<piece> write_pack(policy_id /*policy*/, buffer bytes) override { return write(std::move(bytes)); }

  result<listing> list(list_query query) {
    auto work = list_page({{this, &cache_}, std::make_shared<tree_stack>(root_), std::make_shared<overlay>(), 0},
                          std::move(query));
    rounds_.clear();
    while (!work.await_ready()) {
      REQUIRE(!waiting_.empty());
      rounds_.push_back(waiting_.size());
      for (const auto reader : std::exchange(waiting_, {})) reader.resume();
    }
    return work.await_resume();
  }

  /// How many leaves the last listing read in each round.
  std::string rounds() const {
    std::string text;
    for (const size_t leaves : rounds_) text += fmt::format("{}{}", text.empty() ? "" : " ", leaves);
    return text;
  }

  void lose_leaf(size_t at) { stored_.blobs.erase(leaves_.at(at).blob.name); }

private:
  struct next_round : std::suspend_always {
    std::vector<std::coroutine_handle<>>* waiting;
    void await_suspend(std::coroutine_handle<> reader) const { waiting->push_back(reader); }
  };

  memory_blobs stored_;
  node_cache cache_;
  std::vector<piece> leaves_;
  piece root_;
  std::vector<std::coroutine_handle<>> waiting_;
  std::vector<size_t> rounds_;
};

TEST_CASE("a filter tells how many keys it was made of") {
  CHECK(keys_in_filter({}) == 0);
  for (std::vector<tree_entry> entries; entries.size() < 50; entries.push_back({"key", "value"})) {
    CHECK(keys_in_filter(make_key_filter(entries)) == entries.size());
  }
}

TEST_CASE("a listing reads the leaves of its page together, and no others") {
  slow_bucket bucket(1, 3000);
  const auto page = must(bucket.list({.after_key = "00/0149", .limit = 400}));
  CHECK(bucket.rounds() == "5");
  REQUIRE(page.entries.size() == 400);
  for (size_t at = 0; at < 400; ++at) REQUIRE(page.entries[at].key == fmt::format("00/{:04}", 150 + at));

  CHECK(must(bucket.list({.after_key = "00/0149", .limit = 10})).entries.size() == 10);
  CHECK(bucket.rounds() == "1");
  CHECK(must(bucket.list({.prefix = "00/", .delimiter = "/", .limit = 450})).entries.size() == 450);
  CHECK(bucket.rounds() == "5");
}

TEST_CASE("a listing reads a bounded number of leaves at once") {
  slow_bucket bucket(1, 3000);
  CHECK(must(bucket.list({.limit = 950})).entries.size() == 950);
  CHECK(bucket.rounds() == "8 2");
}

TEST_CASE("a listing does not read ahead past its prefix") {
  slow_bucket bucket(10, 230);
  CHECK(must(bucket.list({.prefix = "01/", .limit = 1000})).entries.size() == 230);
  CHECK(bucket.rounds() == "3");
}

TEST_CASE("a delimiter listing reads a leaf for each common prefix, however much that rolls up") {
  slow_bucket bucket(4, GENERATE(325, 3025));
  CHECK(must(bucket.list({.delimiter = "/", .limit = 1000})).prefixes.size() == 4);
  CHECK(bucket.rounds() == "1 1 1 1 1");
}

TEST_CASE("a listing reads only the leaves that are not in the cache") {
  slow_bucket bucket(1, 1000, node_cache::default_bytes);
  must(bucket.list({.after_key = "00/0249", .limit = 10}));
  CHECK(must(bucket.list({.limit = 450})).entries.size() == 450);
  CHECK(bucket.rounds() == "4");
  CHECK(must(bucket.list({.limit = 450})).entries.size() == 450);
  CHECK(bucket.rounds().empty());
}

TEST_CASE("an unreadable leaf fails the listings that need it, and not one that only read ahead to it") {
  slow_bucket bucket(1, 1000);
  bucket.lose_leaf(2);
  CHECK(must(bucket.list({.after_key = "00/0001", .limit = 180})).entries.size() == 180);
  CHECK(bucket.rounds() == "3");
  CHECK(bucket.list({.limit = 250}).is(errc::unreadable));
}

}  // namespace
}  // namespace strew::test
