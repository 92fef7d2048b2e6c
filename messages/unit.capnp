@0xabd59c0322f12196;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using S = import "slice.capnp";
using R = import "record.capnp";

# Requests to a unit. Each names the drive it means; a unit that holds another answers `wrong_drive`.
# Whatever changes the drive is answered only once it is synced.

enum DriveCondition {
  absent @0;  # The path does not exist.
  blank @1;  # An empty directory, or a drive that has joined no cluster.
  working @2;
  readOnly @3;  # A write or sync failed or hangs, or the file system is read-only.
  failed @4;  # Unreadable, no directory, or refused; `problem` says why.
  slow @5;  # It works, but far more slowly than the others. The keeper says this, not the unit.
  closed @6;  # It has left the store, and nothing keeps it open.
}

enum SmartVerdict {
  unknown @0;
  passed @1;
  failing @2;  # The disk predicts its own failure.
}

struct SmartReading {
  verdict @0 :SmartVerdict;
  detail @1 :Text;  # The disk and its signs of wear, or why there is no verdict.
}

struct DriveReport {
  path @0 :Text;
  unit @1 :UInt64;  # The instance in the unit's address.
  condition @2 :DriveCondition;
  problem @3 :Text;
  drive @4 :UInt64 $A.as("drive_id");  # An absent or empty path has one ready, which it keeps if it is formatted.
  cluster @5 :UInt64 $A.as("cluster_id");
  incarnation @6 :UInt64;
  mountPoint @7 :Bool;
  capacityBytes @8 :UInt64;  # Of the file system.
  freeBytes @9 :UInt64;
  usedBytes @10 :UInt64;  # By Strew's files.
  deadBytes @11 :UInt64;  # The part of them that compaction would free.
  full @12 :Bool;  # Only the reserve is left.
  errors @13 :UInt64;  # I/O errors and damaged slices since the unit started.
  changes @14 :UInt64;  # Differs whenever the inventory of slices may have changed.
  opening @15 :Bool;  # It counts as failed only until it has been opened.
  refusing @16 :Bool;  # It has refused a new slice for lack of room, and has taken none since.
  delayMicros @17 :UInt64;  # What its calls take as a rule, beyond the time for their bytes.
  worstMicros @18 :UInt64;  # What its latest calls took at worst. Zero if it has made none lately.
  mount @19 :Text;  # Where the file system that holds the path is mounted,
  device @20 :UInt64;  # and its number on its host. Zero if that is unknown, or if drives are meant to share it.
  smart @21 :SmartReading;  # Added by the keeper.
  interrupted @22 :Bool;  # It has just been opened, and was being written when its last unit ended.
}

struct DescribeDrive {
  # Answered from memory, however slow the disk is.
  struct Reply {
    report @0 :DriveReport;
    maps @1 :List(R.RecordRef);  # The generations of its cluster's map that it holds.
  }
}

struct FormatDrive {
  # Makes the directory if it is absent and writes the identity. With a cluster, also joins it: once and for good.
  # A formatted drive that has joined none takes records, so that a cluster's first map can be written, but no slices.
  drive @0 :UInt64 $A.as("drive_id");
  cluster @1 :UInt64 $A.as("cluster_id");
  struct Reply {}
}

struct CloseDrive {
  # Closes the drive, and leaves it closed while it is at the path. `conflict` unless `changes` is still as given.
  drive @0 :UInt64 $A.as("drive_id");
  changes @1 :UInt64;
  struct Reply {}
}

struct OpenDrive {
  # Undoes that.
  struct Reply {}
}

struct StopUnit {
  # Lets go of the path, and stops the unit.
  struct Reply {}
}

# Slices

enum SpaceClaim {
  # What a slice is for, and so how deep into the drive's reserve it may go.
  ordinary @0;
  deleting @1;  # It records changes, which may or may not free something.
  reclaiming @2;  # It is sure to free more than it takes.
}

enum Precedence {
  # Whose work a request is. All but the first get the disk's idle time, and a share of the rest that falls in this order.
  user @0;
  urgent @1;  # A repair of what can lose no more drives.
  repair @2;
  routine @3;  # Scrubbing, moving, reclaiming.
}

struct PutSlice {
  # Replaces a corrupt slice of the same key.
  drive @0 :UInt64 $A.as("drive_id");
  info @1 :S.SliceInfo;
  bytes @2 :Data $A.shared;
  claim @3 :SpaceClaim;
  precedence @4 :Precedence;
  struct Reply {}
}

struct GetSlice {
  # A checked range of a slice, or `not_found`, or `corrupt`. Damage that a read finds is marked in the inventory.
  drive @0 :UInt64 $A.as("drive_id");
  key @1 :S.SliceKey;
  offset @2 :UInt32;
  length @3 :UInt32;  # Cut to the slice's end.
  holdMicros @4 :UInt32;  # Wait this long first.
  precedence @5 :Precedence;
  onlyCached @6 :Bool;  # `unavailable`, rather than wait for the disk.
  struct Reply {
    info @0 :S.SliceInfo;
    bytes @1 :Data $A.shared;
    queuedMicros @2 :UInt32;  # How long it waited behind other reads, which says nothing of the drive itself.
  }
}

