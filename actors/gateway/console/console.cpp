#include "actors/gateway/console/console.hpp"

#include <algorithm>

#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

struct console_asset {
  std::string_view name;
  std::string_view content;
};

/// The files of `assets/`, which the build turns into string literals.
constexpr auto console_assets = std::to_array<console_asset>({
#include "console_assets.inc"
});

std::string_view media_type_of(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

}  // namespace

std::optional<response> console_file(std::string_view path) {
  const auto [folder, file] = cut(path, '/');
  const auto* asset = std::ranges::find(console_assets, file.empty() ? "index.html" : file, &console_asset::name);
  if (folder != "console" || asset == console_assets.end()) return std::nullopt;
  // The page loads nothing from elsewhere, cannot turn text into markup, and cannot be framed or held by another page.
  return response{.headers = {{"Content-Type", std::string(media_type_of(asset->name))},
                              {"Content-Security-Policy",
                               "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src "
                               "'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors "
                               "'none'; require-trusted-types-for 'script'"},
                              {"Cross-Origin-Opener-Policy", "same-origin"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"Referrer-Policy", "no-referrer"},
                              {"Cache-Control", "no-cache"}},
                  .body = std::string(asset->content)};
}

std::optional<response> console_redirect(const request& asked) {
  const auto& http = asked.http;
  if (!asked.target.bucket.empty() || http.path != "/" || http.method != "GET" || !http.query.empty() ||
      http.headers.has("authorization")) {
    return std::nullopt;
  }
  // Neither sign is enough: Java accepts HTML by default, and an SDK in a web page has the browser's name.
  if (!http.headers.get("accept").starts_with("text/html") || !http.headers.get("user-agent").starts_with("Mozilla/"))
    return std::nullopt;
  return response{.status = 302, .headers = {{"Location", "/-/console"}, {"Cache-Control", "no-store"}}};
}

}  // namespace strew::s3
