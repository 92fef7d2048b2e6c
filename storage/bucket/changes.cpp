#include "storage/bucket/changes.hpp"

#include <algorithm>

#include "codec/checksum.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/bucket/sharing.hpp"

namespace strew {
namespace {

/// An object's attributes can be added to one change at a time, so they need a bound of their own.
constexpr size_t max_attribute_bytes = size_t{128} << 10U;

error lock_forbids() {
  return fail(errc::retained, "object lock protects this version");
}

bool any_matches(const std::vector<std::string>& etags, const object& version) {
  return std::ranges::any_of(etags, [&](const auto& etag) { return etag == "*" || etag == version.etag; });
}

result<> check_condition(const condition& wanted, const std::optional<object>& version) {
  const auto failed = [] {
    return fail(errc::precondition_failed, "the object is not as the request's condition says");
  };
  if (wanted.serial != 0 && (!version || version->serial != wanted.serial)) return failed();
  if (wanted.attributes_hash != 0 && (!version || hash_of(version->attributes) != wanted.attributes_hash))
    return failed();
  if (!version || version->delete_marker) {
    if (!wanted.etags.empty()) return no_such_object("");
    return done{};
  }
  if (wanted.absent || any_matches(wanted.not_etags, *version) ||
      (!wanted.etags.empty() && !any_matches(wanted.etags, *version)) ||
      (wanted.has_size && wanted.size != version->size) ||
      (wanted.modified_second != 0 && wanted.modified_second != version->modified / wall_second)) {
    return failed();
  }
  return done{};
}

/// Of two who remove an object on condition that it is what they saw, only one may succeed.
result<> check_present(const condition& wanted, const std::optional<object>& version, const std::string& id) {
  if (!wanted.present) return done{};
  if (!version) return no_such_object(id);
  if (version->delete_marker) return fail(errc::precondition_failed, "the object has been deleted already");
  return done{};
}

/// Retention may be lengthened; anything else, a change of mode too, takes a bypass, which compliance mode does not
/// allow.
result<> change_retention(object_lock& lock, const object_lock& wanted, wall_time now, bool bypass_governance) {
  const bool active = lock.mode != retention::none && lock.until > now;
  const bool eased = wanted.until < lock.until || wanted.mode != lock.mode;
  if (active && eased && (lock.mode == retention::compliance || !bypass_governance)) return lock_forbids();
  lock.mode = wanted.mode;
  lock.until = wanted.until;
  return done{};
}

result<> merge_attributes(std::vector<attribute>& attributes, const std::vector<attribute>& changed) {
  for (const auto& one : changed) {
    std::erase_if(attributes, [&](const attribute& old) { return old.name == one.name; });
    if (!one.value.empty()) attributes.push_back(one);
  }
  size_t bytes = 0;
  for (const auto& one : attributes) bytes += one.name.size() + one.value.size();
  if (bytes > max_attribute_bytes) return fail(errc::invalid, "an object's attributes are limited to 128 KiB");
  return done{};
}

/// One change, worked out against a view. It reads all that it needs before it edits the same key.
class evaluation {
public:
  evaluation(bucket_view view, const usage& before, change request, const change_rules& rules)
      : view_(std::move(view)), request_(std::move(request)), rules_(rules), before_(before), effect_{.usage = before} {
    view_.wary = !replaces_blindly();
  }

  task<change_effect> run() {
    if (request_.key.empty() || request_.key.size() > max_key_bytes) {
      co_return fail(errc::invalid, "a key has 1 to 1,024 bytes");
    }
    CO_OK(co_await by_kind());
    if (rules_.quota_bytes != 0 && effect_.usage.bytes > std::max(before_.bytes, rules_.quota_bytes)) {
      co_return fail(errc::over_quota, "the bucket's quota is used up; delete objects or raise it");
    }
    for (const auto& one : effect_.edits) {
      if (one.value.size() > max_tree_value_bytes)
        co_return fail(errc::invalid, "the object's description is too large");
    }
    if (!effect_.edits.empty()) describe(effect_.edits.back());
    if (request_.shared_as_of && effect_.garbage == 0) effect_.only_grows_index = true;
    co_return std::move(effect_);
  }

private:
  void describe(edit& last) const {
    last.action = action();
    if (last.action == edit_action::none) return;
    last.via = request_.via;
    if (request_.kind == change_kind::remove) last.removed_version = request_.version;
  }

