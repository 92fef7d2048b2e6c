#pragma once

// Batches leave the head for journal segments, and their small objects for packs.

#include "storage/bucket/view.hpp"

namespace strew {

/// Objects up to this size ride in the head, so that storing one takes a single round of syncs.
constexpr size_t max_inline_bytes = size_t{16} << 10U;

/// About what each adds to the head.
size_t weight_of(const edit& one);
size_t weight_of(const batch& changes);
size_t weight_of(const std::vector<batch>& batches);

/// Lists a key's name in the batch, and yields what its edits have as their `author`.
uint16_t enter_author(batch& changes, const std::string& name);
/// Empty if it is not known.
std::string_view author_of(const batch& changes, const edit& one);

struct sealed_segment {
  journal_ref ref;
  bool shortens_list = false;  ///< It and the one before it each stand for all earlier ones.
  std::vector<batch> batches;  ///< With their small objects pointing into packs.
};

/// Writes the first batches of the head's tail, as many as fit one segment.
task<sealed_segment> seal(blob_store& blobs, std::shared_ptr<const bucket_head> head);

/// Moves what was sealed from the head's tail to its journal.
void record_seal(bucket_head& head, const sealed_segment& sealed);

/// Writes edits that are part of the state at that version, as a span which can be applied to a tree that lacks them.
task<span> write_carried(blob_store& blobs, mark as_of, std::vector<edit> edits);

/// A segment's batches, with their small objects pointing to where they lie.
task<std::vector<batch>> read_batches(blob_store& blobs, journal_ref ref);

/// Every segment of a span, oldest first. It reads one in 32. Given `gaps`, it notes there those to which the way is
/// lost.
task<std::vector<journal_ref>> segments_of(blob_store& blobs, span range, std::vector<journal_gap>* gaps = nullptr);

/// Adds a span's edits to an overlay. What is lost of it becomes the overlay's gaps.
task<> replay(blob_store& blobs, span range, std::shared_ptr<overlay> onto);

/// Reads a state's spans.
task<bucket_view> open_state(bucket_store store, bucket_state state);

}  // namespace strew
