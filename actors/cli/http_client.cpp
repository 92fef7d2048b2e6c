#include "actors/cli/http_client.hpp"

#include <curl/curl.h>
#include <fmt/core.h>

#include <array>

#include "actors/config/keys.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

constexpr long connect_patience_seconds = 10;
constexpr long transfer_chunk_bytes = 256L << 10U;
constexpr size_t max_answer_head_bytes = size_t{64} << 10U;
constexpr uint16_t http_port = 80;
constexpr uint16_t https_port = 443;

/// What libcurl's callbacks share during one request.
struct exchange_state {
  std::string_view unsent;
  const body_sink& sink;
  duration patience;
  instant heard = std::chrono::steady_clock::now();
  size_t head_bytes = 0;
  http_answer answer{};
  result<> verdict = done{};  ///< Why a callback ended it.

  static exchange_state& heard_from(void* which) {
    auto& state = *static_cast<exchange_state*>(which);
    state.heard = std::chrono::steady_clock::now();
    return state;
  }

  static size_t give_body(char* into, size_t /*one*/, size_t room, void* which) {
    auto& state = heard_from(which);
    const size_t count = state.unsent.copy(into, room);
    state.unsent.remove_prefix(count);
    return count;
  }

  static size_t take_header(char* bytes, size_t /*one*/, size_t count, void* which) {
    auto& state = heard_from(which);
    const std::string_view line(bytes, count);
    if (line.starts_with("HTTP/")) {
      state.answer = {static_cast<unsigned>(parse_number(cut(line, ' ').second.substr(0, 3)).value_or(0)), {}, {}};
    } else if (const auto [name, value] = cut(line, ':'); !value.empty()) {
      state.answer.headers[lower_case(name)] = trimmed(value);
    }
    state.head_bytes += count;
    return state.head_bytes > max_answer_head_bytes ? 0 : count;
  }

  static size_t take_body(char* bytes, size_t /*one*/, size_t count, void* which) {
    auto& state = *static_cast<exchange_state*>(which);
    if (state.sink && state.answer.succeeded()) {
      state.verdict = state.sink(state.answer, {bytes, count});
    } else if (state.answer.body.append(bytes, count).size() > http_client::max_body_bytes) {
      state.verdict = fail(errc::invalid, "the answer is larger than 256 MiB");
    }
    return heard_from(which).verdict ? count : 0;  // the sink's own time is no silence
  }

  static int check_silence(void* which, curl_off_t /*to_get*/, curl_off_t /*got*/, curl_off_t /*to_send*/,
                           curl_off_t /*sent*/) {
    const auto& state = *static_cast<exchange_state*>(which);
    return std::chrono::steady_clock::now() - state.heard > state.patience ? 1 : 0;
  }
};

}  // namespace

