#include "codec/encryption.hpp"

#include <catch2/catch.hpp>

#include "codec/digest.hpp"

using namespace strew;

TEST_CASE("sealed chunks open again, and any run of them on its own") {
  const size_t size = GENERATE(as<size_t>(), 0, 1, plain_chunk_bytes - 1, plain_chunk_bytes, 3 * plain_chunk_bytes + 5);
  const auto key = secure_random(encryption_key_bytes);
  const auto plain = secure_random(size);
  const auto sealed = seal_chunks(key, 0, plain);
  REQUIRE(sealed.size() == sealed_size(size));
  CHECK(open_chunks(key, 0, sealed.view()) == buffer::copy_of(plain));
  CHECK(open_chunks(key, 1, sealed.part(sealed_chunk_bytes).view()) == buffer::copy_of(plain).part(plain_chunk_bytes));
}

TEST_CASE("a changed byte, a moved chunk, a cut or another key opens nothing") {
  const auto key = secure_random(encryption_key_bytes);
  const std::string sealed(seal_chunks(key, 0, secure_random(2 * plain_chunk_bytes)).view());
  for (const size_t at : {size_t{0}, sealed_chunk_bytes - 1, sealed.size() - 1}) {
    auto changed = sealed;
    changed[at] = static_cast<char>(changed[at] + 1);
    CHECK_FALSE(open_chunks(key, 0, changed));
  }
  CHECK_FALSE(open_chunks(key, 0, sealed.substr(sealed_chunk_bytes)));
  CHECK_FALSE(open_chunks(key, 0, sealed.substr(0, sealed.size() - 1)));
  CHECK_FALSE(open_chunks(key, 0, sealed.substr(0, seal_tag_bytes)));
  CHECK_FALSE(open_chunks(secure_random(encryption_key_bytes), 0, sealed));
}

TEST_CASE("a chunk is plain AES-256-GCM with its position as the nonce") {
  // Test case 14 of the GCM specification: a zero key, nonce and block.
  const std::string_view expected(
      "\xce\xa7\x40\x3d\x4d\x60\x6b\x6e\x07\x4e\xc5\xd3\xba\xf3\x9d\x18"
      "\xd0\xd1\xc8\xa7\x99\x99\x6b\xf0\x26\x5b\x98\xb5\xd4\x8a\xb9\x19");
  CHECK(seal_chunks(std::string(32, '\0'), 0, std::string(16, '\0')).view() == expected);
}

TEST_CASE("a secret is sealed differently each time, and opens only with its key and purpose") {
  const auto key = secure_random(encryption_key_bytes);
  const auto sealed = seal_secret(key, "a", "hidden");
  CHECK(sealed != seal_secret(key, "a", "hidden"));
  CHECK(open_secret(key, "a", sealed) == "hidden");
  CHECK_FALSE(open_secret(key, "b", sealed));
  CHECK_FALSE(open_secret(secure_random(encryption_key_bytes), "a", sealed));
  CHECK_FALSE(open_secret(key, "a", sealed.substr(0, 25)));
  CHECK_FALSE(open_secret(key, "a", "\x02" + sealed.substr(1)));
}

TEST_CASE("a masked digest can be compared and recovered") {
  const auto key = secure_random(encryption_key_bytes);
  const auto digest = hash_of(hash_kind::md5, "x");
  CHECK(mask_digest(key, digest) != digest);
  CHECK(mask_digest(key, digest) == mask_digest(key, digest));
  CHECK(unmask_digest(key, mask_digest(key, digest)) == digest);
}
