#include <fmt/format.h>

#include "actors/cli/commands.hpp"
#include "actors/cli/output.hpp"
#include "actors/config/keys.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"
#include "codec/digest.hpp"
#include "codec/encryption.hpp"

namespace strew {
namespace {

/// In hex: that of --new-key-file, which is made if it is missing, or else a random one.
result<std::string> next_master_key(const invocation& typed) {
  auto made = to_hex(secure_random(encryption_key_bytes));
  if (!typed.has("--new-key-file")) return made;
  const auto path = typed.text("--new-key-file");
  auto text = read_text_file(path);
  if (text.is(errc::not_found)) {
    TRY_OK(create_file(path, made + "\n", 0600));
    text = made;
  }
  TRY_OK(text);
  TRY(const auto key, parse_master_key(*text, path));
  return to_hex(key);
}

result<> finish_master_rotation(const invocation& typed, remote& node) {
  TRY(const auto answer, node.admin("POST", "/-/master-key/finish"));
  if (typed.json()) {
    print_json(answer);
  } else {
    say("No rotation is pending. Only the newest master key works.");
  }
  return done{};
}

result<> rotate_the_master_key(const invocation& typed) {
  TRY(auto node, typed.connect());
  if (typed.has("--finish")) return finish_master_rotation(typed, node);
  TRY(const auto key, next_master_key(typed));
  TRY(auto answer, node.admin("POST", "/-/master-key/rotate", {}, {{"master_key", key}}));
  if (!typed.has("--new-key-file")) answer["master_key"] = key;
  if (typed.json()) {
    print_json(answer);
    return done{};
  }
  if (typed.has("--new-key-file")) {
    say("The new master key is in {}.", typed.text("--new-key-file"));
  } else {
    say("The new master key, shown only this once, is {}", key);
  }
  say("Keep a copy away from the drives. Then restart these nodes with it, one at a time: {}",
      fmt::to_string(fmt::join(answer.at("waiting_for").get<std::vector<std::string>>(), ", ")));
  say("The old key works until all of them have the new one. The key of a rotation that no node took up is void.");
  return done{};
}

}  // namespace

std::vector<command> master_key_commands() {
  return {
      {.name = "master-key rotate",
       .summary = "Change the master key, without rewriting any object",
       .example = "strew master-key rotate --new-key-file master-2.key",
       .options = {{"--new-key-file", "FILE", "Take the new key from this file, or make it there (default: print one)"},
                   {"--finish", "", "Retire the old key now, without waiting for the nodes that still have it"}},
       .run = rotate_the_master_key}};
}

}  // namespace strew
