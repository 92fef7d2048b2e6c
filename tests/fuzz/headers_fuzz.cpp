// The values of headers: ranges, dates, conditions, names and tags.

#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/protocol/conditions.hpp"
#include "actors/gateway/protocol/names.hpp"
#include "actors/gateway/protocol/ranges.hpp"
#include "actors/gateway/protocol/tags.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto text = test::as_text(data, size);
  for (const uint64_t total : {uint64_t{0}, uint64_t{1}, uint64_t{1000}, UINT64_MAX}) {
    const auto inside = [&](s3::byte_range range) {
      return range.offset < total && range.length - 1 < total - range.offset;
    };
    if (const auto range = s3::parse_range(text, total); range && *range) INVARIANT(inside(**range));
    if (const auto range = s3::parse_copy_range(text, total)) INVARIANT(inside(*range));
  }
  const wall_time latest = parse_iso_date("9999-12-31").value_or(0);
  for (const auto time : {parse_http_date(text), parse_iso_date(text), parse_compact_date(text)}) {
    if (time && *time >= 0 && *time <= latest) INVARIANT(parse_iso_date(iso_date(*time)) == time);
  }
  if (const auto tags = s3::parse_tag_header(text)) INVARIANT(parse_query(format_query(*tags)) == *tags);
  if (const auto source = s3::parse_copy_source(text)) INVARIANT(!source->bucket.empty() && s3::check_key(source->key));
  INVARIANT(s3::bucket_in_host(text, {}).size() <= size);
  INVARIANT(s3::parse_etags(text, true).size() <= size);
  return 0;
}
