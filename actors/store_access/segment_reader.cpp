#include "actors/store_access/segment_reader.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "actors/framework/waiting.hpp"
#include "actors/store_access/damage.hpp"
#include "actors/store_access/map_access.hpp"
#include "actors/store_access/unit_access.hpp"
#include "codec/checksum.hpp"
#include "storage/bucket/journal.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr size_t segments_at_once = 4;
constexpr uint32_t probe_bytes = 4096;
/// Such reads go to the drives with the least to do, and are not held, which would leave a disk idle.
constexpr uint32_t large_read_bytes = uint32_t{1} << 20U;
constexpr duration streaming_per_byte = 5ns;
/// Background reads wait for their turn.
constexpr duration background_patience = 500ms;
/// Repair can move or re-code slices between finding and reading them.
constexpr int max_searches = 3;

using holder_list = std::vector<std::pair<unsigned, drive_id>>;

/// Reads from a unit, and learns its delay whether or not the reader is still waiting.
task<get_slice::reply> timed_get(service& self, get_slice request) {
  const auto drive = request.drive;
  const bool background = request.precedence != precedence::user;
  const auto due = self.now() + std::chrono::microseconds(request.hold_micros);
  const bool counted = !background && request.length >= large_read_bytes;
  if (counted) self.node().board().delays().count_reads(drive, 1);
  const auto uncount = [drive](delay_table* delays) { delays->count_reads(drive, -1); };
  const std::unique_ptr<delay_table, decltype(uncount)> waiting(counted ? &self.node().board().delays() : nullptr,
                                                                uncount);
  auto reply = co_await ask_drive(self, drive, std::move(request));
  if (reply && !background) {
    const std::chrono::microseconds queued(reply->queued_micros);
    self.node().board().delays().measure(drive, std::max(self.now() - due - queued, duration::zero()), self.now(),
                                         queued);
  }
  co_return reply;
}

/// The k that the segment was written with, and that which repair gives it: the likelier first.
std::vector<unsigned> likely_ks(const cluster_map& map, const blob& source, const segment_range& range, bool index,
                                size_t drives_in_reach) {
  const group& home = map.groups[raw(source.group)];
  const unsigned full_k = map.policies.at(raw(home.policy)).k;
  const bool in_old_journal = source.name.stamp < map.index.packs_below && source.size <= source.segment_size &&
                              range.length < source.size && range.length <= max_inline_bytes;
  const unsigned settled = home.index_k != 0 && (index || in_old_journal) ? home.index_k : full_k;
  if (source.k == 0 || source.k == settled) return {settled};
  if (source.name.stamp < map.policies[raw(home.policy)].converted_at) return {settled, source.k};
  // Lowered data cannot have been coded again while its group is still short of drives.
  const bool as_written = source.k < settled ? index || drives_in_reach <= full_k : home.former_index_k != 0;
  return as_written ? std::vector<unsigned>{source.k, settled} : std::vector<unsigned>{settled, source.k};
}

/// A range that spans slices is read as all of each. So a short one, across the end of a slice, is better read as two.
std::vector<segment_range> cut_at_slice(const segment_range& range, unsigned k) {
  const auto slice = static_cast<uint32_t>(slice_size(range.segment_size, std::max(k, 1U)));
  const uint32_t first = slice - (range.offset % slice);
  if (range.length <= first || range.length > slice) return {range};
  return {{range.name, range.segment_size, range.offset, first},
          {range.name, range.segment_size, range.offset + first, range.length - first}};
}

/// The holders of each k of which there are enough slices, highest k first. Part of a corrupt slice may still be good.
std::map<unsigned, holder_list, std::greater<>> decodable_sets(const std::vector<held_slice>& slices, bool or_corrupt) {
  std::map<unsigned, holder_list, std::greater<>> sets;
  std::map<unsigned, std::set<unsigned>> indexes;
  for (const auto& [drive, info] : slices) {
    if ((info.corrupt && !or_corrupt) || !policy{info.key.k, 0}.valid()) continue;
    if (info.key.column.index >= policy::max_width) continue;
    sets[info.key.k].emplace_back(info.key.column.index, drive);
    indexes[info.key.k].insert(info.key.column.index);
  }
  if (!or_corrupt) std::erase_if(sets, [&](const auto& set) { return indexes[set.first].size() < set.first; });
  return sets;
}

}  // namespace

