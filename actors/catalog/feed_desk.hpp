#pragma once

#include "actors/catalog/view_desk.hpp"
#include "messages/feed.hpp"

namespace strew {

/// A catalog's service to its bucket's mirror and webhooks: it reads the journal for them, and keeps their positions.
/// It makes no version, and goes on while a deleted bucket is kept.
class feed_desk {
public:
  feed_desk(bucket_session& session, view_desk& views) : session_(session), views_(views) {}

  task<claim_feed::reply> claim(claim_feed request);
  task<note_feed::reply> note(note_feed request);
  task<read_changes::reply> read(read_changes request);
  task<describe_feeds::reply> describe(describe_feeds request);

  void wake_readers() { changed_.notify(); }

private:
  task<head_ptr> owned_head();
  task<read_changes::reply> page_in(head_ptr head, read_changes request);

  bucket_session& session_;
  view_desk& views_;
  wakeup changed_{session_.self()};
};

}  // namespace strew
