// Of the library, uses only the public headers.

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/scoped_actor.hpp>
#include <csignal>

#include "tests/embed/outcomes.hpp"
#include "tests/support/scratch_folder.hpp"

namespace strew::api {
namespace {

using namespace std::chrono_literals;

std::string patterned(size_t size) {
  std::string bytes(size, '\0');
  for (size_t i = 0; i < size; ++i) bytes[i] = static_cast<char>(i % 251);
  return bytes;
}

/// Not SIGINT or SIGTERM, which Catch2 takes over while a test runs.
std::vector<sighandler_t> signal_handlers() {
  std::vector<sighandler_t> handlers;
  for (const int number : {SIGPIPE, SIGHUP, SIGALRM, SIGXFSZ, SIGUSR1, SIGCHLD}) {
    struct sigaction action{};
    sigaction(number, nullptr, &action);
    handlers.push_back(action.sa_handler);
  }
  return handlers;
}

const auto handlers_at_start = signal_handlers();

/// A ready store with one bucket, "notes".
struct embedding_program {
  store open(const char* name) {
    auto opened = value_of(store::open(system, {.folder = scratch / name, .policy = "2+1"}));
    REQUIRE_FALSE(opened.wait_until_ready(60s));
    return opened;
  }

  template <class Request>
  auto ask(Request request) {
    return ask_store(*first, std::move(request));
  }

  embedding_program() { value_of(ask(create_bucket{"notes"})); }

