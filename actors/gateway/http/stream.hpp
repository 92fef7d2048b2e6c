#pragma once

#include <span>
#include <string>
#include <string_view>

#include "storage/task.hpp"
#include "storage/time.hpp"

namespace strew {

/// An accepted connection's bytes, for one task of the service that was given it. Dropping it closes the connection.
/// Waiting too long fails with `timeout`, and anything else with `io`.
class byte_stream {
public:
  virtual ~byte_stream() = default;

  /// At least one byte, or none at the end.
  virtual task<size_t> read(std::span<char> into, instant deadline) = 0;
  /// All of the bytes, unless the peer takes none for `patience`.
  virtual task<> write(std::span<const std::string_view> parts, duration patience) = 0;
  /// Tells the peer that nothing more will come. Reading goes on.
  virtual void end_writing() = 0;

  /// The peer's IP address.
  virtual const std::string& peer() const = 0;
  /// "1.2" or "1.3"; empty without TLS.
  virtual std::string_view tls_version() const = 0;
};

/// A plain socket, which TLS can be put on.
class socket_stream : public byte_stream {
public:
  enum class readiness : uint8_t { readable, writable };

  /// It does not block.
  virtual int descriptor() = 0;
  virtual task<> wait(readiness wanted, instant deadline) = 0;
};

}  // namespace strew
