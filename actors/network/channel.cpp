#include "actors/network/channel.hpp"

namespace strew {

channel::channel(const tls_identity& identity, bool dialled) {
  if (identity.context) tls_.emplace(identity, dialled);
}

std::optional<std::string> channel::certified() const {
  return tls_ ? std::optional(tls_->peer_name()) : std::nullopt;
}

result<> channel::read(std::string_view input, const std::function<result<>(wire_frame)>& accept) {
  if (tls_) {
    TRY(input, tls_->decrypt(input));
  }
  while (!input.empty()) {
    TRY(auto whole, reader_.next(input));
    if (whole) TRY_OK(accept(std::move(*whole)));
  }
  return done{};
}

void channel::write(std::vector<char>& output, size_t room) {
  const size_t before = output.size();
  if (tls_) tls_->take_output(output);
  if (tls_ && !tls_->established()) return;
  if (std::exchange(preamble_due_, false)) emit({packet_writer::preamble()}, output);
  while (output.size() - before < room) {
    const auto runs = waiting_->take();
    if (runs.empty()) break;
    emit(runs, output);
  }
  if (std::exchange(life_due_, false) && room > 0 && output.size() == before) {
    emit({packet_writer::sign_of_life()}, output);
  }
}

void channel::emit(const std::vector<buffer>& runs, std::vector<char>& output) {
  // Gathered first, so that many small frames share one TLS record.
  auto& plain = tls_ ? gathered_ : output;
  for (const auto& run : runs) plain.insert(plain.end(), run.view().begin(), run.view().end());
  if (!tls_) return;
  tls_->encrypt({gathered_.data(), gathered_.size()});
  tls_->take_output(output);
  gathered_.clear();
}

}  // namespace strew
