#include <catch2/catch.hpp>

#include "messages/client.hpp"
#include "messages/unit.hpp"
#include "storage/random.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

apply_change sample_change() {
  apply_change request{.bucket = {bucket_id{7}, "monday"}, .bytes = random_bytes(300, 1)};
  request.change.kind = change_kind::complete_upload;
  request.change.key = std::string("a\0b", 3);
  request.change.object.lock = object_lock{retention::compliance, -5, true};
  request.change.parts = {{.number = 1, .etag = "x"}, {.number = 2, .attributes = {{"name", "value"}}}};
  request.change.condition.etags = {"one", ""};
  return request;
}

TEST_CASE("a value comes back equal, packed or plain, aligned or not") {
  const auto bytes = encode(sample_change(), GENERATE(packing::plain, packing::packed));
  CHECK(*decode<apply_change>(bytes) == sample_change());
  const std::vector shifted{buffer::copy_of("x"), bytes};
  CHECK(*decode<apply_change>(buffer::join(shifted).part(1)) == sample_change());
}

TEST_CASE("decoded slice bytes share the message") {
  const auto bytes = encode(put_slice{.bytes = random_bytes(100'000, 2)});
  const auto decoded = decode<put_slice>(bytes);
  CHECK(decoded->bytes.data() > bytes.data());
  CHECK(decoded->bytes.data() < bytes.data() + bytes.size());
}

TEST_CASE("a newer format is refused by name") {
  auto bytes = encode(sample_change());
  bytes.writable()[0] = format_version + 1;
  const auto decoded = decode<apply_change>(bytes);
  REQUIRE(decoded.is(errc::newer_format));
  CHECK_THAT(decoded.error().message, Catch::Contains("upgrade"));
}

TEST_CASE("an enum value that this release does not know is refused") {
  auto request = sample_change();
  request.change.kind = static_cast<change_kind>(999);
  CHECK(decode<apply_change>(encode(request)).is(errc::corrupt));
}

TEST_CASE("a cut-off value is refused, and a damaged one is refused or read within its bounds") {
  const auto bytes = encode(sample_change(), GENERATE(packing::plain, packing::packed));
  for (size_t size = 0; size < bytes.size(); ++size)
    REQUIRE(decode<apply_change>(bytes.part(0, size)).is(errc::corrupt));
  random_source random(3);
  for (int round = 0; round < 2000; ++round) {
    auto damaged = buffer::copy_of(bytes.view());
    damaged.writable()[1 + random.below(damaged.size() - 1)] = static_cast<uint8_t>(random.next());
    const auto decoded = decode<apply_change>(damaged);
    REQUIRE((decoded.ok() || decoded.is(errc::corrupt)));
  }
}

TEST_CASE("the fields of a later release survive being read, changed and written") {
  // A key's entry has more data and more pointers than a grant, so to a grant's reader it is from a later release.
  const key_entry later{.name = "old", .user = "u", .access_key = "AK", .sealed = true, .admin = true, .created = -5};
  auto known = *decode<key_grant>(encode(later));
  CHECK((known.bucket == "old" && known.write));
  known.bucket = "new";
  const key_entry holder{.scope = {{.write = true}, known}};
  const auto again = decode<key_entry>(encode(holder, GENERATE(packing::plain, packing::packed)));
  CHECK(again->scope.at(0) == key_grant{.write = true});

  auto expected = later;
  expected.name = "new";
  CHECK(*decode<key_entry>(encode(again->scope.at(1))) == expected);
}

TEST_CASE("values with the fields of different later releases stay equal to themselves in one list") {
  const auto of_node = *decode<key_grant>(encode(node_entry{.name = "n", .zone = "z", .address = "a"}));
  const auto of_key = *decode<key_grant>(encode(key_entry{.access_key = "AK", .created = -5}));
  REQUIRE_FALSE((of_node.unknown.empty() || of_key.unknown.empty()));
  const key_entry holder{.scope = {of_node, of_key}};
  CHECK(*decode<key_entry>(encode(holder)) == holder);
}

TEST_CASE("a struct is found by its ID") {
  CHECK(find_message_type(get_slice::reply::descriptor.id) == &get_slice::reply::descriptor);
  CHECK(find_message_type(1) == nullptr);
}

}  // namespace
}  // namespace strew::test
