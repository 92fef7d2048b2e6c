// The part of object_link that finds how the two sides differ.

#include "actors/gateway/courier/object_link.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/tags.hpp"
#include "codec/digest.hpp"
#include "storage/bucket/feed.hpp"

namespace strew::s3 {
namespace {

constexpr uint64_t compared_step_bytes = 4 * limits::mib;

/// Stores differ in whether they keep a header that is empty.
fields comparable(const fields& headers) {
  fields kept;
  for (const auto& [name, value] : headers) {
    if (is_kept_header(name) && !trimmed(value).empty()) kept.add(name, trimmed(value));
  }
  kept.sort();
  return kept;
}

}  // namespace

task<object_link::key_page> object_link::keys_after(std::string after) {
  list_bucket request{{bucket_}, {.after_key = after, .limit = limits::page_entries}};
  const auto listed = co_await ask_client(context_.self, std::move(request));
  if (!listed) co_return fail(errc::io, "the bucket cannot be listed: " + listed.error().message);
  CO_TRY(const auto there, co_await target_.list(after));
  const auto& here = listed->listing;
  key_page page{.more = true};
  auto ours = here.entries.begin();
  auto theirs = there.keys.begin();
  for (uint64_t bytes = 0; bytes < full_page_object_bytes;) {
    const bool ours_left = ours != here.entries.end();
    const bool theirs_left = theirs != there.keys.end();
    if ((!ours_left && here.truncated) || (!theirs_left && there.more)) break;
    page.more = ours_left || theirs_left;
    if (!page.more) break;
    const bool is_here = ours_left && (!theirs_left || ours->key <= *theirs);
    const bool is_there = theirs_left && (!ours_left || *theirs <= ours->key);
    page.entries.push_back({is_here ? ours->key : *theirs, is_here, is_there});
    if (is_here) bytes += (ours++)->object.size;
    if (is_there) ++theirs;
  }
  INVARIANT(!page.more || !page.entries.empty());
  co_return page;
}

task<object_link::likeness> object_link::compare(const local_key& from, bool listed) {
  target_call look{"HEAD", from.key};
  CO_TRY(const auto seen, co_await target_.call(std::move(look)));
  // 400 is for a name that the target cannot hold, but also for an object that needs a customer's key.
  if (seen.status == 404 || (seen.status == 400 && !listed))
    co_return likeness{from.object ? mirror_difference::missing : mirror_difference::none};
  if (!seen.succeeded()) co_return target_.refusal_in(seen);
  const wall_time modified = parse_http_date(seen.headers.get("last-modified")).value_or(0);
  if (!from.object) co_return likeness{mirror_difference::extra, modified};
  bool same = parse_number(seen.headers.get("content-length")) == from.object->value().size;
  if (same) {
    CO_TRY(same, co_await has_same_bytes(from, lower_case(unquoted(seen.headers.get("etag")))));
  }
  if (!same) co_return likeness{mirror_difference::content, modified};
  const bool in_the_clear = from.object->encrypted() && !seen.headers.has("x-amz-server-side-encryption");
  if (in_the_clear || comparable(seen.headers) != comparable(from.object->headers()))
    co_return likeness{mirror_difference::metadata, modified};
  CO_TRY(same, co_await has_same_tags(from));
  co_return likeness{same ? mirror_difference::none : mirror_difference::tags, modified};
}

/// An ETag can show that the bytes are the same, but not that they differ: it also depends on parts and on encryption.
task<bool> object_link::has_same_bytes(const local_key& from, std::string etag) {
  source_object& source = *from.object;
  if (etag == source.etag()) co_return true;
  if (const auto ending = fmt::format("-{}", source.stretches().size()); etag.ends_with(ending)) {
    hasher of_parts(hash_kind::md5);
    for (const auto& one : source.stretches()) {
      CO_TRY(const auto md5, co_await source.md5_of(one));
      of_parts.add(md5);
    }
    if (etag == to_hex(of_parts.finish()) + ending) co_return true;
  }
  for (uint64_t offset = 0; offset < source.value().size; offset += compared_step_bytes) {
    const source_object::stretch step{{offset, std::min(compared_step_bytes, source.value().size - offset)}};
    target_call get{.method = "GET",
                    .key = from.key,
                    .headers = {{"range", fmt::format("bytes={}-{}", offset, step.range.end() - 1)}},
                    .most_reply_bytes = compared_step_bytes};
    CO_TRY(const auto reply, co_await target_.demand(std::move(get)));
    CO_TRY(const auto md5, co_await source.md5_of(step));
    if (md5 != hash_of(hash_kind::md5, reply.body)) co_return false;
  }
  co_return true;
}

task<bool> object_link::has_same_tags(const local_key& from) {
  auto ours = tags_of(from.object->value());
  target_call get{"GET", from.key, {{"tagging", ""}}};
  CO_TRY(const auto reply, co_await target_.call(std::move(get)));
  const bool untagged = ours.empty();
  if (reply.status == 501) co_return untagged;  // the target keeps no tags
  if (!reply.succeeded()) co_return target_.refusal_in(reply);
  const auto root = parse_xml(reply.body, "Tagging");
  if (!root) co_return fail(errc::denied, "the target's tags cannot be read");
  fields theirs;
  if (const auto* set = root->find("TagSet")) {
    for (const auto& tag : set->children) {
      if (!read_tag(tag, theirs)) co_return false;
    }
  }
  ours.sort();
  theirs.sort();
  co_return ours == theirs;
}

}  // namespace strew::s3
