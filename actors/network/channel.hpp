#pragma once

#include "actors/network/outbox.hpp"
#include "actors/network/tls_session.hpp"

namespace strew {

/// One connection as frames on one side and the network's bytes on the other, with or without TLS between.
class channel {
public:
  channel(const tls_identity& identity, bool dialled);

  const std::shared_ptr<outbox>& waiting() const { return waiting_; }
  /// The name in the peer's certificate. Nothing without TLS.
  std::optional<std::string> certified() const;
  /// Allows frames of any legal size.
  void trust() { reader_.trust(); }

  /// Calls `accept` for each frame that `input` completes, and stops at the first error of either.
  result<> read(std::string_view input, const std::function<result<>(wire_frame)>& accept);
  /// Appends what is due, until `output` has grown by `room` bytes or a chunk more.
  void write(std::vector<char>& output, size_t room);
  /// Has the next `write` send something, even if no frame waits.
  void show_life() { life_due_ = true; }

private:
  void emit(const std::vector<buffer>& runs, std::vector<char>& output);

  std::optional<tls_session> tls_;
  std::shared_ptr<outbox> waiting_ = std::make_shared<outbox>();
  packet_reader reader_;
  std::vector<char> gathered_;
  bool preamble_due_ = true;
  bool life_due_ = false;
};

}  // namespace strew
