#include "actors/gateway/transfer/budget.hpp"

#include "actors/gateway/fault.hpp"
#include "storage/blob_store.hpp"

namespace strew::s3 {

lease& lease::operator=(lease&& other) noexcept {
  std::swap(pool_, other.pool_);
  std::swap(bytes_, other.bytes_);
  return *this;
}

lease::~lease() {
  if (bytes_ > 0) pool_->give(bytes_);
}

bool lease::grow_to(size_t bytes, size_t must_leave) {
  if (bytes > bytes_ && !pool_->take(bytes - bytes_, must_leave)) return false;
  bytes_ = std::max(bytes_, bytes);
  return true;
}

bool memory_pool::take(size_t bytes, size_t must_leave) {
  for (size_t before = left.load(); before >= bytes + must_leave;) {
    if (!left.compare_exchange_weak(before, before - bytes)) continue;
    if (whole == nullptr || whole->take(bytes, must_leave)) return true;
    left += bytes;
    break;
  }
  return false;
}

void memory_pool::give(size_t bytes) {
  left += bytes;
  if (whole != nullptr) whole->give(bytes);
}

class body_budget::place_in_line {
public:
  explicit place_in_line(body_budget& budget) : budget_(budget) {
    const std::lock_guard lock(budget_.mutex_);
    place_ = budget_.line_.insert(budget_.line_.end(), this);
    ++budget_.waiting_;
  }
  place_in_line(const place_in_line&) = delete;
  ~place_in_line() {
    const std::lock_guard lock(budget_.mutex_);
    budget_.line_.erase(place_);
    --budget_.waiting_;
  }

  /// How many are ahead of it, as far as that matters.
  size_t ahead() const {
    constexpr size_t far_back = 16;
    const std::lock_guard lock(budget_.mutex_);
    size_t count = 0;
    for (auto next = budget_.line_.begin(); next != place_ && count < far_back; ++next) ++count;
    return count;
  }

private:
  body_budget& budget_;
  std::list<const place_in_line*>::iterator place_;
};

body_budget::body_budget(const memory_plan& memory)
    : uploads_(memory.uploads),
      downloads_(memory.downloads),
      small_(memory.small_transfers),
      documents_(std::max<size_t>(memory.documents, 4 * limits::list_document_bytes)) {}

body_budget::body_budget(body_budget* whole)
    : uploads_(limits::share_of_one_key(whole->uploads_.all), &whole->uploads_),
      downloads_(limits::share_of_one_key(whole->downloads_.all), &whole->downloads_),
      small_(limits::share_of_one_key(whole->small_.all), &whole->small_),
      documents_(limits::share_of_one_key(whole->documents_.all), &whole->documents_) {}

result<allowance> body_budget::admit_download(uint64_t size) {
  constexpr size_t depth = 2;
  const auto fits = [size](allowance& room, size_t must_leave) {
    return room.held.grow_to(std::min<uint64_t>(size, room.segment_bytes * room.depth), must_leave);
  };
  // A segment is read from only k drives, so one download needs several at once to keep all of them busy.
  if (allowance deep{max_segment_bytes, 2 * depth, lease(downloads_)};
      size > depth * max_segment_bytes && fits(deep, downloads_.all / 4 * 3)) {
    return deep;
  }
  if (allowance whole{max_segment_bytes, depth, lease(size <= 2 * small_body_bytes ? small_ : downloads_)};
      fits(whole, size <= max_segment_bytes / 2 ? 0 : downloads_.all / 4)) {
    return whole;
  }
  if (allowance slices{max_segment_bytes / 4, depth, lease(downloads_)}; fits(slices, 0)) return slices;
  if (allowance narrow{small_body_bytes, depth, lease(small_)}; fits(narrow, 0)) return narrow;
  return out_of_memory();
}

result<lease> body_budget::admit_small(size_t size) {
  if (lease held(small_); held.grow_to(size)) return held;
  return out_of_memory();
}

bool body_budget::grow_if_ample(lease& held, size_t more) {
  return waiting_ == 0 && held.grow_to(held.bytes() + more, uploads_.all / 2);
}

task<size_t> body_budget::grow_upload(service& self, lease& held, size_t rest, bool sent_a_segment) {
  const size_t before = held.bytes();
  // Steps leave room for one whole segment, or all might hold a part of one and none be able to finish.
  const size_t step = std::min(rest, upload_step_bytes);
  if (waiting_ == 0) {
    if (uploads_.has_plenty() && held.grow_to(before + rest)) co_return rest;
    if (sent_a_segment && grow_if_ample(held, rest)) co_return rest;
    if (held.grow_to(before + step, max_segment_bytes)) co_return step;
  }
  // A short body need not wait behind long ones.
  if (lease aside(small_); before == 0 && rest <= limits::mib && aside.grow_to(rest, small_.all / 2)) {
    held = std::move(aside);
    co_return rest;
  }
  if (waiting_ >= limits::waiting_uploads) co_return out_of_memory();

  // Memory comes back on other threads, so it is looked for again and again; less often from far back.
  const place_in_line place(*this);
  for (const instant deadline = self.now() + limits::memory_time; self.now() < deadline;) {
    const size_t ahead = place.ahead();
    if (ahead == 0 && held.grow_to(before + step, max_segment_bytes)) co_return step;
    if (ahead == 0 && held.grow_to(before + rest)) co_return rest;
    CO_OK(co_await self.sleep(1ms * static_cast<int>(1 + (ahead * ahead / 2))));
  }
  co_return out_of_memory();
}

error out_of_memory() {
  return refuse("SlowDown", "This node has too many transfers under way; try again shortly.");
}

}  // namespace strew::s3
