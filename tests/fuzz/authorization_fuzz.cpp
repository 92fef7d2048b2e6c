// No request gets in without the secret. The input is a target, then headers (or a form's fields) a line each.

#include "actors/gateway/auth/form_policy.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto [target, lines] = cut(test::as_text(data, size), '\n');
  http_request head{.method = "PUT"};
  if (!head.set_target(target)) return 0;
  for (const auto line : split_list(lines, '\n'))
    head.headers.merge(lower_case(cut(line, ':').first), cut(line, ':').second);

  s3::access_key key({}, "secret");
  if (const auto made = s3::read_form_claim(head.headers); made && s3::claimed_key(*made) != nullptr) {
    INVARIANT(!s3::verify_form_claim(*made, key, head.headers));
  }
  const auto made = s3::read_claim(head, parse_iso_date("2013-05-24").value_or(0));
  if (!made) return 0;
  const bool anonymous = s3::claimed_key(*made) == nullptr;
  const auto where = s3::locate(head.headers.get("host"), head.path, {});
  const auto terms = s3::verify_claim(*made, anonymous ? nullptr : &key, head, where, {});
  INVARIANT(anonymous || !terms);
  return 0;
}