  edit_action action() const {
    if (request_.restoring) return edit_action::restored;
    switch (request_.kind) {
      case change_kind::put:
      case change_kind::complete_upload:
        return edit_action::written;
      case change_kind::remove:
        return edit_action::deleted;
      case change_kind::begin_upload:
      case change_kind::put_part:
      case change_kind::abort_upload:
        return edit_action::none;
      default:
        return edit_action::amended;
    }
  }

  task<> by_kind() {
    switch (request_.kind) {
      case change_kind::put:
        return put();
      case change_kind::remove:
        return remove();
      case change_kind::begin_upload:
        return begin_upload();
      case change_kind::put_part:
        return put_part();
      case change_kind::complete_upload:
      case change_kind::abort_upload:
        return end_upload();
      default:
        return amend();
    }
  }

  template <class T>
  void set(std::string key, const T& value) {
    effect_.edits.push_back({.key = std::move(key), .value = encode(value, packing::packed)});
  }

  void erase(std::string key) { effect_.edits.push_back({.key = std::move(key)}); }

  void count_in(uint64_t bytes) {
    ++effect_.usage.objects;
    effect_.usage.bytes += bytes;
  }

  void count_out(uint64_t bytes, bool garbage) {
    --effect_.usage.objects;
    effect_.usage.bytes -= bytes;
    if (garbage) effect_.garbage += bytes;
  }

  result<> discard(const object& version) {
    if (is_locked(version, rules_.locks_end, request_.bypass_governance)) return lock_forbids();
    if (!version.delete_marker) count_out(version.size, true);
    return done{};
  }

  /// Reclaiming may already have taken what a write from before its horizon stored.
  result<> check_horizon(const std::vector<piece>& pieces) const {
    const auto spared = [&](const piece& one) {
      return one.blob.name.stamp >= rules_.horizon ||
             std::ranges::binary_search(rules_.open_writes, one.blob.name.stamp);
    };
    if (std::ranges::all_of(pieces, spared)) return done{};
    return fail(errc::expired, "the upload was cut off from the cluster for too long; send it again");
  }

  /// The same for the bytes of a put or a part, which may be shared instead.
  result<> check_bytes(const std::vector<piece>& pieces) const {
    if (!request_.shared_as_of) return check_horizon(pieces);
    if (may_share(*request_.shared_as_of, rules_.round)) return done{};
    return fail(errc::expired, "space was being reclaimed while the object was copied; try again");
  }

  /// What was lost with a part of the index can be overwritten or deleted, though nothing can be asked about it. But
  /// not where versions are kept: the new one would hide them for good, locked or not, should they come back.
  bool replaces_blindly() const {
    const bool amends = request_.kind == change_kind::set_attributes || request_.kind == change_kind::set_retention ||
                        request_.kind == change_kind::set_legal_hold;
    return !amends && rules_.versioning == versioning::off && request_.version.empty() &&
           request_.condition == condition();
  }

  task<std::optional<object>> latest_to_replace() {
    auto latest = co_await view_.load<object>(latest_key(request_.key));
    if (latest.is(errc::lost) && replaces_blindly()) co_return std::nullopt;
    co_return latest;
  }

  task<> put() {
    CO_OK(check_bytes(direct_pieces(request_.object.body)));
    CO_TRY(auto latest, co_await latest_to_replace());
    CO_OK(check_condition(request_.condition, latest));
    if (const uint64_t promised = request_.promised_serial; promised != 0) {
      if (rules_.versioning != versioning::enabled || promised >= rules_.serial ||
          (latest && latest->serial >= promised)) {
        co_return fail(errc::conflict, "the key was written to while this took long; try again");
      }
      rules_.serial = promised;
    }
    request_.object.delete_marker = false;
    count_in(request_.object.size);
    co_return co_await add_version(std::move(request_.object), std::move(latest));
  }