/// One try at a range, with one k and one list of holders.
class segment_reader::attempt {
public:
  attempt(segment_reader& reader, group_id group, const segment_range& range, unsigned k)
      : reader_(reader),
        self_(reader.self_),
        group_(group),
        range_(range),
        k_(k),
        slice_size_(static_cast<uint32_t>(slice_size(range.segment_size, k))),
        first_(range.offset / slice_size_),
        last_((range.offset + range.length - 1) / slice_size_),
        offset_(first_ == last_ ? range.offset % slice_size_ : 0),
        length_(first_ == last_ ? range.length : slice_size_),
        answers_(reader.self_) {}

  task<std::vector<buffer>> run(const holder_list& holders, std::vector<slice_timing>* timings) {
    const auto began = self_.now();
    auto plan = plan_read(sources_of(holders), k_, first_, last_,
                          reader_.holds_ && !reader_.background() && length_ < large_read_bytes);
    spares_ = std::move(plan.spares);
    // A store that is busy is no reason to read more.
    usual_ = plan.usual_peak + (length_ * streaming_per_byte) + (reader_.background() ? background_patience : 0s);
    late_at_ = began + patience(std::max(plan.longest, usual_));
    for (const auto& source : plan.chosen) request(source);
    probe_idle_spares();
    while (!sufficient()) {
      if (answers_.outstanding() == 0 || hopeless()) co_return fail(errc::unreadable, last_failure_);
      const auto deadline = spares_.empty() ? instant::max() : late_at_;
      auto answer = co_await answers_.next(deadline);
      if (!answer) {
        give_up_waiting();
      } else if (accept(answer->tag, std::move(answer->outcome))) {
        if (timings != nullptr) timings->push_back({asked_[answer->tag].source, self_.now() - began});
        continue;
      }
      request_spares();
    }
    co_return assemble();
  }

  /// Passes on which slices were bad, and that the plain ones add up. Call it only if the segment has this k, and was
  /// read from its own drives.
  void report() const {
    if (plain_slices_add_up_) self_.node().board().checked().add(range_.name, k_);
    for (const auto& [drive, cause] : damage_) report_damage_to_monitor(self_, group_, range_.name, drive, cause);
  }

  /// The slices that did not add up to the segment's checksum, if that is why it failed.
  const std::vector<unsigned>& suspects() const { return suspects_; }

private:
  struct asked_slice {
    slice_source source;
    instant when;
    bool awaited = true;  ///< Neither answered nor late.
    bool failed = false;
  };

  std::vector<slice_source> sources_of(const holder_list& holders) const {
    auto& board = self_.node().board();
    const auto live = board.live();
    std::vector<slice_source> sources;
    for (const auto& [index, drive] : holders) {
      if (const auto* found = live->find(drive)) {
        sources.push_back({index, drive, board.delays().estimate(drive, found->round_trip), found->zone == live->zone});
        sources.back().peak = board.delays().peak(drive);
        if (length_ >= large_read_bytes && last_ - first_ + 1 == k_)
          sources.back().backlog = board.delays().backlog(drive);
      }
    }
    return sources;
  }

  get_slice request_for(const slice_source& source) const {
    return {.drive = source.drive,
            .key = {{group_, static_cast<uint8_t>(source.index)}, range_.name, static_cast<uint8_t>(k_)},
            .offset = offset_,
            .length = length_,
            .hold_micros = static_cast<uint32_t>(to_micros(source.hold)),
            .precedence = reader_.rank_};
  }

  void request(const slice_source& source) {
    asked_.push_back({source, self_.now()});
    answers_.add(asked_.size() - 1, timed_get(self_, request_for(source)));
  }

