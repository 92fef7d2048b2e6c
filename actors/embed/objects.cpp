// Whole objects, and what streams share with them.

#include "actors/gateway/handlers/objects.hpp"

#include "actors/embed/operations.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/master_rotation.hpp"

namespace strew {
namespace {

class string_source final : public s3::byte_source {
public:
  explicit string_source(std::string_view bytes) : rest_(bytes) {}

  task<size_t> read(std::span<char> into) override {
    const size_t count = rest_.copy(into.data(), into.size());
    rest_.remove_prefix(count);
    co_return count;
  }

private:
  std::string_view rest_;
};

result<s3::attributes> attributes_from(const std::map<std::string, std::string>& headers) {
  fields given;
  for (const auto& [name, value] : headers) {
    if (!is_header_name(name) || !s3::is_kept_header(lower_case(name)) || !is_header_value(value)) {
      return fail(errc::invalid, fmt::format("the header \"{}\" cannot be kept with an object; use a content header or "
                                             "x-amz-meta-NAME, with a value of one line",
                                             name));
    }
    given.merge(lower_case(name), value);
  }
  s3::attributes kept;
  TRY_OK(s3::keep_headers(given, kept));
  return kept;
}

}  // namespace

api::object_info embedded_operations::info_of(std::string key, const object& value, const s3::bucket_view& bucket) {
  api::object_info info{std::move(key), value.size, s3::shown_etag(value.etag, *bucket.master)};
  info.modified += std::chrono::microseconds(value.modified);
  for (const auto& one : value.attributes) {
    if (s3::is_kept_header(one.name)) info.headers[one.name] = one.value;
  }
  return info;
}

condition embedded_operations::condition_of(const api::condition& wanted, const s3::bucket_view& bucket) {
  condition made{.absent = wanted.absent};
  if (!wanted.etag.empty()) made.etags = s3::stored_etags({std::string(unquoted(wanted.etag))}, *bucket.master);
  return made;
}

task<api::object_info> embedded_operations::write(api::begin_put target, s3::byte_source& source, uint64_t most_bytes) {
  if (target.key.empty()) co_return fail(errc::invalid, "an object needs a key");
  CO_OK(s3::check_key(target.key));
  CO_OK(co_await changeable(target.bucket));
  CO_TRY(const auto bucket, co_await names_.find_bucket(target.bucket));
  CO_TRY(const auto cipher, s3::object_cipher::choose({}, bucket.config->encryption.by_default, *bucket.master));
  if (cipher) CO_OK(co_await s3::confirm_master_key(*this, *bucket.master));
  object value{.owner = bucket.entry->owner};
  CO_TRY(value.attributes, attributes_from(target.headers));
  s3::set_attribute(value.attributes, s3::attribute_name::envelope, cipher.envelope());

  const s3::body_plan plan{bucket.ref.id, "", most_bytes, cipher};
  CO_TRY(auto digests, s3::body_digests::expect({}));
  CO_TRY(auto body, co_await s3::store_body(*this, budget_, hasher_, source, std::move(digests), plan));
  value.size = body.size;
  value.etag = body.etag;
  value.attributes.insert(value.attributes.end(), body.about.begin(), body.about.end());
  if (const auto& rule = bucket.config->retention; rule.mode != retention::none) {
    value.lock = object_lock{rule.mode, rule.until(wall())};
  }
  const change put{
      .kind = change_kind::put, .key = target.key, .object = value, .condition = condition_of(target.only_if, bucket)};
  apply_change message{bucket.ref, put, body.handle.id(), std::move(body.bytes), "", embedded_author};
  CO_TRY(const auto reply, co_await ask_client(*this, std::move(message)));
  body.handle.release();
  value.modified = reply.outcome.modified;
  co_return info_of(std::move(target.key), value, bucket);
}

task<embedded_operations::opened_range> embedded_operations::open(api::begin_get wanted) {
  CO_TRY(const auto bucket, co_await names_.find_bucket(wanted.bucket));
  const open_object message{.bucket = bucket.ref, .key = wanted.key, .with_body = true};
  CO_TRY(auto reply, co_await ask_client(*this, message));
  client_handle held(*this, reply.handle);
  s3::opened_object found{std::move(reply), std::move(held)};
  const auto& value = found.object;
  if (value.delete_marker) co_return fail(errc::no_such_key, fmt::format("there is no object {}", wanted.key));
  CO_TRY(const auto cipher, s3::object_cipher::unlock(value, {}, s3::customer_key_headers, *bucket.master));
  const uint64_t offset = std::min(wanted.offset, value.size);
  const s3::byte_range range{offset, std::min(wanted.length, value.size - offset)};
  CO_TRY(auto reader, s3::object_reader::open(*this, budget_, found, cipher, range));
  co_return opened_range{info_of(std::move(wanted.key), value, bucket), range.length, std::move(reader)};
}

task<api::object_info> embedded_operations::run(api::put request) {
  string_source source(request.bytes);
  api::begin_put target{request.bucket, request.key, request.headers, request.only_if};
  co_return co_await write(std::move(target), source, request.bytes.size());
}

task<api::object> embedded_operations::run(api::get request) {
  api::begin_get wanted{request.bucket, request.key, request.offset, request.length};
  CO_TRY(auto opened, co_await open(std::move(wanted)));
  if (opened.length > api::get::max_bytes) {
    co_return fail(errc::invalid,
                   fmt::format("{} is more than 256 MiB; ask for a range, or use begin_get", request.key));
  }
  api::object whole{std::move(opened.info)};
  whole.bytes.reserve(opened.length);
  for (bool more = true; more;) {
    CO_TRY(const auto chunks, co_await opened.reader->next());
    for (const auto& chunk : chunks) whole.bytes += chunk.view();
    more = !chunks.empty();
  }
  co_return whole;
}

task<api::ok> embedded_operations::run(api::remove request) {
  if (request.key.empty()) co_return fail(errc::invalid, "an object needs a key");
  CO_OK(s3::check_key(request.key));
  CO_TRY(const auto bucket, co_await names_.find_bucket(request.bucket));
  apply_change message{.change = {.kind = change_kind::remove,
                                  .key = request.key,
                                  .object = {.owner = std::string(s3::root_user)},
                                  .condition = condition_of({.etag = request.only_if_etag}, bucket)},
                       .by = embedded_author};
  CO_TRY(message.bucket.id, co_await changeable(request.bucket));
  CO_OK(co_await ask_client(*this, std::move(message)));
  co_return api::ok{};
}

task<api::listing> embedded_operations::run(api::list request) {
  if (request.limit == 0 || request.limit > limits::page_entries) {
    co_return fail(errc::invalid, "a listing's limit must be from 1 to 1,000");
  }
  CO_TRY(const auto bucket, co_await names_.find_bucket(request.bucket));
  const list_bucket message{
      bucket.ref,
      {.prefix = request.prefix, .delimiter = request.delimiter, .after_key = request.after, .limit = request.limit}};
  CO_TRY(auto reply, co_await ask_client(*this, message));
  api::listing page{.prefixes = std::move(reply.listing.prefixes)};
  for (auto& entry : reply.listing.entries) page.objects.push_back(info_of(std::move(entry.key), entry.object, bucket));
  if (reply.listing.truncated) page.next = reply.listing.next_key;
  co_return page;
}

}  // namespace strew
