#pragma once

#include "actors/monitor/survey.hpp"
#include "storage/repair/record_plan.hpp"

namespace strew {

/// The part of a survey that checks the map's record and the buckets' heads, and releases what they have left behind.
class record_survey {
public:
  explicit record_survey(survey_state& state) : state_(state) {}

  task<> look();
  bool in_doubt() const { return !doubts_.empty(); }
  /// At the last look, a member that still lacks what was committed at the first is behind.
  task<> look_again(bool last);
  /// Releases the generations that nothing needs any more.
  task<> finish();

private:
  struct listed_record {
    drive_id drive;
    list_records::entry entry;
  };
  struct doubted_record {
    const record_ref* record;
    revision committed;
  };

  task<> list_all_records();
  void check(const record_ref& record, const revision& committed, bool last);
  void plan_releases(const record_ref& record);
  void plan_releases_of_deleted();
  task<> release_one(release_record request);
  member_entries entries_of(const record_ref& record) const;

  survey_state& state_;
  std::map<uint64_t, std::vector<listed_record>> listed_;  ///< By lineage.
  std::vector<doubted_record> doubts_;
  std::vector<release_record> releases_;
};

}  // namespace strew
