#pragma once

#include "actors/store_access/segment_reader.hpp"
#include "actors/store_access/segment_writer.hpp"

namespace strew {

/// A bucket's own structures on the drives. See storage/index_code.hpp for how they are coded.
class metadata_store final : public blob_store {
public:
  metadata_store(service& self, segment_reader& reader, bucket_id bucket)
      : self_(self), reader_(reader), writer_(self), bucket_(bucket) {}

  task<buffer> read(piece wanted) override;
  task<piece> write(buffer bytes) override { return store(std::nullopt, std::move(bytes), space_claim::ordinary); }
  task<piece> write_pack(policy_id policy, buffer bytes) override {
    return store(policy, std::move(bytes), space_claim::ordinary);
  }

  /// A pack if it has a policy. It draws on the reserve only where it must.
  task<piece> store(std::optional<policy_id> policy, buffer bytes, space_claim claim);

  service& self() const { return self_; }
  /// Whether a write has had to turn to the reserve in the last second, and the drives have not shown room since.
  bool on_reserve() const;
  /// Whether entries that nothing pays back may be added. They get half of the reserve that is there for deleting.
  bool index_may_grow();
  /// How many reads have ever been `lost`.
  uint64_t losses_met() const { return losses_met_; }
  bool any_drive_is_full() const;

private:
  bool shown_as_full() const;

  service& self_;
  segment_reader& reader_;
  segment_writer writer_;
  bucket_id bucket_;
  std::optional<instant> on_reserve_until_;
  policy_id cramped_policy_{};  ///< Of the last write that turned to the reserve.
  size_t unreported_ = 0;       ///< Writes to the reserve that the drives' reports may not show yet.
  uint64_t losses_met_ = 0;
};

/// The writes of one step, such as a seal or a fold. It says how far they may go into the reserve, and can undo them.
class step_store final : public blob_store {
public:
  step_store(metadata_store& base, space_claim claim) : base_(base), claim_(claim) {}

  task<buffer> read(piece wanted) override { return base_.read(wanted); }
  task<piece> write(buffer bytes) override { return noted(std::nullopt, std::move(bytes)); }
  task<piece> write_pack(policy_id policy, buffer bytes) override { return noted(policy, std::move(bytes)); }

  /// Gives back all that was written, and yields `why`. Only before a head that points to any of it has been sent.
  task<> undo(result<> why);

private:
  task<piece> noted(std::optional<policy_id> policy, buffer bytes);

  metadata_store& base_;
  space_claim claim_;
  std::vector<piece> written_;
};

}  // namespace strew
