#pragma once

#include "tests/simulation/checker/operation.hpp"
#include "tests/simulation/faults/stage.hpp"
#include "tests/simulation/harness/buckets.hpp"

namespace strew::test {

/// Users of two buckets, who note all that they ask and are told. In one they fight over a few keys, list them, take
/// snapshots and roll back. In the other they also store objects that they never touch again.
class workload {
public:
  struct bucket {
    std::string name;
    bucket_id id{};
    std::set<std::string> keys{};
    std::vector<std::string> snapshots{};  ///< Acknowledged, and not yet given up.
    std::vector<operation> history{};
    /// Written before all else and never again. They make the tree deep, and lie between the keys that change.
    bucket_contents ballast{};
  };

  explicit workload(stage shared) : stage_(shared), with_rivals_(shared.one_in(2)), with_classes_(shared.one_in(2)) {}

  task<> make_buckets(unsigned ballast_objects);
  std::vector<bucket_id> buckets() const { return {shared_.id, archive_.id}; }
  /// Users go on until `until`, and then finish what they are doing.
  void start_users(instant until);
  /// The same, for users who never pause, and only put and get one key.
  void start_rush(instant until);
  uint64_t requests() const { return requests_; }
  bool idle() const { return users_ == 0; }

  /// Reads every key, in every snapshot too. All must answer.
  task<> read_everything();
  /// Removes every snapshot, object and upload, and gives up history.
  task<> remove_everything();
  /// Whether all that was noted is linearizable, and nothing else was amiss.
  result<> verdict() const;

private:
  task<> use(instant until);
  task<> rush(instant until, bool writes);
  task<> act();
  task<> rival_takeover(bucket& of);
  task<> put(bucket& into, std::string key, std::optional<std::string> expected, size_t size);
  task<> remove(bucket& from, std::string key);
  task<> copy_onto_itself(bucket& in, std::string key);
  task<> check_ballast(const bucket& of, std::string snapshot);
  std::string any_policy() const;
  task<> get(bucket& from, std::string key, std::string snapshot);
  task<> list(bucket& of);
  task<> take_snapshot(bucket& of);
  task<> drop_snapshot(bucket& of);
  task<> roll_back_to(bucket& of, std::string snapshot);
  task<> abort_uploads(const bucket& of);
  task<> set_history(const bucket& of, uint64_t seconds);

  operation begin(operation::kind what, std::string key = {}) const;
  /// A change that failed stays in doubt; a read that failed tells nothing.
  result<> end(bucket& of, operation one, const error* failure);
  std::string last_value_seen(const bucket& of, const std::string& key) const;
  size_t any_size() const;

  stage stage_;
  bool with_rivals_;
  bool with_classes_;
  bucket shared_{.name = "shared"};
  bucket archive_{.name = "archive"};
  std::map<std::string, std::string> values_by_etag_;
  std::map<std::string, std::string> etags_by_value_;
  uint64_t names_made_ = 0;
  uint64_t requests_ = 0;
  unsigned users_ = 0;
  std::optional<error> outrage_;
};

}  // namespace strew::test
