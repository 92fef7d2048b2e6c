#include "actors/gateway/courier/web_address.hpp"

#include <curl/curl.h>
#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "actors/gateway/http/text.hpp"

namespace strew::s3 {

result<web_address> parse_web_address(const std::string& url) {
  constexpr size_t longest = 2048;
  if (url.size() > longest || !std::ranges::all_of(url, [](char letter) { return letter > ' ' && letter < '\x7f'; }))
    return fail(errc::invalid, "a URL has at most 2,048 visible ASCII characters; percent-encode any others");
  if (const auto lower = lower_case(url); !lower.starts_with("http://") && !lower.starts_with("https://"))
    return fail(errc::invalid, "the URL must start with http:// or https://");
  const std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> parsed(curl_url(), curl_url_cleanup);
  if (const auto code = curl_url_set(parsed.get(), CURLUPART_URL, url.c_str(), CURLU_PATH_AS_IS); code != CURLUE_OK)
    return fail(errc::invalid, fmt::format("the URL is not valid: {}", curl_url_strerror(code)));
  const auto part = [&](CURLUPart which, unsigned flags = 0) {
    char* text = nullptr;
    std::string found = curl_url_get(parsed.get(), which, &text, flags) == CURLUE_OK ? text : "";
    curl_free(text);
    return found;
  };
  if (!part(CURLUPART_USER).empty() || !part(CURLUPART_PASSWORD).empty() || url.find('#') != std::string::npos)
    return fail(errc::invalid, "the URL may have no user, password or #fragment; give a secret in a file");
  web_address made{part(CURLUPART_SCHEME), lower_case(part(CURLUPART_HOST)), part(CURLUPART_PATH),
                   !part(CURLUPART_QUERY).empty()};
  if (const auto port = part(CURLUPART_PORT, CURLU_NO_DEFAULT_PORT); !port.empty()) made.host += ":" + port;
  return made;
}

}  // namespace strew::s3