struct FindSlices {
  # The drive's slices of one segment, of any index and k.
  drive @0 :UInt64 $A.as("drive_id");
  group @1 :UInt32 $A.as("group_id");
  segment @2 :S.SegmentName;
  verify @3 :Bool;  # Read them, so that `corrupt` is up to date.
  precedence @4 :Precedence;
  layout @5 :UInt64;  # `conflict` unless the slices are safe from all who go by an earlier layout version than this.
  struct Reply {
    slices @0 :List(S.SliceInfo);
  }
}

struct ListColumns {
  # Every column of which the drive holds a slice. Costs no I/O.
  drive @0 :UInt64 $A.as("drive_id");
  struct Reply {
    columns @0 :List(S.ColumnDigest);
  }
}

struct ListCells {
  # In order, starting at `from`. Fewer than `limit` (at most 4,096) means that there are no more.
  drive @0 :UInt64 $A.as("drive_id");
  column @1 :S.Column;
  from @2 :S.CellName;
  limit @3 :UInt32;
  struct Reply {
    cells @0 :List(S.CellDigest);
  }
}

struct ListSlices {
  # In order, with from <= key < to. Fewer than `limit` (at most 4,096) means that there are no more.
  drive @0 :UInt64 $A.as("drive_id");
  from @1 :S.SliceKey;
  to @2 :S.SliceKey;
  limit @3 :UInt32;
  struct Reply {
    slices @0 :List(S.SliceInfo);
  }
}

struct RemoveSlices {
  # At most 4,096. Works on a full drive.
  drive @0 :UInt64 $A.as("drive_id");
  keys @1 :List(S.SliceKey);
  surplus @2 :Bool;  # Others replace them under the map's layout version
  layout @3 :UInt64;  # given here: `conflict` if the unit's node knows a later one.
  struct Reply {}
}

struct CompactDrive {
  # One bounded step of giving dead bytes back to the file system, more thoroughly than the unit does by itself.
  drive @0 :UInt64 $A.as("drive_id");
  struct Reply {
    more @0 :Bool;
  }
}

struct ScrubDrive {
  # Reads and checks about `bytes` from where the last step ended, a place that outlasts restarts.
  # With zero bytes it only reports.
  drive @0 :UInt64 $A.as("drive_id");
  bytes @1 :UInt64;
  restart @2 :Bool;  # First begin a new pass.
  struct Reply {
    checkedBytes @0 :UInt64;
    remainingBytes @1 :UInt64;  # Zero once the pass is over.
    damaged @2 :UInt32;
    passStarted @3 :Int64;  # Microseconds since 1970; zero if none ever was.
  }
}

struct TestDrive {
  # Writes, syncs and reads back a few bytes.
  drive @0 :UInt64 $A.as("drive_id");
  struct Reply {}
}

# Records. `member` is the unit's position in the record; if its incarnation differs, the answer is `wrong_drive`.
# A generation that was released answers `released`. A refusal by epoch is an ordinary reply: `promised` is higher.

struct FenceRecord {
  # Promises to refuse lower epochs, and answers with every slice held.
  record @0 :R.RecordRef;
  member @1 :UInt8;
  epoch @2 :R.Epoch;
  struct Reply {
    status @0 :R.RecordStatus;
  }
}

struct WriteRecord {
  # Unless a higher epoch was promised: promises this one, keeps the revision, and raises the floor.
  # Works on a full drive.
  record @0 :R.RecordRef;
  member @1 :UInt8;
  value @2 :R.HeldRevision;
  floor @3 :R.Revision;
  base @4 :R.Revision;  # If `value` omits bytes. Fails with `not_found` unless the member has them.
  struct Reply {
    promised @0 :R.Epoch;
  }
}

struct RaiseFloor {
  # From any epoch. Revisions below the floor are dropped.
  record @0 :R.RecordRef;
  member @1 :UInt8;
  floor @2 :R.Revision;
  struct Reply {}
}

struct ReadRecord {
  # Without slices it is answered from memory.
  record @0 :R.RecordRef;
  member @1 :UInt8;
  withSlices @2 :Bool;
  base @3 :R.Revision;  # One whose value the reader has. Slices may omit what they share with it.
  struct Reply {
    status @0 :R.RecordStatus;
  }
}

struct ReleaseRecord {
  # Drops every generation of the lineage below `below`, and remembers for good that it did.
  drive @0 :UInt64 $A.as("drive_id");
  lineage @1 :UInt64;
  below @2 :UInt64;
  struct Reply {}
}

struct ListRecords {
  # Every record on the drive, without slices, those of earlier incarnations included.
  drive @0 :UInt64 $A.as("drive_id");
  struct Entry {
    record @0 :R.RecordRef;
    status @1 :R.RecordStatus;
    damaged @2 :Bool;  # A read or a scrub found one of its slices damaged.
  }
  struct Reply {
    records @0 :List(Entry);
  }
}