/// A handle of libcurl's, which keeps the connection between requests.
class http_client::connection {
public:
  connection() {
    set(CURLOPT_PATH_AS_IS, 1L);
    set(CURLOPT_PROXY, "");
    set(CURLOPT_HTTP_VERSION, static_cast<long>(CURL_HTTP_VERSION_1_1));
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_CONNECTTIMEOUT, connect_patience_seconds);
    set(CURLOPT_BUFFERSIZE, transfer_chunk_bytes);
    set(CURLOPT_UPLOAD_BUFFERSIZE, transfer_chunk_bytes);
    set(CURLOPT_ERRORBUFFER, detail_.data());
    set(CURLOPT_READFUNCTION, &exchange_state::give_body);
    set(CURLOPT_HEADERFUNCTION, &exchange_state::take_header);
    set(CURLOPT_WRITEFUNCTION, &exchange_state::take_body);
    set(CURLOPT_XFERINFOFUNCTION, &exchange_state::check_silence);
    set(CURLOPT_NOPROGRESS, 0L);
    if (const auto file = environment("SSL_CERT_FILE"); !file.empty()) set(CURLOPT_CAINFO, file.c_str());
    if (const auto folder = environment("SSL_CERT_DIR"); !folder.empty()) set(CURLOPT_CAPATH, folder.c_str());
  }
  connection(const connection&) = delete;
  ~connection() { curl_easy_cleanup(handle_); }

  CURLcode perform(const std::string& method, const std::string& url, const header_map& headers,
                   exchange_state& state) {
    curl_slist* lines = curl_slist_append(curl_slist_append(nullptr, "Accept:"), "Expect:");
    for (const auto& [name, value] : headers) lines = curl_slist_append(lines, (name + ": " + value).c_str());
    set(CURLOPT_HTTPHEADER, lines);
    set(CURLOPT_URL, url.c_str());
    set(CURLOPT_HTTPGET, 1L);  // undoes the last request's method
    if (method == "HEAD") set(CURLOPT_NOBODY, 1L);
    if (method == "PUT" || method == "POST") set(CURLOPT_UPLOAD, 1L);
    set(CURLOPT_CUSTOMREQUEST, method.c_str());
    set(CURLOPT_INFILESIZE_LARGE, static_cast<curl_off_t>(state.unsent.size()));
    for (const auto option : {CURLOPT_READDATA, CURLOPT_HEADERDATA, CURLOPT_WRITEDATA, CURLOPT_XFERINFODATA})
      set(option, &state);
    const CURLcode outcome = curl_easy_perform(handle_);
    curl_slist_free_all(lines);
    return outcome;
  }

  error failure(CURLcode outcome, const endpoint& where) const {
    std::string why = detail_[0] != '\0' ? detail_.data() : curl_easy_strerror(outcome);
    if (outcome == CURLE_ABORTED_BY_CALLBACK) why = "it has fallen silent";
    if (outcome == CURLE_COULDNT_RESOLVE_HOST || outcome == CURLE_COULDNT_CONNECT ||
        outcome == CURLE_OPERATION_TIMEDOUT) {
      return fail(errc::unavailable, fmt::format("cannot reach {}: {}; start `strew serve` there, or name another node "
                                                 "with --endpoint",
                                                 where.url(), why));
    }
    if (outcome == CURLE_PEER_FAILED_VERIFICATION || outcome == CURLE_SSL_CACERT_BADFILE) {
      return fail(errc::denied, fmt::format("the certificate of {} is not trusted: {}; name its authority's file in "
                                            "SSL_CERT_FILE, and use a host name that it covers",
                                            where.url(), why));
    }
    if (outcome == CURLE_SSL_CONNECT_ERROR)
      return fail(errc::denied, fmt::format("no TLS from {}: {}; try http://", where.url(), why));
    return fail(errc::timeout, fmt::format("no whole answer from {}: {}; check its log, and whether it speaks {}",
                                           where.url(), why, where.tls ? "HTTPS" : "plain HTTP"));
  }

private:
  template <class Value>
  void set(CURLoption option, Value value) {
    curl_easy_setopt(handle_, option, value);
  }

  CURL* handle_ = curl_easy_init();
  std::array<char, CURL_ERROR_SIZE> detail_{};
};

std::string endpoint::authority() const {
  const auto whole = to_string(place);
  return place.port == (tls ? https_port : http_port) ? whole.substr(0, whole.rfind(':')) : whole;
}

std::string endpoint::url() const {
  return (tls ? "https://" : "http://") + authority();
}

result<endpoint> parse_endpoint(std::string_view text) {
  auto rest = lower_case(trimmed(text));
  const bool tls = rest.starts_with("https://");
  if (tls || rest.starts_with("http://")) rest.erase(0, rest.find("//") + 2);
  if (rest.ends_with('/')) rest.pop_back();
  if (rest.ends_with(']') || rest.find(':') == std::string::npos)
    rest += fmt::format(":{}", tls ? https_port : http_port);
  auto place = parse_host_port(rest);
  if (!place)
    return fail(errc::invalid, fmt::format("\"{}\" is not an endpoint; write one like http://host:9000", text));
  return endpoint{tls, std::move(*place)};
}

std::string http_answer::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? "" : found->second;
}

http_client::http_client(endpoint where) : where_(std::move(where)) {}
http_client::http_client(http_client&&) noexcept = default;
http_client& http_client::operator=(http_client&&) noexcept = default;
http_client::~http_client() = default;

result<http_answer> http_client::exchange(std::string_view method, std::string_view target, const header_map& headers,
                                          std::string_view body, const body_sink& sink, duration patience) {
  if (!connection_) connection_ = std::make_unique<connection>();
  exchange_state state{body, sink, patience};
  const CURLcode outcome = connection_->perform(std::string(method), where_.url().append(target), headers, state);
  TRY_OK(state.verdict);
  if (outcome != CURLE_OK) return connection_->failure(outcome, where_);
  return std::move(state.answer);
}

}  // namespace strew