  /// Without versioning enabled, the new version is the key's one "null" version, and replaces the old one.
  task<> add_version(object next, std::optional<object> latest) {
    next.serial = rules_.serial;
    next.modified = rules_.now;
    next.versioned = rules_.versioning == versioning::enabled;
    next.has_older = latest && latest->has_older;
    next.older_null = latest ? latest->older_null : 0;
    if (!next.versioned && next.older_null != 0) {
      auto key = older_key(request_.key, std::exchange(next.older_null, 0));
      CO_TRY(const auto replaced, co_await view_.load<object>(key));
      if (replaced) CO_OK(discard(*replaced));
      erase(std::move(key));
    }
    if (latest && !latest->versioned && !next.versioned) {
      CO_OK(discard(*latest));
    } else if (latest) {
      next.has_older = true;
      if (!latest->versioned) next.older_null = latest->serial;
      set(older_key(request_.key, latest->serial), *latest);
    }
    set(latest_key(request_.key), next);
    effect_.outcome = {version_id_of(next), next.delete_marker, next.modified};
    effect_.only_grows_index = next.delete_marker && effect_.garbage == 0;
    co_return done{};
  }

  task<> remove() {
    auto looked_up = co_await find_version(view_, request_.key, request_.version);
    if (looked_up.is(errc::lost) && replaces_blindly()) {
      erase(latest_key(request_.key));
      looked_up = found_version();
    } else if (replaces_blindly() && looked_up && !looked_up->wanted && !view_.recent->gaps.empty()) {
      erase(latest_key(request_.key));  // a lost change may have made it
    }
    CO_TRY(auto found, std::move(looked_up));
    effect_.outcome.version = request_.version;
    if (!found.wanted && request_.condition.serial != 0) co_return done{};
    if (found.is_latest && request_.condition.not_latest)
      co_return fail(errc::precondition_failed, "the version is the latest");
    CO_OK(check_present(request_.condition, found.wanted, request_.version));
    if (auto held = check_condition(request_.condition, found.wanted); held.is(errc::precondition_failed))
      co_return held;
    if (request_.version.empty() && rules_.versioning != versioning::off) {
      object marker{.owner = request_.object.owner, .delete_marker = true};
      co_return co_await add_version(std::move(marker), std::move(found.latest));
    }
    if (!found.wanted || !found.latest) co_return done{};
    CO_OK(discard(*found.wanted));
    effect_.outcome = {version_id_of(*found.wanted), found.wanted->delete_marker, found.wanted->modified};
    if (found.is_latest) co_return co_await promote_next(*found.latest);
    erase(older_key(request_.key, found.wanted->serial));
    if (!found.wanted->versioned) {
      found.latest->older_null = 0;
      set(latest_key(request_.key), *found.latest);
    }
    co_return done{};
  }

  task<> promote_next(const object& removed) {
    view_cursor older(view_);
    if (removed.has_older) CO_OK(co_await older.seek(older_prefix(request_.key)));
    if (!older.within(older_prefix(request_.key))) {
      erase(latest_key(request_.key));
      co_return done{};
    }
    CO_TRY(auto next, decode<object>(older.value()));
    erase(older.key());
    next.has_older = true;
    next.older_null = next.versioned ? removed.older_null : 0;
    set(latest_key(request_.key), next);
    co_return done{};
  }

  task<> amend() {
    CO_TRY(auto found, co_await find_version(view_, request_.key, request_.version));
    if (!found.wanted || found.wanted->delete_marker) co_return no_such_object(request_.version);
    CO_OK(check_condition(request_.condition, found.wanted));
    auto& version = *found.wanted;
    if (request_.kind == change_kind::set_attributes) {
      CO_OK(merge_attributes(version.attributes, request_.object.attributes));
      effect_.only_grows_index = true;
    } else {
      const auto wanted = request_.object.lock.value_or(object_lock());
      auto lock = version.lock.value_or(object_lock());
      if (request_.kind == change_kind::set_legal_hold) {
        lock.legal_hold = wanted.legal_hold;
      } else {
        CO_OK(change_retention(lock, wanted, rules_.locks_end, request_.bypass_governance));
      }
      version.lock = lock;
    }
    set(found.is_latest ? latest_key(request_.key) : older_key(request_.key, version.serial), version);
    effect_.outcome = {version_id_of(version), false, version.modified};
    co_return done{};
  }

