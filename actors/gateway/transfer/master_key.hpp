#pragma once

// The master key, and those that came before it.
//
// No key is stored, only a check of the present one. Rotating rewrites no object: the earlier keys are kept in the
// cluster map, sealed under the present one. A rotation has two steps, so that nodes can be restarted in turn and a new
// key that gets lost loses nothing. While it is *pending*, a node may be started with either key, and all seal under
// the old one. Once every node has shown the new key, that takes over.

#include <optional>

#include "actors/gateway/protocol/attributes.hpp"
#include "messages/error.hpp"

namespace strew::s3 {

/// All that a node can make of the key that it was started with.
struct master_key {
  std::string given{};               ///< Empty if it has none.
  std::vector<std::string> known{};  ///< Oldest first. Empty if `given` is not the store's.
  size_t present = 0;                ///< The one to seal under.
  bool tied = false;                 ///< The store knows its key. Until then, nothing may be sealed.

  explicit operator bool() const { return !known.empty(); }
  std::string seal(std::string_view purpose, std::string_view secret) const;
  std::optional<std::string> open(std::string_view purpose, std::string_view sealed) const;
  /// Why it is of no use, or did not open something.
  error unavailable(std::string_view what) const;
};

// These work on the settings of the cluster map.

master_key master_key_in(const attributes& settings, const std::optional<std::string>& given);
/// The first use ties the store to a key, so that a node started with another cannot write what no other can read.
result<> tie_master_key(attributes& settings, const std::string& given);

result<> begin_rotation(attributes& settings, const std::string& given, const std::string& next);
bool is_rotating(const attributes& settings);
/// Notes which key a node has been started with, once the store is tied to one.
void note_master_key(attributes& settings, std::string_view node, const std::optional<std::string>& given);
/// The nodes that have a master key, by whether it is the pending one.
std::vector<std::string> nodes_with_master_key(const attributes& settings, bool pending);
/// Fails unless a node has shown the new key. The others can then open nothing until they have it.
result<> finish_rotation(attributes& settings);

}  // namespace strew::s3
