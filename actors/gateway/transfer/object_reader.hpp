#pragma once

#include "actors/gateway/protocol/ranges.hpp"
#include "actors/gateway/transfer/budget.hpp"
#include "actors/gateway/transfer/byte_source.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "actors/gateway/transfer/object_cipher.hpp"

namespace strew::s3 {

/// A version that was found, and what keeps its bytes readable.
struct opened_object : open_object::reply {
  client_handle held{};
};

/// A range of an object's plain bytes, fetched a little ahead of its reader.
class object_reader final : public byte_source {
public:
  /// Takes over the object's bytes or handle.
  static result<std::unique_ptr<object_reader>> open(service& self, body_budget& budget, opened_object& from,
                                                     const object_cipher& cipher, byte_range wanted);
  /// The same for an object that stays open, and outlives the reader.
  static result<std::unique_ptr<object_reader>> borrow(service& self, body_budget& budget, const opened_object& from,
                                                       const object_cipher& cipher, byte_range wanted);

  /// The next bytes, uncopied; none at the end. Drop them before asking again. Use either this or `read`.
  task<std::vector<buffer>> next();
  task<size_t> read(std::span<char> into) override;

private:
  /// What is wanted of one run of stored bytes: the whole object, or one encrypted part.
  struct stretch {
    byte_range wanted;      ///< Of its plain bytes.
    uint64_t stored_start;  ///< Where it lies among the object's stored bytes.
    uint64_t plain_size;
    std::string key;  ///< Empty if it is not encrypted.
  };

  struct step {
    byte_range stored;
    uint64_t plain_length;
    std::string key{};
    uint64_t first_chunk = 0;
    byte_range kept{};  ///< Of what is decrypted.
  };

  object_reader(service& self, allowance room) : self_(self), room_(std::move(room)) {}

  /// It ends at a multiple of `most_bytes` as stored, or else after `longest` plain bytes.
  step next_step(uint64_t most_bytes, uint64_t longest = UINT64_MAX) const;
  void pass(const step& taken);
  /// In place of a step of so many stored bytes, it yields nothing unless they are cached.
  task<std::vector<buffer>> fetch(step what, uint64_t in_place_of = 0);

  service& self_;
  allowance room_;
  buffer bytes_;
  uint64_t handle_ = 0;
  client_handle held_;
  std::list<stretch> stretches_;
  std::list<task<std::vector<buffer>>> fetches_;
  bool cached_so_far_ = true;
  uint64_t sent_of_step_ = 0;   ///< What short steps have yielded of the large one that they stand for.
  std::vector<buffer> unread_;  ///< Last first.
};

}  // namespace strew::s3