  task<> begin_upload() {
    request_.object.serial = rules_.serial;
    request_.object.modified = rules_.now;
    request_.object.body = {};
    set(upload_key(request_.key, rules_.serial), request_.object);
    effect_.only_grows_index = true;
    effect_.outcome = {hex_id(rules_.serial), false, rules_.now};
    co_return done{};
  }

  task<> put_part() {
    if (request_.parts.size() != 1 || request_.parts[0].number < 1 || request_.parts[0].number > max_parts) {
      co_return fail(errc::invalid, "a part's number is from 1 to 10,000");
    }
    auto& next = request_.parts[0];
    CO_TRY(const auto upload, co_await find_upload(view_, request_.key, request_.upload));
    CO_OK(check_bytes(next.pieces));
    auto key = part_key(upload.serial, next.number);
    CO_TRY(const auto replaced, co_await view_.load<part>(key));
    if (replaced) count_out(replaced->size, true);
    count_in(next.size);
    next.id = rules_.serial;
    next.modified = rules_.now;
    set(std::move(key), next);
    effect_.outcome = {request_.upload, false, rules_.now};
    co_return done{};
  }

  task<> end_upload() {
    CO_TRY(const auto upload, co_await find_upload(view_, request_.key, request_.upload));
    CO_TRY(const auto stored, co_await parts_of(view_, upload.serial, 0, max_parts));
    const bool completing = request_.kind == change_kind::complete_upload;
    auto listed = request_.parts.begin();
    for (const auto& one : stored) {
      const bool kept = completing && listed != request_.parts.end() && listed->id == one.id;
      if (kept) ++listed;
      count_out(one.size, !kept);
      erase(part_key(upload.serial, one.number));
    }
    erase(upload_key(request_.key, upload.serial));
    if (!completing) co_return done{};
    if (listed != request_.parts.end()) co_return fail(errc::invalid_part, "a part is missing, or was uploaded again");
    CO_OK(check_horizon(request_.object.body.manifest));  // the parts have been in the bucket all along
    CO_TRY(auto latest, co_await latest_to_replace());
    CO_OK(check_condition(request_.condition, latest));
    request_.object.delete_marker = false;
    request_.object.policy = upload.policy;
    count_in(request_.object.size);
    co_return co_await add_version(std::move(request_.object), std::move(latest));
  }

  bucket_view view_;
  change request_;
  change_rules rules_;
  usage before_;
  change_effect effect_;
};

}  // namespace

task<change_effect> evaluate(bucket_view view, usage before, change request, change_rules rules) {
  evaluation work(std::move(view), before, std::move(request), rules);
  co_return co_await work.run();
}

bool is_refusal(errc code) {
  return code == errc::invalid || code == errc::full || code == errc::not_empty || code == errc::expired ||
         code == errc::no_such_key || code == errc::no_such_version || code == errc::no_such_upload ||
         code == errc::invalid_part || code == errc::precondition_failed || code == errc::not_found ||
         code == errc::exists || code == errc::retained || code == errc::over_quota;
}

uint64_t hash_of(const std::vector<attribute>& attributes) {
  uint64_t hash = 0;
  for (const auto& one : attributes) hash += mix(hash64(one.name) + mix(hash64(one.value) + one.value.size()));
  return hash | 1U;
}

bool is_locked(const object& version, wall_time now, bool bypass_governance) {
  if (!version.lock) return false;
  const auto& lock = *version.lock;
  const bool binding = lock.mode == retention::compliance || (lock.mode == retention::governance && !bypass_governance);
  return lock.legal_hold || (binding && lock.until > now);
}

const std::vector<piece>& direct_pieces(const body& stored) {
  return stored.layout ? stored.layout->pieces : stored.manifest;
}

}  // namespace strew