  void probe_idle_spares() {
    for (const auto& spare : spares_) {
      if (reader_.background() || !self_.node().board().delays().claim_probe(spare.drive, self_.now())) continue;
      auto probe = request_for(spare);
      probe.length = std::min(probe.length, probe_bytes);
      gather<get_slice::reply>(self_).add(0, timed_get(self_, probe));
    }
  }

  void give_up_waiting() {
    for (auto& slice : asked_) {
      if (!std::exchange(slice.awaited, false) || reader_.background()) continue;
      self_.node().board().delays().overdue(slice.source.drive, self_.now() - slice.when - slice.source.hold,
                                            self_.now());
    }
  }

  /// Asks for as many more as it takes to have k different slices in hand or on their way.
  void request_spares() {
    std::set<unsigned> expected;
    for (const auto& [index, bytes] : have_) expected.insert(index);
    for (const auto& slice : asked_) {
      if (slice.awaited) expected.insert(slice.source.index);
    }
    duration longest{};
    for (auto spare = spares_.begin(); spare != spares_.end() && expected.size() < k_;) {
      if (!expected.insert(spare->index).second) {
        ++spare;
        continue;
      }
      request(*spare);
      longest = std::max(longest, spare->delay);
      ++self_.node().board().counters().replaced_slices;
      spare = spares_.erase(spare);
    }
    late_at_ = std::max(late_at_, self_.now() + patience(std::max(longest, usual_)));
  }

  bool accept(size_t tag, result<get_slice::reply> reply) {
    auto& slice = asked_[tag];
    slice.awaited = false;
    if (reply && reply->info.segment_size == range_.segment_size && reply->bytes.size() == length_) {
      segment_crc_ = reply->info.segment_crc;
      have_.emplace(slice.source.index, std::move(reply->bytes));
      return true;
    }
    slice.failed = true;
    last_failure_ = reply ? "a slice has the wrong size" : reply.error().message;
    const bool corrupt = reply || reply.is(errc::corrupt);
    const auto other = reply.is(errc::not_found) ? damage_cause::missing : damage_cause::failed_read;
    damage_.emplace_back(slice.source.drive, corrupt ? damage_cause::corrupt : other);
    return false;
  }

  bool sufficient() const {
    const auto direct = std::distance(have_.lower_bound(first_), have_.upper_bound(last_));
    return have_.size() >= k_ || std::cmp_greater(direct, last_ - first_);
  }

  /// A segment that has another k by now must not wait for a slow drive to say so too.
  bool hopeless() const {
    if (damage_.empty()) return false;
    std::set<unsigned> possible;
    for (const auto& slice : asked_) {
      if (!slice.failed) possible.insert(slice.source.index);
    }
    for (const auto& spare : spares_) possible.insert(spare.index);
    const auto direct = std::distance(possible.lower_bound(first_), possible.upper_bound(last_));
    return possible.size() < k_ && std::cmp_less_equal(direct, last_ - first_);
  }

  result<std::vector<buffer>> assemble() {
    std::vector<unsigned> wanted(last_ - first_ + 1);
    std::iota(wanted.begin(), wanted.end(), first_);
    std::vector<buffer> chunks;
    if (have_.size() >= k_) {
      chunks = reader_.coder_.rebuild(k_, have_, wanted);
    } else {
      for (const unsigned index : wanted) chunks.push_back(have_.at(index));
    }
    if (first_ != last_) {
      chunks.back() = chunks.back().part(0, range_.offset + range_.length - (last_ * slice_size_));
      chunks.front() = chunks.front().part(range_.offset % slice_size_);
    }
    if (range_.length == range_.segment_size) {
      uint32_t crc = 0;
      for (const auto& chunk : chunks) crc = crc32c(chunk.view(), crc);
      if (crc != segment_crc_) {
        for (const auto& [index, bytes] : have_) suspects_.push_back(index);
        return fail(errc::unreadable, "the slices do not add up to their segment's checksum");
      }
      plain_slices_add_up_ = std::cmp_greater(std::distance(have_.begin(), have_.upper_bound(last_)), last_);
    }
    return chunks;
  }

