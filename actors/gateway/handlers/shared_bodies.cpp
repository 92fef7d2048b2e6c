#include "actors/gateway/handlers/shared_bodies.hpp"

namespace strew::s3 {
namespace {

/// A small object comes whole with its lookup, and has no handle. Storing it again keeps no pack of others alive.
bool lies_as_wanted(const request& asked, const copy_source& source, std::string_view policy) {
  const auto wanted = policy.empty() ? asked.bucket.policy_name(asked.bucket.entry->policy) : policy;
  return source.opened.held.id() != 0 && family_of(*source.bucket.entry) == family_of(*asked.bucket.entry) &&
         !wanted.empty() && wanted == source.bucket.policy_name(source.opened.object.policy);
}

/// The source's own part with just those bytes, or all of an object that has none.
std::optional<part> part_with(const opened_object& source, byte_range range) {
  const object& whole = source.object;
  if (source.parts.empty() && range.length == whole.size) {
    return part{.size = whole.size, .etag = whole.etag, .attributes = whole.attributes};
  }
  uint64_t offset = 0;
  for (const part& one : source.parts) {
    if (offset == range.offset && one.size == range.length) return one;
    offset += one.size;
  }
  return std::nullopt;
}

task<> take_digests(request& asked, copy_source& source, byte_range range, const checksum_algorithm* algorithm,
                    stored_body& body) {
  auto& loop = asked.loop;
  CO_TRY(source.reader, object_reader::open(loop.self, asked.budget(), source.opened, source.cipher, range));
  CO_TRY(auto digests, body_digests::expect({}, algorithm));
  for (bool more = true; more;) {
    CO_TRY(const auto chunks, co_await source.reader->next());
    for (const buffer& chunk : chunks) {
      digests.add_to_checksum(chunk.view());
      CO_TRY(digests.running_md5(), co_await loop.hasher.add(loop.self, digests.running_md5(), chunk));
    }
    more = !chunks.empty();
  }
  CO_OK(digests.finish(fields()));
  body.etag = source.cipher.stored_etag(digests.md5());
  body.sum = digests.sum();
  co_return done{};
}

}  // namespace

result<std::optional<stored_body>> share_object(const request& asked, const copy_source& source, draft& made) {
  if (!lies_as_wanted(asked, source, made.policy) || !source.cipher.stands_for(made.cipher, asked.master()))
    return std::nullopt;
  const object& original = source.opened.object;
  stored_body body{.size = original.size, .etag = original.etag, .source = source.opened.held.id()};
  TRY(body.sum, source.cipher.stored_checksum(original.attributes));
  if (const auto* name = asked.http.headers.find("x-amz-checksum-algorithm")) {
    TRY(const auto* algorithm, find_checksum_algorithm(*name));
    if (!body.sum || body.sum->algorithm != algorithm || body.sum->composite) return std::nullopt;
  }
  for (const auto name : {attribute_name::checksum, attribute_name::salt}) {
    set_attribute(body.about, name, attribute_of(original.attributes, name));
  }
  made.cipher = source.cipher;
  set_attribute(made.value.attributes, attribute_name::envelope, made.cipher.envelope());
  return body;
}

task<std::optional<stored_body>> share_part(request& asked, copy_source& source, byte_range range,
                                            const part_terms& terms) {
  // An upload has a data key of its own.
  if (source.cipher || terms.cipher || range.length == 0 || !lies_as_wanted(asked, source, terms.policy))
    co_return std::nullopt;
  stored_body body{.size = range.length, .source = source.opened.held.id(), .source_offset = range.offset};
  const auto same = part_with(source.opened, range);
  if (same && terms.algorithm != nullptr) {
    CO_TRY(body.sum, source.cipher.stored_checksum(same->attributes));
  }
  if (same && (body.sum ? body.sum->algorithm : nullptr) == terms.algorithm) {
    body.etag = same->etag;
  } else {
    CO_OK(co_await take_digests(asked, source, range, terms.algorithm, body));
  }
  terms.cipher.store_checksum(body.about, body.sum);
  co_return body;
}

}  // namespace strew::s3
