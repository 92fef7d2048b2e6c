// Times the parts that every request passes through, each on one core. Each is first checked to do its work.
//
//     cmake -B build -DSTREW_TESTS=ON && cmake --build build --target bench_parts && build/tests/bench_parts

#include <fmt/core.h>

#include "actors/gateway/auth/authenticate.hpp"
#include "actors/gateway/auth/signer.hpp"
#include "codec/checksum.hpp"
#include "codec/digest.hpp"
#include "codec/erasure.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/bucket/lookup.hpp"
#include "storage/drive/entry_format.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/memory_blobs.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

constexpr size_t small_bytes = size_t{4} << 10U;
constexpr size_t large_bytes = size_t{1} << 20U;
constexpr wall_time some_time = 1'700'000'000'000'000;

std::string sized(std::string_view what, size_t bytes) {
  return fmt::format("{}, {} KiB", what, bytes >> 10U);
}

std::string scattered_key(uint64_t number) {
  return fmt::format("{:016x}", mix(number));
}

piece some_piece(uint64_t number) {
  const blob whole{{bucket_id{1}, some_time + number, 0}, group_id{3}, large_bytes, large_bytes};
  return {whole, small_bytes, small_bytes};
}

object small_object(uint64_t number) {
  object value{.size = small_bytes, .etag = scattered_key(number) + scattered_key(~number)};
  value.modified = some_time;
  value.serial = number;
  value.body.size = small_bytes;
  value.body.layout.emplace().pieces.push_back(some_piece(number));
  return value;
}

tree_root tree_of_objects(bucket_store store, size_t count) {
  const auto recent = std::make_shared<overlay>();
  for (size_t at = 0; at < count; ++at) {
    recent->set(latest_key(scattered_key(at)), 1, encode(small_object(at), packing::packed));
  }
  const view_edits edits({.store = store, .recent = recent, .version = 1});
  return must(run_now(rewrite_tree(store, {}, edits.entries, {}))).root;
}

TEST_CASE("erasure coding at 4+2") {
  const size_t size = GENERATE(as<size_t>(), small_bytes, large_bytes);
  const auto segment = random_bytes(size, 1);
  const policy shape{4, 2};
  erasure_coder coder;
  const auto slices = coder.encode(shape, segment);
  const slice_set survivors{{2, slices[2]}, {3, slices[3]}, {4, slices[4]}, {5, slices[5]}};
  REQUIRE(coder.decode(shape.k, survivors, size) == segment);

  BENCHMARK(sized("encode", size)) {
    return coder.encode(shape, segment);
  };
  BENCHMARK(sized("decode, two lost", size)) {
    return coder.decode(shape.k, survivors, size);
  };
}

TEST_CASE("checksums and hashes") {
  const size_t size = GENERATE(as<size_t>(), small_bytes, large_bytes);
  const auto bytes = random_bytes(size, 1);

  BENCHMARK(sized("CRC32C", size)) {
    return crc32c(bytes.view());
  };
  BENCHMARK(sized("MD5", size)) {
    return hash_of(hash_kind::md5, bytes.view());
  };
  BENCHMARK(sized("SHA-256", size)) {
    return hash_of(hash_kind::sha256, bytes.view());
  };
}

TEST_CASE("SigV4") {
  const request_to_sign sent{.method = "GET", .target = "/bench/" + scattered_key(1), .host = "127.0.0.1:9000"};
  const credentials keys{"BENCHACCESSKEY", "bench-secret-key"};
  http_request request{.method = sent.method, .headers = {{"host", sent.host}}};
  REQUIRE(request.set_target(sent.target));
  for (const auto& [name, value] : sign_request(sent, keys, some_time)) request.headers.add(name, value);
  const auto target = s3::locate(sent.host, request.path, {});
  s3::access_key key({}, keys.secret_key);
  const auto check = [&]() -> result<s3::payload_terms> {
    TRY(const auto made, s3::read_claim(request, some_time));
    return s3::verify_claim(made, &key, request, target, {});
  };
  must(check());

  BENCHMARK("read and check a header") {
    return check();
  };
}

TEST_CASE("a bucket's head, with 32 journal segments and 16 small PUTs") {
  bucket_head head;
  for (uint64_t at = 0; at < 32; ++at) head.root.journal.push_back({some_piece(at), at, at, some_time});
  for (uint64_t at = 0; at < 16; ++at) {
    auto value = small_object(at);
    value.body = {.size = small_bytes, .inlined = random_bytes(small_bytes, at)};
    auto& commit = head.tail.emplace_back();
    commit.edits.push_back({latest_key(scattered_key(at)), encode(value)});
    commit.receipts.push_back({.request = mix(at)});
  }
  const auto bytes = encode(head);
  REQUIRE(must(decode<bucket_head>(bytes)) == head);

  BENCHMARK("encode") {
    return encode(head);
  };
  BENCHMARK("decode") {
    return decode<bucket_head>(bytes);
  };
}

TEST_CASE("a tree of 100,000 objects") {
  constexpr size_t count = 100'000;
  memory_blobs blobs;
  node_cache cache;
  const bucket_store store{&blobs, &cache};
  const bucket_view view{store, std::make_shared<tree_stack>(tree_of_objects(store, count)),
                         std::make_shared<overlay>(), 1};
  auto uncached = view;
  uncached.store = blobs.store();
  uint64_t turn = 0;
  const auto find = [&](uint64_t number) { return run_now(find_version(view, scattered_key(number), "")); };
  const auto list = [&](const bucket_view& from) {
    // From the first half of the keys, so that every page is full.
    return run_now(list_page(from, {.after_key = fmt::format("{:016x}", mix(++turn) / 2), .limit = max_listed}));
  };
  REQUIRE(must(find(7)).wanted == small_object(7));
  REQUIRE(!must(find(count)).wanted);
  REQUIRE(must(list(uncached)).entries.size() == max_listed);

  BENCHMARK("find a key") {
    return find(++turn % count);
  };
  BENCHMARK("find that a key is absent") {
    return find(count + ++turn);
  };
  BENCHMARK("list 1,000 keys") {
    return list(view);
  };
  BENCHMARK("list 1,000 keys, parsing each node") {
    return list(uncached);
  };
}

TEST_CASE("a drive's entry for one slice") {
  constexpr uint64_t salt = 1;
  const size_t size = GENERATE(as<size_t>(), small_bytes, large_bytes);
  const auto slice = random_bytes(size, 1);
  log_entry entry{.batch = labels_bytes, .last = true, .size = static_cast<uint32_t>(size)};
  entry.slice.emplace().key = {{group_id{3}, 1}, {some_piece(1).blob.name, 0}, 4};
  const auto frame = [&] {
    return std::pair(encode_header(entry, salt, labels_bytes), checked_bytes::of(slice, name_seed(entry)));
  };
  const auto framed = frame();
  const auto check = [&] {
    const auto header = decode_header(framed.first, salt, labels_bytes);
    return header && framed.second.intact(name_seed(*header));
  };
  REQUIRE(check());

  BENCHMARK(sized("frame", size)) {
    return frame();
  };
  BENCHMARK(sized("parse and check", size)) {
    return check();
  };
}

}  // namespace
}  // namespace strew::test
