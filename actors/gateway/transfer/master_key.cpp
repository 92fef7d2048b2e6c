#include "actors/gateway/transfer/master_key.hpp"

#include <algorithm>
#include <ranges>

#include <fmt/format.h>

#include "actors/gateway/fault.hpp"
#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

/// Where a key's check is kept, and the keys before it.
struct key_slot {
  std::string_view check;
  std::string_view earlier;
};

constexpr key_slot present_slot{"master-key-check", "master-key-earlier"};
constexpr key_slot pending_slot{"master-key-next-check", "master-key-next-earlier"};
constexpr std::string_view shown_by = "master-key-of ";
constexpr std::string_view earlier_purpose = "earlier master keys";
constexpr size_t most_master_keys = 1000;

std::string check_of(std::string_view key) {
  return derive_key(key, "check", "");
}

}  // namespace

std::string master_key::seal(std::string_view purpose, std::string_view secret) const {
  return seal_secret(known.at(present), purpose, secret);
}

std::optional<std::string> master_key::open(std::string_view purpose, std::string_view sealed) const {
  for (const auto& key : std::views::reverse(known)) {
    if (auto secret = open_secret(key, purpose, sealed)) return secret;
  }
  return std::nullopt;
}

error master_key::unavailable(std::string_view what) const {
  return refuse("MasterKeyUnavailable",
                fmt::format("{}, and this node's master key is {}; start it with the right STREW_MASTER_KEY.", what,
                            given.empty() ? "missing" : "not the store's"));
}

master_key master_key_in(const attributes& settings, const std::optional<std::string>& given) {
  if (!given) return {};
  const auto check = attribute_of(settings, present_slot.check);
  master_key made{.given = *given, .tied = !check.empty()};
  const bool pending = attribute_of(settings, pending_slot.check) == check_of(*given);
  if (made.tied && !pending && check != check_of(*given)) return made;
  const auto sealed = attribute_of(settings, (pending ? pending_slot : present_slot).earlier);
  const auto earlier = sealed.empty() ? "" : open_secret(*given, earlier_purpose, sealed);
  if (!earlier || (pending && earlier->empty())) return made;
  for (size_t at = 0; at < earlier->size(); at += encryption_key_bytes) {
    made.known.push_back(earlier->substr(at, encryption_key_bytes));
  }
  made.present = made.known.size() - (pending ? 1 : 0);
  made.known.push_back(*given);
  return made;
}

result<> tie_master_key(attributes& settings, const std::string& given) {
  if (attribute_of(settings, present_slot.check).empty()) set_attribute(settings, present_slot.check, check_of(given));
  if (attribute_of(settings, present_slot.check) == check_of(given)) return done{};
  return master_key{.given = given}.unavailable("This needs the master key");
}

result<> begin_rotation(attributes& settings, const std::string& given, const std::string& next) {
  if (attribute_of(settings, pending_slot.check) == check_of(next)) return done{};
  if (is_rotating(settings) && (!nodes_with_master_key(settings, true).empty() ||
                                attribute_of(settings, pending_slot.check) == check_of(given))) {
    return fail(errc::conflict, "a rotation is under way; start the other nodes with its key first");
  }
  TRY_OK(tie_master_key(settings, given));
  const auto master = master_key_in(settings, given);
  if (!master) return master.unavailable("The earlier master keys are encrypted");
  if (std::ranges::count(master.known, next) > 0)
    return fail(errc::invalid, "the store has used that key; make a new one");
  if (master.known.size() >= most_master_keys)
    return fail(errc::over_quota, "a store can have 1,000 master keys in turn");
  set_attribute(settings, pending_slot.check, check_of(next));
  set_attribute(settings, pending_slot.earlier,
                seal_secret(next, earlier_purpose, fmt::to_string(fmt::join(master.known, ""))));
  return done{};
}

bool is_rotating(const attributes& settings) {
  return !attribute_of(settings, pending_slot.check).empty();
}

void note_master_key(attributes& settings, std::string_view node, const std::optional<std::string>& given) {
  const auto name = std::string(shown_by).append(node);
  const auto check = given && !attribute_of(settings, present_slot.check).empty() ? check_of(*given) : "";
  if (attribute_of(settings, name) != check) set_attribute(settings, name, check);
}

std::vector<std::string> nodes_with_master_key(const attributes& settings, bool pending) {
  std::vector<std::string> nodes;
  for (const attribute& one : settings) {
    if (one.name.starts_with(shown_by) && (one.value == attribute_of(settings, pending_slot.check)) == pending) {
      nodes.push_back(one.name.substr(shown_by.size()));
    }
  }
  std::ranges::sort(nodes);
  return nodes;
}

result<> finish_rotation(attributes& settings) {
  if (!is_rotating(settings)) return done{};
  if (nodes_with_master_key(settings, true).empty()) {
    return fail(errc::conflict, "no node has been started with the new master key yet; start one with it first");
  }
  for (const auto part : {&key_slot::check, &key_slot::earlier}) {
    set_attribute(settings, present_slot.*part, std::string(attribute_of(settings, pending_slot.*part)));
    set_attribute(settings, pending_slot.*part, "");
  }
  return done{};
}

}  // namespace strew::s3