  test::scratch_folder scratch;
  caf::actor_system_config config;
  caf::actor_system system{config};
  std::optional<store> first = open("first");
};

}  // namespace

TEST_CASE_METHOD(embedding_program, "objects come back whole or by range, with their headers") {
  const auto bytes = patterned(GENERATE(0, 100, 5'000'000));
  const auto stored = value_of(ask(put{"notes", "a/b", bytes, {{"Content-Type", "text/plain"}}}));
  const auto whole = value_of(ask(get{"notes", "a/b"}));
  CHECK((whole.bytes == bytes));
  CHECK(whole.info.etag == stored.etag);
  CHECK(whole.info.headers.at("content-type") == "text/plain");
  CHECK(value_of(ask(get{"notes", "a/b", 90, 20})).bytes == bytes.substr(std::min<size_t>(90, bytes.size()), 20));
}

TEST_CASE_METHOD(embedding_program, "conditions decide writes and removals") {
  const auto made = value_of(ask(put{"notes", "k", "one", {}, {.absent = true}}));
  CHECK(made.etag == "f97c5d29941bfb1b2fdab0874906ab82");
  CHECK(failed_with(errc::precondition_failed, ask(put{"notes", "k", "two", {}, {.absent = true}})));
  const auto replaced = value_of(ask(put{"notes", "k", "two", {}, {.etag = made.etag}}));
  CHECK(failed_with(errc::precondition_failed, ask(remove{"notes", "k", made.etag})));
  CHECK(failed_with(errc::not_empty, ask(delete_bucket{"notes"})));
  value_of(ask(remove{"notes", "k", replaced.etag}));
  CHECK(failed_with(errc::no_such_key, ask(get{"notes", "k"})));
  value_of(ask(delete_bucket{"notes"}));
  CHECK(value_of(ask(list_buckets{})).all.empty());
}

TEST_CASE_METHOD(embedding_program, "listings roll up and page") {
  for (const auto* key : {"a/1", "a/2", "b", "c"}) value_of(ask(put{"notes", key, "x"}));
  const auto page = value_of(ask(list{.bucket = "notes", .delimiter = "/", .limit = 2}));
  CHECK(page.prefixes == std::vector<std::string>{"a/"});
  CHECK(page.objects.at(0).key == "b");
  const auto last = value_of(ask(list{.bucket = "notes", .delimiter = "/", .after = page.next}));
  CHECK(last.objects.at(0).key == "c");
  CHECK(last.next.empty());
}

TEST_CASE_METHOD(embedding_program, "a stream is invisible until it is finished, and a reader keeps its version") {
  const auto piece = patterned(3'000'001);
  const auto in = value_of(ask(begin_put{"notes", "big"}));
  for (const auto& bytes : {piece, std::string(), piece, piece}) value_of(ask(append{in.id, bytes}));
  CHECK(failed_with(errc::no_such_key, ask(get{"notes", "big"})));
  CHECK(value_of(ask(finish_put{in.id})).size == 3 * piece.size());
  CHECK(failed_with(errc::not_found, ask(finish_put{in.id})));

  const auto out = value_of(ask(begin_get{"notes", "big", 1}));
  value_of(ask(put{"notes", "big", "replaced"}));
  std::string read;
  for (auto next = value_of(ask(read_next{out.id})); !next.bytes.empty(); next = value_of(ask(read_next{out.id}))) {
    read += next.bytes;
  }
  CHECK((read == piece.substr(1) + piece + piece));

  const auto dropped = value_of(ask(begin_put{"notes", "big"}));
  value_of(ask(append{dropped.id, piece}));
  value_of(ask(abandon{dropped.id}));
  CHECK(failed_with(errc::not_found, ask(finish_put{dropped.id})));
  CHECK(value_of(ask(get{"notes", "big"})).bytes == "replaced");
}

TEST_CASE_METHOD(embedding_program, "a snapshot can be read and returned to, and that can be undone") {
  value_of(ask(put{"notes", "k", "before"}));
  value_of(ask(create_snapshot{"notes", "safe"}));
  value_of(ask(put{"notes", "k", "after"}));
  CHECK(value_of(ask(get{"notes--at--safe", "k"})).bytes == "before");
  CHECK(failed_with(errc::denied, ask(put{"notes--at--safe", "k", "x"})));
  const auto rolled = value_of(ask(rollback{"notes", "safe"}));
  CHECK(value_of(ask(get{"notes", "k"})).bytes == "before");
  value_of(ask(rollback{.bucket = "notes", .version = rolled.number - 1}));
  CHECK(value_of(ask(get{"notes", "k"})).bytes == "after");
  CHECK(value_of(ask(list_snapshots{"notes"})).all == std::vector<std::string>{"safe"});
  value_of(ask(remove_snapshot{"notes", "safe"}));
  CHECK(failed_with(errc::not_found, ask(rollback{"notes", "safe"})));
}

TEST_CASE_METHOD(embedding_program, "mistakes come back as errors") {
  CHECK(failed_with(errc::exists, ask(create_bucket{"notes"})));
  CHECK(failed_with(errc::invalid, ask(create_bucket{"Not A Name"})));
  CHECK(failed_with(errc::no_such_bucket, ask(begin_put{"absent", "k"})));
  CHECK(failed_with(errc::invalid, ask(put{"notes", std::string(2000, 'k')})));
  CHECK(failed_with(errc::invalid, ask(put{"notes", "k", "", {{"acl", "public"}}})));
  CHECK(failed_with(errc::invalid, store::open(system, {.folder = "unused", .policy = "four"})));
  CHECK(failed_with(errc::failed, store::open(system, {.folder = scratch / "first"})));
}

TEST_CASE_METHOD(embedding_program, "two stores share a process, and neither touches its signals") {
  const auto second = open("second");
  CHECK(value_of(ask_store(second, list_buckets{})).all.empty());
  CHECK(signal_handlers() == handlers_at_start);
}

TEST_CASE_METHOD(embedding_program, "a store serves S3 only if asked to, and tells which port it picked") {
  CHECK(first->s3_port() == 0);
  const options how{.s3 = options::s3_server{"127.0.0.1:0", "access", "secret"}};
  CHECK(value_of(store::open(system, {.folder = scratch / "served", .policy = "2+1"}, how)).s3_port() != 0);
}

TEST_CASE_METHOD(embedding_program, "closing a store answers what is under way, and frees its drives") {
  value_of(ask(put{"notes", "kept", "kept"}));
  value_of(ask(begin_put{"notes", "unfinished"}));
  const auto old_client = first->client();
  const caf::scoped_actor self(system);
  auto pending = self->request(old_client, caf::infinite, put{"notes", "late", patterned(20'000'000)});
  first.reset();
  pending.receive([](const object_info& stored) { CHECK(stored.size == 20'000'000); },
                  [](const caf::error& failure) { CHECK(code_of(failure) == errc::unavailable); });
  CHECK_FALSE(caf::make_function_view(old_client)(list_buckets{}));
  first = open("first");
  CHECK(value_of(ask(get{"notes", "kept"})).bytes == "kept");
}

}  // namespace strew::api