  segment_reader& reader_;
  service& self_;
  group_id group_;
  segment_range range_;
  unsigned k_;
  uint32_t slice_size_;
  unsigned first_, last_;     ///< The data slices that hold the range.
  uint32_t offset_, length_;  ///< What is read of each slice.
  gather<get_slice::reply> answers_;
  std::vector<asked_slice> asked_;
  std::vector<slice_source> spares_;
  instant late_at_;
  duration usual_{};  ///< What a slice may take from a drive that is no worse than the others.
  slice_set have_;
  uint32_t segment_crc_ = 0;
  bool plain_slices_add_up_ = false;
  std::vector<unsigned> suspects_;
  std::vector<std::pair<drive_id, damage_cause>> damage_;
  std::string last_failure_ = "its drives are offline";
};

task<std::vector<buffer>> segment_reader::read(std::vector<piece> pieces, std::vector<slice_timing>* timings) {
  return read_pieces(std::move(pieces), false, timings);
}

task<buffer> segment_reader::read_index(std::vector<piece> pieces) {
  CO_TRY(const auto chunks, co_await read_pieces(std::move(pieces), true, nullptr));
  co_return buffer::join(chunks);
}

task<std::vector<buffer>> segment_reader::read_pieces(std::vector<piece> pieces, bool index,
                                                      std::vector<slice_timing>* timings) {
  std::vector<std::pair<blob, segment_range>> ranges;
  for (const auto& one : pieces) {
    CO_TRY(const auto parts, ranges_of(one));
    for (const auto& part : parts) {
      for (const auto& half : cut_at_slice(part, one.blob.k)) ranges.emplace_back(one.blob, half);
    }
  }
  if (ranges.size() == 1) co_return co_await read_range(ranges[0].first, ranges[0].second, index, timings);
  std::vector<std::vector<buffer>> parts(ranges.size());
  const auto read_one = [&](size_t at) -> task<> {
    CO_TRY(parts[at], co_await read_range(ranges[at].first, ranges[at].second, index, timings));
    co_return done{};
  };
  CO_OK(co_await for_each_index(ranges.size(), segments_at_once, read_one));
  std::vector<buffer> chunks;
  for (auto& part : parts) std::ranges::move(part, std::back_inserter(chunks));
  co_return chunks;
}

