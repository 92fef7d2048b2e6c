#include "actors/gateway/courier/http_agent.hpp"

#include <curl/curl.h>

#include <algorithm>
#include <cstdlib>

#include "actors/framework/waiting.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

constexpr size_t most_head_bytes = size_t{64} << 10U;
constexpr long connect_seconds = 10;
/// A longer body is worth a round trip to hear whether it is wanted.
constexpr uint64_t short_body_bytes = uint64_t{1} << 20U;
constexpr long long_body_step_bytes = 512L << 10U;

}  // namespace

/// One call. It lives in the frame of the task that makes it.
class http_agent::exchange {
public:
  exchange(service& self, CURLM* calls, http_call call) : self_(self), calls_(calls), call_(std::move(call)) {}
  exchange(const exchange&) = delete;
  ~exchange() {
    curl_multi_remove_handle(calls_, handle_);
    curl_easy_cleanup(handle_);
    curl_slist_free_all(headers_);
  }

  task<http_reply> run(const std::string& authorities) {
    if (call_.size > 0) CO_OK(co_await refill());
    if (!prepare(authorities) || curl_multi_add_handle(calls_, handle_) != CURLM_OK)
      co_return fail(errc::unavailable, "libcurl could not set the request up");
    for (heard_ = self_.now(); !outcome_;) {
      if (starved_) {
        CO_OK(co_await refill());
        starved_ = false;
        heard_ = self_.now();
        if (!outcome_) curl_easy_pause(handle_, CURLPAUSE_CONT);
      } else if (self_.now() >= heard_ + call_.patience) {
        co_return failure(fmt::format("no answer for {} s", call_.patience / 1s));
      } else {
        std::ignore = co_await changed_.wait(heard_ + call_.patience);
      }
    }
    if (*outcome_ != CURLE_OK && !cut_)
      co_return failure(detail_[0] != '\0' ? detail_.data() : curl_easy_strerror(*outcome_));
    long status = 0;
    curl_easy_getinfo(handle_, CURLINFO_RESPONSE_CODE, &status);
    reply_.status = static_cast<unsigned>(status);
    co_return std::move(reply_);
  }

  void finish(CURLcode outcome) {
    outcome_ = outcome;
    changed_.notify();
  }

private:
  task<> refill() {
    unsent_ = {};
    CO_TRY(unsent_, co_await call_.body());
    if (unsent_.empty()) co_return fail(errc::internal, "a request's body ended early");
    co_return done{};
  }

  error failure(std::string why) const {
    long head_bytes = 0;
    curl_easy_getinfo(handle_, CURLINFO_REQUEST_SIZE, &head_bytes);
    return fail(head_bytes > 0 && sent_ == call_.size ? errc::timeout : errc::unavailable, std::move(why));
  }

