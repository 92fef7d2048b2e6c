#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3::handlers {
namespace {

/// Fetches one page of a listing, and writes what the four kinds of result have in common.
class page_writer {
public:
  page_writer(request& asked, std::string_view root) : asked_(asked), names_(asked.names()), out_(root) {}

  task<> fetch(list_kind kind, std::string_view after_key, std::string_view after_id) {
    const auto& query = asked_.http.query;
    const bool uploads = kind == list_kind::uploads;
    const auto* size_name = uploads ? "max-uploads" : "max-keys";
    CO_TRY(const uint32_t most, asked_.page_size(size_name, limits::page_entries));
    url_encoded_ = query.has("encoding-type");
    if (url_encoded_ && query.get("encoding-type") != "url")
      co_return invalid_argument("encoding-type", query.get("encoding-type"), "encoding-type must be url.");
    list_bucket message{asked_.bucket.ref,
                        {kind, std::string(query.get("prefix")), std::string(query.get("delimiter")),
                         std::string(after_key), std::string(after_id), std::max(most, 1U)}};
    for (const auto* text : {&message.query.prefix, &message.query.delimiter, &message.query.after_key}) {
      if (!url_encoded_ && !utf8_length(*text))
        co_return refuse("InvalidArgument", "A prefix, delimiter or marker is not UTF-8.");
    }
    CO_TRY(auto reply, co_await asked_.ask(std::move(message)));
    if (most > 0) page_ = std::move(reply.listing);

    out_.add(uploads ? "Bucket" : "Name", asked_.target.bucket);
    add_key("Prefix", query.get("prefix"));
    if (!query.get("delimiter").empty()) add_key("Delimiter", query.get("delimiter"));
    if (url_encoded_) out_.add("EncodingType", "url");
    out_.add_number(uploads ? "MaxUploads" : "MaxKeys", most).add_flag("IsTruncated", page_.truncated);
    co_return done{};
  }

  const listing& page() const { return page_; }
  xml_writer& out() { return out_; }

  void add_key(std::string_view name, std::string_view key) { out_.add(name, url_encoded_ ? encode_path(key) : key); }

  void add_user(std::string_view name, std::string_view user) { write_user(out_, name, user, names_); }

  void add_owner(const object& value) { add_user("Owner", asked_.config().access.owner_of(value.owner)); }

  void add_class_and_checksum(const object& value) {
    out_.add("StorageClass", asked_.bucket.storage_class(value));
    if (const auto sum = object_cipher().stored_checksum(value.attributes); sum && *sum) {
      out_.add("ChecksumAlgorithm", (*sum)->algorithm->name).add("ChecksumType", (*sum)->type());
    }
  }

  void add_version(const listed& entry, bool with_owner) {
    add_key("Key", entry.key);
    out_.add("LastModified", iso_date(whole_seconds(entry.object.modified)));
    if (with_owner) add_owner(entry.object);
    if (entry.object.delete_marker) return;
    out_.add("ETag", in_quotes(shown_etag(entry.object.etag, asked_.master()))).add_number("Size", entry.object.size);
    add_class_and_checksum(entry.object);
  }

  void add_contents(bool with_owner) {
    for (const auto& entry : page_.entries) {
      out_.open("Contents");
      add_version(entry, with_owner);
      out_.close();
    }
  }

  response finish() {
    for (const auto& prefix : page_.prefixes) {
      out_.open("CommonPrefixes");
      add_key("Prefix", prefix);
      out_.close();
    }
    return xml_response(out_.finish());
  }

private:
  request& asked_;
  user_names names_;
  xml_writer out_;
  listing page_;
  bool url_encoded_ = false;
};

}  // namespace

task<response> list_objects(request& asked) {
  const auto marker = asked.http.query.get("marker");
  page_writer writer(asked, "ListBucketResult");
  CO_OK(co_await writer.fetch(list_kind::objects, marker, ""));
  writer.add_key("Marker", marker);
  if (writer.page().truncated) writer.add_key("NextMarker", writer.page().next_key);
  writer.add_contents(true);
  co_return writer.finish();
}

task<response> list_objects_v2(request& asked) {
  const auto& query = asked.http.query;
  if (query.get("list-type") != "2") co_return refuse("InvalidArgument", "list-type must be 2.");
  auto after = from_hex(query.get("continuation-token"));
  if (!after) {
    co_return invalid_argument("continuation-token", query.get("continuation-token"),
                               "The continuation token is not one that this store gave out.");
  }
  if (after->empty()) after = query.get("start-after");
  page_writer writer(asked, "ListBucketResult");
  CO_OK(co_await writer.fetch(list_kind::objects, *after, ""));
  const auto& page = writer.page();
  writer.out().add_number("KeyCount", page.entries.size() + page.prefixes.size());
  if (query.has("continuation-token")) writer.out().add("ContinuationToken", query.get("continuation-token"));
  if (page.truncated) writer.out().add("NextContinuationToken", to_hex(page.next_key));
  if (query.has("start-after")) writer.add_key("StartAfter", query.get("start-after"));
  writer.add_contents(equal_ignoring_case(query.get("fetch-owner"), "true"));
  co_return writer.finish();
}

task<response> list_versions(request& asked) {
  const auto key = asked.http.query.get("key-marker");
  const auto version = asked.http.query.get("version-id-marker");
  if (key.empty() && !version.empty()) co_return refuse("InvalidArgument", "version-id-marker needs a key-marker.");
  page_writer writer(asked, "ListVersionsResult");
  CO_OK(co_await writer.fetch(list_kind::versions, key, version));
  const auto& page = writer.page();
  writer.add_key("KeyMarker", key);
  writer.out().add("VersionIdMarker", version);
  if (page.truncated) writer.add_key("NextKeyMarker", page.next_key);
  if (page.truncated) writer.out().add("NextVersionIdMarker", page.next_id);
  for (const auto& entry : page.entries) {
    writer.out().open(entry.object.delete_marker ? "DeleteMarker" : "Version");
    writer.add_version(entry, true);
    writer.out().add("VersionId", entry.id).add_flag("IsLatest", entry.latest).close();
  }
  co_return writer.finish();
}

task<response> list_uploads(request& asked) {
  const auto key = asked.http.query.get("key-marker");
  const auto upload = key.empty() ? "" : asked.http.query.get("upload-id-marker");
  page_writer writer(asked, "ListMultipartUploadsResult");
  CO_OK(co_await writer.fetch(list_kind::uploads, key, upload));
  const auto& page = writer.page();
  writer.add_key("KeyMarker", key);
  writer.out().add("UploadIdMarker", upload);
  if (page.truncated) writer.add_key("NextKeyMarker", page.next_key);
  if (page.truncated) writer.out().add("NextUploadIdMarker", page.next_id);
  for (const auto& entry : page.entries) {
    writer.out()
        .open("Upload")
        .add("UploadId", entry.id)
        .add("Initiated", iso_date(whole_seconds(entry.object.modified)));
    writer.add_key("Key", entry.key);
    writer.add_user("Initiator", attribute_of(entry.object.attributes, attribute_name::initiator));
    writer.add_owner(entry.object);
    writer.add_class_and_checksum(entry.object);
    writer.out().close();
  }
  co_return writer.finish();
}

}  // namespace strew::s3::handlers
