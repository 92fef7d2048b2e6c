#pragma once

#include "actors/monitor/survey.hpp"
#include "storage/repair/inventory.hpp"

namespace strew {

/// The part of a survey that compares the inventories of groups.
class segment_survey {
public:
  explicit segment_survey(survey_state& state) : state_(state) {}

  task<> look();
  /// In place of all the rest: lists the next tasks of a backlog, and counts nothing.
  task<> go_on(repair_backlog backlog);

  bool in_doubt() const { return !doubts_.empty(); }
  /// Lists what was in doubt again. At the last look, what still lacks the same slices is damaged.
  task<> look_again(bool last);
  /// Sorts the segments with too few slices into lost and garbage. Notes in the map which groups have been coded again
  /// to the end, and which have a weaker index than it says.
  task<> finish();

private:
  /// More doubts than this of one class are no writes in flight.
  static constexpr uint64_t max_doubts_per_class = 8'192;

  struct surveyed_group {
    explicit surveyed_group(group_layout laid_out) : layout(std::move(laid_out)) {}
    surveyed_group(const surveyed_group&) = delete;

    group_layout layout;
    std::vector<column_holder> holders;  ///< Every readable drive of the layout, and those that hold strays.
    digest_comparison comparison{layout};
    uint64_t slices = 0;
    uint64_t digests = 0;  ///< A hash of them all.
  };
  using page_of_segments = std::map<segment_name, std::vector<held_slice>>;
  /// Segments of one page that lacked these columns.
  struct doubt_batch {
    const surveyed_group* group;
    std::map<segment_name, index_set> segments;
  };

  void take_in(group_id id);
  task<> list_all_columns();
  task<> let_digests_settle(std::vector<const surveyed_group*>& differing);
  task<> compare_cells(const surveyed_group& group, segment_name start = {});
  bool has_listed_enough(const surveyed_group& group) const;
  task<> compare_slices(const surveyed_group& group, segment_interval range);
  /// The next segments of the range, which is left with the rest, or empty.
  task<page_of_segments> list_page(const surveyed_group& group, segment_interval& range);
  task<> check_again(doubt_batch batch, bool last);
  task<> judge_undecodable();
  void count(const surveyed_group& group, const std::vector<held_slice>& slices, const segment_plan& plan);
  void doubt(doubt_batch& batch, const segment_name& segment, index_set absent);

  template <class Request>
  task<std::vector<reply_to<Request>>> ask_each(std::vector<Request> requests);

  survey_state& state_;
  std::map<group_id, surveyed_group> groups_;
  std::optional<repair_backlog> backlog_;
  std::vector<doubt_batch> doubts_;
  std::map<repair_class, uint64_t, repaired_before> doubted_;
  std::map<segment_name, repair_class> undecodable_;
  std::set<group_id> weak_;  ///< Those with index segments that have yet to be coded again.
  std::map<group_id, unsigned> unexpected_index_k_;
  std::set<group_id> unconverted_;
};

}  // namespace strew