  bool prepare(const std::string& authorities) {
    bool ok = handle_ != nullptr;
    const auto set = [&](CURLoption option, auto value) {
      ok = ok && curl_easy_setopt(handle_, option, value) == CURLE_OK;
    };
    const auto add_header = [&](const std::string& line) {
      auto* longer = curl_slist_append(headers_, line.c_str());
      ok = ok && longer != nullptr;
      if (ok) headers_ = longer;
    };
    // To libcurl, "name:" leaves a header out, and "name;" sends an empty one.
    for (const auto& [name, value] : call_.headers)
      add_header(trimmed(value).empty() ? name + ";" : name + ": " + value);
    add_header("Accept:");
    add_header(call_.size > short_body_bytes ? "Expect: 100-continue" : "Expect:");
    set(CURLOPT_HTTPHEADER, headers_);
    set(CURLOPT_URL, call_.url.c_str());
    set(CURLOPT_PATH_AS_IS, 1L);
    set(CURLOPT_PROTOCOLS_STR, "http,https");
    set(CURLOPT_PROXY, "");
    set(CURLOPT_HTTP_VERSION, static_cast<long>(CURL_HTTP_VERSION_1_1));
    set(CURLOPT_USERAGENT, "strew");
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_CONNECTTIMEOUT, connect_seconds);
    if (!authorities.empty()) set(CURLOPT_CAINFO, authorities.c_str());
    // Without a folder of them, libcurl reads the authorities once and not for each connection.
    if (!authorities.empty()) set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
    set(CURLOPT_ERRORBUFFER, detail_.data());
    for (const auto option : {CURLOPT_PRIVATE, CURLOPT_READDATA, CURLOPT_WRITEDATA, CURLOPT_HEADERDATA})
      set(option, this);
    set(CURLOPT_READFUNCTION, &exchange::give_body);
    set(CURLOPT_WRITEFUNCTION, &exchange::take_body);
    set(CURLOPT_HEADERFUNCTION, &exchange::take_header);
    set(CURLOPT_CUSTOMREQUEST, call_.method.c_str());
    if (call_.method == "HEAD") set(CURLOPT_NOBODY, 1L);
    if (call_.method == "PUT" || call_.method == "POST") {
      set(CURLOPT_UPLOAD, 1L);
      set(CURLOPT_INFILESIZE_LARGE, static_cast<curl_off_t>(call_.size));
      if (call_.size > short_body_bytes) set(CURLOPT_UPLOAD_BUFFERSIZE, long_body_step_bytes);
    }
    return ok;
  }

  static exchange& heard_from(void* which) {
    auto& one = *static_cast<exchange*>(which);
    one.heard_ = one.self_.now();
    return one;
  }

  static size_t give_body(char* into, size_t /*one*/, size_t room, void* which) {
    auto& one = heard_from(which);
    if (one.unsent_.empty() && one.sent_ < one.call_.size) {
      one.starved_ = true;
      one.changed_.notify();
      return CURL_READFUNC_PAUSE;
    }
    const size_t count = one.unsent_.view().copy(into, room);
    one.unsent_ = one.unsent_.part(count);
    one.sent_ += count;
    return count;
  }

  static size_t take_body(char* bytes, size_t /*one*/, size_t count, void* which) {
    auto& one = heard_from(which);
    const size_t kept = std::min(count, one.call_.most_reply_bytes - one.reply_.body.size());
    one.reply_.body.append(bytes, kept);
    one.cut_ = kept < count;
    return kept;
  }

  static size_t take_header(char* bytes, size_t /*one*/, size_t count, void* which) {
    auto& one = heard_from(which);
    one.head_bytes_ += count;
    if (one.head_bytes_ > most_head_bytes) return 0;
    const std::string_view line(bytes, count);
    if (line.starts_with("HTTP/")) {
      one.reply_.headers = {};
    } else if (const auto [name, value] = cut(line, ':'); is_header_name(name)) {
      one.reply_.headers.merge(lower_case(name), trimmed(value));
    }
    return count;
  }

  service& self_;
  CURLM* calls_;
  http_call call_;
  CURL* handle_ = curl_easy_init();
  curl_slist* headers_ = nullptr;
  std::array<char, CURL_ERROR_SIZE> detail_{};
  wakeup changed_{self_};
  instant heard_;
  buffer unsent_;
  uint64_t sent_ = 0;
  size_t head_bytes_ = 0;
  bool starved_ = false;
  bool cut_ = false;
  http_reply reply_;
  std::optional<CURLcode> outcome_;
};

http_agent::http_agent() {
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  INVARIANT(started == CURLE_OK);
  calls_ = curl_multi_init();
  INVARIANT(calls_ != nullptr);
  curl_multi_setopt(calls_, CURLMOPT_MAX_TOTAL_CONNECTIONS, most_connections);
  curl_multi_setopt(calls_, CURLMOPT_MAX_HOST_CONNECTIONS,
                    most_connections / 2);  // so that one that hangs stops no other
  curl_multi_setopt(calls_, CURLMOPT_MAXCONNECTS, most_connections);
  if (const char* file = std::getenv("SSL_CERT_FILE")) authorities_ = file;
}

http_agent::~http_agent() {
  curl_multi_cleanup(calls_);
}

task<http_reply> http_agent::send(service& self, http_call call) {
  exchange one(self, calls_, std::move(call));
  co_return co_await one.run(authorities_);
}

void http_agent::wait(duration longest) {
  const auto span = std::chrono::ceil<std::chrono::milliseconds>(std::clamp<duration>(longest, 0s, 1min));
  curl_multi_poll(calls_, nullptr, 0, static_cast<int>(span.count()), nullptr);
}

void http_agent::advance() {
  int count = 0;
  curl_multi_perform(calls_, &count);
  while (const CURLMsg* news = curl_multi_info_read(calls_, &count)) {
    void* which = nullptr;
    curl_easy_getinfo(news->easy_handle, CURLINFO_PRIVATE, &which);
    if (news->msg == CURLMSG_DONE) static_cast<exchange*>(which)->finish(news->data.result);
  }
}

void http_agent::interrupt() {
  curl_multi_wakeup(calls_);
}

}  // namespace strew::s3