task<std::vector<buffer>> segment_reader::read_range(blob source, segment_range range, bool index,
                                                     std::vector<slice_timing>* timings) {
  auto known = self_.node().board().map();
  if (!known || raw(source.group) >= known->map.groups.size()) {
    CO_TRY(known, co_await verified_map(self_));
  }
  if (raw(source.group) >= known->map.groups.size()) co_return fail(errc::corrupt, "a pointer names no group");
  const auto& home = known->map.groups[raw(source.group)];

  const auto live = self_.node().board().live();
  const auto holders_among = [&](const std::vector<drive_id>& drives) {
    holder_list holders;
    for (unsigned at = 0; at < drives.size(); ++at) {
      if (live->find(drives[at]) != nullptr) holders.emplace_back(at, drives[at]);
    }
    return holders;
  };
  result<std::vector<buffer>> chunks = fail(errc::unreadable, "");
  // The old code goes first, since the new one is whole before that is removed.
  for (const former_code& code : home.former) {
    if (source.name.stamp >= known->map.policies.at(raw(home.policy)).converted_at) break;
    attempt unconverted(*this, source.group, range, index && code.index_k != 0 ? code.index_k : code.k);
    const holder_list earlier = holders_among(code.drives);
    chunks = co_await unconverted.run(earlier, timings);
    if (chunks) co_return chunks;
  }

  const holder_list holders = holders_among(home.drives);
  const auto likely = likely_ks(known->map, source, range, index, holders.size());
  for (const unsigned k : likely) {
    attempt usual(*this, source.group, range, k);
    chunks = co_await usual.run(holders, timings);
    if (chunks) usual.report();
    if (chunks) co_return chunks;
    // A slice can be wrong though its own checksums hold, if it was wrong when they were made.
    for (const unsigned suspect : usual.suspects()) {
      self_.node().board().checked().forget(range.name, k);
      holder_list others = holders;
      std::erase_if(others, [suspect](const auto& holder) { return holder.first == suspect; });
      attempt without(*this, source.group, range, k);
      auto decoded = co_await without.run(others, timings);
      if (!decoded) continue;
      self_.log().warn(
          "a slice in bucket {} was wrong when it was stored, and has been read around; test this store's memory, and "
          "write that bucket's objects again",
          hex_id(raw(source.name.bucket)));
      co_return decoded;
    }
  }
  report_damage_to_monitor(self_, source.group, range.name, {}, damage_cause::failed_read);
  const instant began = self_.now();
  int hopeless_searches = 0;
  for (int tries = 0; tries < max_searches; ++tries) {
    CO_TRY(auto found, co_await search(source.group, range.name, false));
    bool hopeless = index ? decodable_sets(found.slices, false).empty() : found.slices.empty() && !background();
    if (hopeless) {
      CO_TRY(hopeless, co_await heard_from_all(std::move(found.answered), began));
    }
    hopeless_searches = hopeless ? hopeless_searches + 1 : 0;
    const auto sets = decodable_sets(found.slices, true);
    for (const auto& [k, elsewhere] : sets) {
      attempt searched(*this, source.group, range, k);
      chunks = co_await searched.run(elsewhere, timings);
      if (chunks) co_return chunks;
    }
  }
  if (hopeless_searches > 1 && !index) report_vanished(self_);
  if (hopeless_searches > 1 && index) {
    co_return fail(errc::lost, "this part of the bucket's index is lost; `strew repair list` says what it held");
  }
  if (index) {
    co_return fail(errc::unreadable,
                   fmt::format("too few good slices of a part of the bucket's index are within reach ({}); bring its "
                               "drives back, or go on without it by `strew drive abandon`",
                               chunks.error().message));
  }
  co_return fail(errc::unreadable, fmt::format("too few good slices of a segment are within reach ({}); bring its "
                                               "drives back, and see `strew status`",
                                               chunks.error().message));
}

/// Whether every drive that may yet be of use has answered, by a map that is no older than the question.
task<bool> segment_reader::heard_from_all(std::set<drive_id> answered, instant since) {
  if (self_.node().board().verified_at() < since) CO_OK(co_await verified_map(self_));
  const auto known = self_.node().board().map();
  co_return std::ranges::all_of(
      known->map.drives, [&](const drive_entry& drive) { return answered.contains(drive.id) || gone_for_good(drive); });
}

task<std::vector<held_slice>> segment_reader::locate(group_id group, segment_name name) {
  CO_TRY(auto found, co_await search(group, name, true));
  co_return std::move(found.slices);
}

task<segment_reader::search_result> segment_reader::search(group_id group, segment_name name, bool verify) {
  const auto began = self_.now();
  gather<find_slices::reply> answers(self_);
  const auto live = self_.node().board().live();
  for (const auto& [drive, where] : live->drives) {
    answers.add(raw(drive), self_.ask(where.unit, find_slices{drive, group, name, verify}, unit_timeout));
  }
  search_result found;
  auto deadline = instant::max();
  while (true) {
    const auto answer = co_await answers.next(deadline);
    if (!answer) co_return found;
    if (!answer->outcome) continue;
    found.answered.insert(drive_id{answer->tag});
    for (const auto& info : answer->outcome->slices) found.slices.push_back({drive_id{answer->tag}, info});
    if (!verify && deadline == instant::max() && !decodable_sets(found.slices, false).empty()) {
      deadline = self_.now() + patience(self_.now() - began);
    }
  }
}

}  // namespace strew
