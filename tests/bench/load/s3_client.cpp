#include "tests/bench/load/s3_client.hpp"

#include <fmt/chrono.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "actors/gateway/auth/sigv4.hpp"
#include "actors/gateway/http/text.hpp"
#include "codec/digest.hpp"
#include "storage/random.hpp"

namespace strew::load {
namespace {

constexpr size_t chunk_bytes = size_t{128} << 10U;
constexpr size_t part_bytes = size_t{8} << 20U;

std::string sha256_of(std::string_view bytes) {
  return to_hex(hash_of(hash_kind::sha256, bytes));
}

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr) throw std::runtime_error(fmt::format("set {}", name));
  return value;
}

}  // namespace

sample::sample(size_t size, uint64_t seed) : bytes(size, '\0') {
  random_source random(seed);
  for (char& byte : bytes) byte = static_cast<char>(random.next());
  sha256 = sha256_of(bytes);
  crc32 = to_base64(hash_of(hash_kind::crc32, bytes));
  for (size_t at = 0; at < size; at += chunk_bytes) {
    chunk_hashes.push_back(sha256_of(std::string_view(bytes).substr(at, chunk_bytes)));
  }
}

s3_client::s3_client(uint16_t port, style how)
    : wire_(port, how == style::https),
      how_(how),
      host_(fmt::format("127.0.0.1:{}", port)),
      access_key_(variable("AWS_ACCESS_KEY_ID")),
      time_(fmt::format("{:%Y%m%dT%H%M%SZ}", fmt::gmtime(std::time(nullptr)))),
      scope_(time_.substr(0, 8) + "/us-east-1/s3/aws4_request"),
      signing_key_(s3::v4_signing_key(variable("AWS_SECRET_ACCESS_KEY"), scope_)) {}

std::string s3_client::sign(std::string_view kind, std::string_view what) {
  const auto text = fmt::format("{}{}\n{}\n{}\n{}", s3::v4_algorithm, kind, time_, scope_, what);
  return signature_ = to_hex(hmac(hash_kind::sha256, signing_key_, text));
}

std::string s3_client::head_of(request asked, size_t length) {
  auto& headers = asked.headers;
  headers.emplace_back("host", host_);
  headers.emplace_back("x-amz-content-sha256", asked.payload_hash);
  headers.emplace_back("x-amz-date", time_);
  std::ranges::sort(headers);
  std::string names;
  auto canonical = fmt::format("{}\n{}\n{}\n", asked.method, asked.path, asked.query);
  auto head =
      fmt::format("{} {}{}{} HTTP/1.1\r\n", asked.method, asked.path, asked.query.empty() ? "" : "?", asked.query);
  for (const auto& [name, value] : headers) {
    names.append(names.empty() ? "" : ";").append(name);
    canonical.append(name).append(":").append(value).append("\n");
    head.append(name).append(": ").append(value).append("\r\n");
  }
  canonical += fmt::format("\n{}\n{}", names, asked.payload_hash);
  return head + fmt::format(
                    "authorization: {} Credential={}/{}, SignedHeaders={}, Signature={}\r\n"
                    "content-length: {}\r\n\r\n",
                    s3::v4_algorithm, access_key_, scope_, names, sign("", sha256_of(canonical)), length);
}

answer s3_client::send(request asked, std::string_view body) {
  const auto head = head_of(std::move(asked), body.size());
  return wire_.exchange(std::array{std::string_view(head), body});
}

void s3_client::make_bucket(const std::string& path) {
  send({"PUT", path});
}

std::string_view s3_client::get(const std::string& path) {
  return send({"GET", path}).body;
}

void s3_client::put(const std::string& path, const sample& body) {
  if (how_ == style::chunked) return put_in_chunks(path, body);
  if (how_ == style::parts) return put_in_parts(path, body);
  request asked{"PUT", path};
  if (how_ == style::hashed) asked.payload_hash = body.sha256;
  if (how_ == style::encrypted) asked.headers.emplace_back("x-amz-server-side-encryption", "AES256");
  send(std::move(asked), body.bytes);
}

void s3_client::put_in_chunks(const std::string& path, const sample& body) {
  const auto data_of = [&](size_t chunk) {
    return std::string_view(body.bytes).substr(chunk * chunk_bytes, chunk_bytes);
  };
  const auto trailer = "x-amz-checksum-crc32:" + body.crc32;
  // What goes before each chunk, and after the last. Its length does not depend on the signatures' values.
  const auto framing = [&](auto&& signer) {
    std::vector<std::string> lines;
    const auto line = [&](size_t size, std::string_view hash) {
      return fmt::format("{}{:x};chunk-signature={}\r\n", lines.empty() ? "" : "\r\n", size,
                         signer("-PAYLOAD", fmt::format("{}\n{}\n{}", signature_, s3::empty_payload, hash)));
    };
    for (const auto& hash : body.chunk_hashes) lines.push_back(line(data_of(lines.size()).size(), hash));
    lines.push_back(line(0, s3::empty_payload));
    lines.back() += fmt::format("{}\n\r\nx-amz-trailer-signature:{}\r\n\r\n", trailer,
                                signer("-TRAILER", signature_ + "\n" + sha256_of(trailer + "\n")));
    return lines;
  };
  size_t length = body.bytes.size();
  for (const auto& line : framing([](auto&&...) { return s3::empty_payload; })) length += line.size();
  const header_list headers{{"content-encoding", "aws-chunked"},
                            {"x-amz-decoded-content-length", std::to_string(body.bytes.size())},
                            {"x-amz-trailer", "x-amz-checksum-crc32"}};
  const auto head = head_of({"PUT", path, "", "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER", headers}, length);
  const auto lines = framing([&](std::string_view kind, const std::string& what) { return sign(kind, what); });
  std::vector<std::string_view> parts{head};
  for (size_t chunk = 0; chunk < lines.size(); ++chunk) {
    parts.emplace_back(lines[chunk]);
    if (chunk < body.chunk_hashes.size()) parts.push_back(data_of(chunk));
  }
  wire_.exchange(parts);
}

void s3_client::put_in_parts(const std::string& path, const sample& body) {
  constexpr std::string_view id_tag = "<UploadId>";
  const auto begun = send({"POST", path, "uploads="}).body;
  const auto upload = "uploadId=" + encode_component(cut(begun.substr(begun.find(id_tag) + id_tag.size()), '<').first);
  std::string listed;
  for (size_t at = 0, number = 1; at < body.bytes.size(); at += part_bytes, ++number) {
    const auto stored = send({"PUT", path, fmt::format("partNumber={}&{}", number, upload)},
                             std::string_view(body.bytes).substr(at, part_bytes));
    listed += fmt::format("<Part><PartNumber>{}</PartNumber><ETag>{}</ETag></Part>", number, stored.header("etag"));
  }
  send({"POST", path, upload}, "<CompleteMultipartUpload>" + listed + "</CompleteMultipartUpload>");
}

}  // namespace strew::load
