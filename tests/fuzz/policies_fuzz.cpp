// Bucket policies and the policies of forms.

#include "actors/gateway/access/bucket_policy.hpp"
#include "actors/gateway/access/policy_doubts.hpp"
#include "actors/gateway/auth/form_policy.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto text = test::as_text(data, size);
  const fields form{{"bucket", "b"}, {"key", "k"}};
  if (s3::check_form_policy(text, form, 0)) INVARIANT(!s3::check_form_policy(text, form, INT64_MAX));  // all expire
  const auto rules = s3::parse_bucket_policy(text, "b");
  if (!rules) return 0;
  // What is not public lets no stranger in from a stray address.
  const s3::identity stranger;
  const fields context{{"aws:userid", "anonymous"},
                       {"aws:referer", "r"},
                       {"s3:prefix", "*"},
                       {"s3:max-keys", "1"},
                       {"aws:currenttime", "2024-01-01"},
                       {"aws:sourceip", "2001:db8:85a3:8d3:1319:8a2e:370:7348"}};
  effort spent;
  const auto said = s3::evaluate(*rules, {stranger, "GetObject", "b/k", context, spent});
  std::ignore = s3::doubt_about(*rules, "b", {});
  INVARIANT(said != s3::verdict::allowed || s3::is_public(*rules) || text.find("2001:") != text.npos);
  return 0;
}
