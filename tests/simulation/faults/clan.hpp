#pragma once

#include "tests/simulation/faults/stage.hpp"
#include "tests/simulation/harness/buckets.hpp"

namespace strew::test {

/// One user of a bucket and its forks, who moves objects among them by copies that share their bytes, restores, deletes
/// and undeletes, and has them reclaimed all the while. It knows what each must hold, but for keys whose changes are in
/// doubt. Those must still read back as something that was written.
class clan {
public:
  explicit clan(stage shared) : stage_(shared) {}

  result<> found();
  /// It goes on until `until`, and then finishes what it is doing.
  void start(instant until);
  bool idle() const { return !busy_; }

  result<> check();
  result<> empty();

private:
  struct knowledge {
    std::map<std::string, std::string> etags{};
    std::set<std::string> in_doubt{};
  };
  struct member {
    bucket_id id{};
    knowledge now{};
    std::string point{};  ///< The words for a recent version,
    knowledge then{};     ///< and what it held.
  };

  task<> use(instant until);
  task<> act(size_t at);
  task<> put(member& into);
  task<> remove(member& from, std::string key);
  task<> move(member& from, member& into);
  task<> note_point(member& of);
  task<> restore(member& in);
  task<> fork(member source);
  task<> delete_and_undelete(member gone);
  task<> purge(bucket_id gone);

  member leave(size_t at);
  std::string any_key(const member& of) const;
  std::string new_name() { return fmt::format("clan-{}", ++names_made_); }
  result<std::vector<bucket_entry>> entries();

  stage stage_;
  bucket_id family_{};
  std::vector<member> members_;
  uint64_t names_made_ = 0;
  bool busy_ = false;
};

}  // namespace strew::test
