#include "actors/gateway/courier/source_object.hpp"

#include <algorithm>

#include "actors/gateway/http/text.hpp"
#include "codec/digest.hpp"

namespace strew::s3 {
namespace {

/// Under a low limit, what has been read ahead lasts longer than an idle handle does.
constexpr duration touch_handle_every = 1min;

error local_failure(const error& failure) {
  const bool own = failure.code == errc::lost || failure.code == errc::unreadable || failure.code == errc::corrupt ||
                   failure.code == errc::newer_format;
  return fail(own ? errc::denied : errc::io, "it cannot be read here: " + failure.message);
}

std::string md5_in(std::string_view etag) {
  auto bytes = from_hex(etag).value_or("");
  return bytes.size() == hash_bytes(hash_kind::md5) ? bytes : "";
}

}  // namespace

struct source_object::reading {
  byte_range range;
  size_t step_bytes = 0;
  std::unique_ptr<object_reader> reader{};
  std::vector<buffer> unread{};  ///< Last first.
};

source_object::source_object(courier_context& context, open_object::reply found)
    : context_(context), found_{std::move(found)}, used_(context.self.now()) {
  found_.held = client_handle(context.self, found_.handle);
}

task<std::unique_ptr<source_object>> source_object::open(courier_context& context, bucket_id bucket, std::string key) {
  open_object request{.bucket = {bucket}, .key = std::move(key), .with_body = true};
  auto found = co_await ask_client(context.self, std::move(request));
  if (found.is(errc::no_such_key) || (found && found->object.delete_marker)) co_return nullptr;
  if (!found) co_return local_failure(found.error());
  std::unique_ptr<source_object> made(new source_object(context, std::move(*found)));
  CO_OK(made->unlock());
  co_return made;
}

result<> source_object::unlock() {
  if (object_cipher::needs_customer_key(value()))
    return fail(errc::denied, "it is encrypted with a customer's key (SSE-C), which the store does not have");
  master_key master;
  if (!attribute_of(value().attributes, attribute_name::envelope).empty()) master = context_.master();
  auto cipher = object_cipher::unlock(value(), {}, customer_key_headers, master);
  if (!cipher) return fail(errc::denied, cipher.error().message);
  cipher_ = std::move(*cipher);
  etag_ = shown_etag(value().etag, master);

  uint64_t offset = 0;
  const auto add = [&](uint64_t size, std::string md5) {
    stretches_.push_back({{offset, size}, std::move(md5)});
    offset += size;
  };
  for (const part& one : found_.parts) add(one.size, md5_in(shown_etag(one.etag, master)));
  if (!goes_in_parts()) add(value().size, md5_in(etag_));
  const uint64_t step = std::max(cut_part_bytes, (value().size / limits::parts) + 1);
  while (offset < value().size) add(std::min(step, value().size - offset), "");
  return done{};
}

fields source_object::headers() const {
  fields kept;
  for (const attribute& one : value().attributes) {
    if (is_kept_header(one.name)) kept.merge(one.name, one.value);
  }
  if (!kept.has("content-type")) kept.add("content-type", "binary/octet-stream");
  return kept;
}

task<std::string> source_object::md5_of(stretch wanted) {
  if (!wanted.md5.empty()) co_return wanted.md5;
  hasher sum(hash_kind::md5);
  reading state{wanted.range, SIZE_MAX};
  for (uint64_t left = wanted.range.length; left > 0;) {
    CO_TRY(const auto bytes, co_await next_of(state));
    sum.add(bytes.view());
    left -= bytes.size();
  }
  co_return sum.finish();
}

body_source source_object::stream(byte_range range, size_t step_bytes) {
  return [this, state = std::make_shared<reading>(reading{range, step_bytes})] { return next_of(*state); };
}

task<buffer> source_object::next_of(reading& state) {
  auto& self = context_.self;
  if (!state.reader) {
    auto reader = object_reader::borrow(self, context_.budget, found_, cipher_, state.range);
    if (!reader) co_return local_failure(reader.error());
    state.reader = std::move(*reader);
  }
  if (found_.held.id() != 0 && self.now() - used_ >= touch_handle_every) {
    used_ = self.now();
    self.tell(self.node().client(found_.held.id()), read_bytes{found_.held.id()});
  }
  while (state.unread.empty() || state.unread.back().empty()) {
    if (!state.unread.empty()) {
      state.unread.pop_back();
      continue;
    }
    auto chunks = co_await state.reader->next();
    if (!chunks) co_return local_failure(chunks.error());
    if (chunks->empty()) co_return fail(errc::denied, "its stored bytes end early");
    state.unread.assign(chunks->rbegin(), chunks->rend());
  }
  auto bytes = state.unread.back().part(0, state.step_bytes);
  state.unread.back() = state.unread.back().part(bytes.size());
  co_return bytes;
}

}  // namespace strew::s3
