#include "storage/bucket/lookup.hpp"

#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

error bad_version_id() {
  return fail(errc::invalid, "that is not a version ID");
}

/// Fills one page of a listing.
class lister {
public:
  lister(const bucket_view& view, list_query query)
      : query_(std::move(query)), limit_(std::min(query_.limit, max_listed)), keys_(view), older_(view) {}

  task<listing> run() {
    if (limit_ == 0) co_return listing();
    const auto scope = tree_prefix(query_.prefix);
    keys_.read_ahead([this](std::string_view first_key, size_t distance) { return expects(first_key, distance); });
    for (auto* cursor : {&keys_, &older_}) cursor->pass_over_lost([](std::string_view, std::string_view) {});
    CO_OK(co_await keys_.seek(std::max(scope, start())));
    while (keys_.within(scope) && !page_.truncated) {
      auto key = user_key_of(keys_.key());
      CO_TRY(auto value, decode<object>(keys_.value()));
      const auto rolled_up = common_prefix(key);
      if (query_.kind == list_kind::objects && value.delete_marker) {
        CO_OK(co_await keys_.next());
      } else if (!rolled_up.empty()) {
        if (make_room(rolled_up, "")) page_.prefixes.push_back(rolled_up);
        CO_OK(co_await keys_.seek(past_prefix(tree_prefix(rolled_up))));
      } else {
        CO_OK(co_await add_key(std::move(key), std::move(value)));
        CO_OK(co_await keys_.next());
      }
    }
    if (!page_.truncated) page_.next_key = page_.next_id = "";
    co_return std::move(page_);
  }

private:
  std::string tree_prefix(std::string_view start) const {
    return query_.kind == list_kind::uploads ? uploads_from(start) : latest_key(start);
  }

  std::string common_prefix(const std::string& key) const {
    if (query_.delimiter.empty() || !key.starts_with(query_.prefix)) return "";
    const size_t at = key.find(query_.delimiter, query_.prefix.size());
    return at == std::string::npos ? "" : key.substr(0, at + query_.delimiter.size());
  }

  /// The first tree key that can be on the page.
  std::string start() const {
    const auto& after = query_.after_key;
    if (after.empty()) return "";
    // A common prefix sorts before the keys in it, so a marker within one is past it.
    if (const auto rolled_up = common_prefix(after); !rolled_up.empty()) return past_prefix(tree_prefix(rolled_up));
    if (query_.kind == list_kind::uploads) {
      return upload_key(after, parse_hex_id(query_.after_id).value_or(UINT64_MAX)) + '\0';
    }
    const bool within_key = query_.kind == list_kind::versions && !query_.after_id.empty();
    return within_key ? latest_key(after) : latest_key(after) + '\0';
  }

  size_t listed() const { return page_.entries.size() + page_.prefixes.size(); }

  /// A leaf that begins within a common prefix may be skipped whole, so it is read only when the listing gets there.
  bool expects(std::string_view first_key, size_t distance) const {
    return listed() + distance <= limit_ && first_key.starts_with(tree_prefix(query_.prefix)) &&
           common_prefix(user_key_of(first_key)).empty();
  }

  bool make_room(const std::string& key, const std::string& id) {
    page_.truncated = listed() >= limit_;
    if (page_.truncated) return false;
    page_.next_key = key;
    page_.next_id = id;
    return true;
  }

  void add(const std::string& key, object value, bool latest) {
    auto id = query_.kind == list_kind::uploads ? hex_id(value.serial) : version_id_of(value);
    value.body = {.size = value.body.size};
    if (make_room(key, id)) page_.entries.push_back({key, std::move(id), latest, std::move(value)});
  }

  task<> add_key(std::string key, object latest) {
    const bool with_older = query_.kind == list_kind::versions && latest.has_older;
    uint64_t below = UINT64_MAX;
    if (query_.kind == list_kind::versions && key == query_.after_key && !query_.after_id.empty()) {
      if (query_.after_id != "null") {
        const auto serial = parse_hex_id(query_.after_id);
        if (!serial) co_return bad_version_id();
        below = *serial;
      } else if (!latest.versioned || latest.older_null != 0) {
        below = latest.versioned ? latest.older_null : latest.serial;
      }  // else it has been removed, and repeating newer versions is better than skipping older ones
    }
    if (latest.serial < below) add(key, std::move(latest), true);
    if (!with_older) co_return done{};
    const auto scope = older_prefix(key);
    CO_OK(co_await older_.seek(older_key(key, below) + '\0'));
    while (older_.within(scope) && !page_.truncated) {
      CO_TRY(auto value, decode<object>(older_.value()));
      add(key, std::move(value), false);
      CO_OK(co_await older_.next());
    }
    co_return done{};
  }

  list_query query_;
  size_t limit_;
  view_cursor keys_;
  view_cursor older_;
  listing page_;
};

}  // namespace

task<found_version> find_version(bucket_view view, std::string key, std::string version) {
  const auto serial = parse_hex_id(version);
  if (!serial && !version.empty() && version != "null") co_return bad_version_id();
  found_version found;
  CO_TRY(found.latest, co_await view.load<object>(latest_key(key)));
  if (!found.latest) co_return found;
  found.is_latest = version.empty() || version == version_id_of(*found.latest);
  if (found.is_latest) {
    found.wanted = found.latest;
  } else if (found.latest->has_older) {
    CO_TRY(found.wanted, co_await view.load<object>(older_key(key, serial.value_or(found.latest->older_null))));
    if (found.wanted && version_id_of(*found.wanted) != version) found.wanted.reset();
  }
  co_return found;
}

error no_such_object(std::string_view version) {
  if (version.empty()) return fail(errc::no_such_key, "the key does not exist");
  return fail(errc::no_such_version, "the version does not exist");
}

task<object> find_upload(bucket_view view, std::string key, std::string upload) {
  CO_TRY(auto found, co_await view.load<object>(upload_key(key, parse_hex_id(upload).value_or(0))));
  if (!found) co_return fail(errc::no_such_upload, "the upload does not exist; it may have been completed or aborted");
  co_return std::move(*found);
}

task<std::vector<part>> parts_of(bucket_view view, uint64_t upload, uint32_t after, size_t limit) {
  std::vector<part> parts;
  view_cursor cursor(std::move(view));
  CO_OK(co_await cursor.seek(part_key(upload, after) + '\0'));
  for (const auto scope = parts_prefix(upload); cursor.within(scope) && parts.size() < limit;) {
    CO_TRY(auto one, decode<part>(cursor.value()));
    parts.push_back(std::move(one));
    CO_OK(co_await cursor.next());
  }
  co_return parts;
}

task<listing> list_page(bucket_view view, list_query query) {
  lister page(view, std::move(query));
  co_return co_await page.run();
}

}  // namespace strew
