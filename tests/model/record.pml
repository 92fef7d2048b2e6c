/*
 * The record protocol, for Spin: storage/record_member.cpp, storage/record_choice.cpp and actors/store_access/record_*.cpp.
 * check.py sets the sizes, and turns on the shortcuts that must fail.
 *
 * Each writer takes the record over, then commits one change. With two generations, the first writer begins by moving
 * the record to new members. One reader does a verified read, or asks an owner.
 * Anyone may stall for ever at any step, which is all that a crash looks like.
 * A request reaches the members in any order, late, twice or never. A reply is taken in the step that makes it, since
 * one that is late looks the same as a writer that is slow to use it. What nobody waits for reaches a member just
 * before it next answers, since nobody could tell earlier. A lost or released member is one that never answers again.
 * Any slice may be found damaged.
 *
 * A value is the set of changes that led to it. The record is linearizable if all values that anyone is told of lie
 * on one chain, and none is older than what was known when its request began.
 */

#ifndef N
#define N 3 /* members */
#endif
#ifndef WRITERS
#define WRITERS 2
#endif
#ifndef GENERATIONS
#define GENERATIONS 1
#endif
#ifndef READER
#define READER 1
#endif
#ifndef F
#define F 1
#endif

#define K (N - 2 * F)
#ifdef SMALL_QUORUM
#define Q (N - F - 1)
#else
#define Q (N - F)
#endif

/* Revision 0 is none. An epoch has two: its takeover, and one more. */
#define REVISIONS (2 * WRITERS + 1)
#define revision(epoch, sequence) (2 * ((epoch) - 1) + (sequence))
#define epoch_of(r) (((r) + 1) / 2)
#define WRITTEN 64 /* in every value */
#define MOVED 128 /* in a value: it names the successors */

/* A member is one word, so that members can be sorted: which of them is in which state does not matter. */
#define promised(m) ((m) & 3)
#define floor_of(m) (((m) >> 2) & 7)
#define held(r) (1 << (4 + (r)))
#define ALL_HELD (63 << 5)
#define answered(who) (1 << (11 + (who)))
#define ANSWERS (15 << 11)
short members[GENERATIONS * N];
#define member(g, i) members[(g) * N + (i)]

typedef generation {
  byte value[REVISIONS];
  byte sent;      /* revisions whose writes are on their way, a bit each */
  byte committed; /* revisions whose writer knows it, so that they can become floors */
  byte epochs     /* that have been used */
};
generation record[GENERATIONS];

mtype = { idle, fencing, writing, owning, reading, finished };

/* The writers, and last the reader. */
typedef party {
  mtype step = idle;
  byte at;      /* generation */
  byte epoch;
  byte current; /* the revision being written; in the reader, 1 + the owner that it asks */
  byte carried; /* the value to give successors that have none, with MOVED set */
  byte known;   /* `newest` when its request began */
  bool stranded; /* the old members could be gone when it began */
  byte replies;
  byte damaged; /* replies without slices */
  byte floor;
  byte holders[REVISIONS];
  byte slices[REVISIONS]
};
party parties[WRITERS + 1];
#define me parties[who]
#define its record[me.at]

byte newest; /* the newest value that anyone has been told of */
bool wiped;
bool spoilt; /* within a step: the reply has no slices */

hidden int each, other, swap, choice, amount;

inline sort_members() {
  for (each : 1 .. N - 1) {
    for (other : 0 .. N - 1 - each) {
      if
      :: member(me.at, other) > member(me.at, other + 1) ->
         swap = member(me.at, other); member(me.at, other) = member(me.at, other + 1); member(me.at, other + 1) = swap
      :: else
      fi
    }
  }
  skip
}

inline tell(told) {
  assert((told & me.known) == me.known);                          /* not stale */
  assert((told & newest) == newest || (told & newest) == told); /* not a fork */
  newest = newest | told
}

inline end_round() {
  me.replies = 0;
  me.damaged = 0;
  me.floor = 0;
  me.stranded = false;
  for (each : 0 .. REVISIONS - 1) { me.holders[each] = 0; me.slices[each] = 0 }
  for (each : 0 .. N - 1) { member(me.at, each) = member(me.at, each) & ~answered(who) }
  sort_members()
}

inline finish() {
  end_round();
  me.step = finished; me.at = 0; me.epoch = 0; me.current = 0; me.carried = 0; me.known = 0
}

/* The member's rules. */

inline promise(m, wanted) {
  if
  :: promised(m) < wanted -> m = (m & ~3) | wanted
  :: else
  fi
}

inline take_write(m, written) {
  promise(m, epoch_of(written));
#ifdef OVERWRITE
  m = m & ~(ALL_HELD & (held(written) - 1));
#endif
  if
  :: written >= floor_of(m) -> m = m | held(written)
  :: else
  fi
}

inline lift_floor(m, lifted) {
  m = (m & ~(7 << 2) & ~(ALL_HELD & (held(lifted) - 1))) | (lifted << 2)
}

/* What a writer or reader makes of the replies. */

inline take_status(m) {
  me.replies++;
  me.damaged = me.damaged + spoilt;
#ifndef IGNORE_FLOORS
  me.floor = (floor_of(m) > me.floor -> floor_of(m) : me.floor);
#endif
  for (each : 1 .. REVISIONS - 1) {
#ifdef DAMAGED_IS_NOT_HELD
    me.holders[each] = me.holders[each] + ((m & held(each)) && !spoilt);
#else
    me.holders[each] = me.holders[each] + ((m & held(each)) != 0);
#endif
    me.slices[each] = me.slices[each] + (who < WRITERS && me.slices[each] < K && (m & held(each)) && !spoilt);
    if /* what can no longer matter is forgotten, which keeps the states few */
    :: each < me.floor || (each > me.floor && me.holders[each] + N - me.replies < Q && who == WRITERS) ->
       me.holders[each] = 0; me.slices[each] = 0
    :: else
    fi
  }
  m = m | answered(who);
  spoilt = false;
  sort_members()
}

inline choose() {
  choice = me.floor;
  for (each : 1 .. REVISIONS - 1) {
#ifdef FALL_BACK
    choice = (each > choice && me.holders[each] + N - me.replies >= Q && (who == WRITERS || me.slices[each] >= K) -> each : choice)
#else
    choice = (each > choice && me.holders[each] + N - me.replies >= Q -> each : choice)
#endif
  }
  skip
}

inline begin_fence(g, fenced) {
  me.at = g; me.epoch = fenced; me.current = 0; me.step = fencing;
  its.epochs = its.epochs | (1 << fenced)
}

inline begin_write(sequence, proposed) {
  its.value[revision(me.epoch, sequence)] = proposed;
  me.current = revision(me.epoch, sequence);
  its.sent = its.sent | (1 << me.current);
  me.step = writing;
  end_round()
}

#define it member(me.at, i)
/* Of members in the same state, only the first need be tried. */
#define can_answer(n, e) \
  ((member(me.at, n) & answered(who)) == 0 && promised(member(me.at, n)) <= (e) && \
   (n == 0 || member(me.at, n) != member(me.at, n - 1)))
#define last (GENERATIONS - 1)
/* From when the old members may be released. */
#ifdef RELEASE_EARLY
#define may_release (record[last].sent != 0)
#else
#define may_release (record[last].committed != 0)
#endif
#define successors_in_sight (last > 0 && record[last].epochs != 0)

#define for_any_epoch(step) :: step(1) :: step(2) :: step(3)

inline stray_messages(highest) {
#ifdef WIPED_KEEPS_VOTE
  if
  :: !wiped -> wiped = true; it = it & ANSWERS
  :: true
  fi;
#endif
  for (r : 1 .. REVISIONS - 1) {
    if
    :: (its.sent & (1 << r)) && !(it & held(r)) && promised(it) <= epoch_of(r) && epoch_of(r) <= highest ->
       d_step { take_write(it, r) }
    :: true
    fi
  }
  for (r : 1 .. REVISIONS - 1) {
    if
    :: (its.committed & (1 << r)) && floor_of(it) < r -> lift_floor(it, r); break
    :: true
    fi
  }
  r = 0
}

/* Picks a member that has not answered this round, and lets any stray writes, up to an epoch, and floors reach it. */
inline reach_member(up_to) {
  if
  :: can_answer(0, up_to) -> i = 0
  :: can_answer(1, up_to) -> i = 1
  :: can_answer(2, up_to) -> i = 2
#if N > 3
  :: can_answer(3, up_to) -> i = 3
#endif
#if N > 4
  :: can_answer(4, up_to) -> i = 4
#endif
  :: else -> i = N
  fi;
  if
  :: i < N -> stray_messages(up_to)
  :: else
  fi
}

/* Once every writer has been to the successors, and with no reader, the old members' states need not be told apart. */
inline forget_old_members() {
  if
  :: !READER && record[last].epochs == (2 << WRITERS) - 2 ->
     for (each : 0 .. N - 1) { members[each] = 0 }
     for (each : 0 .. REVISIONS - 1) { record[0].value[each] = 0 }
     record[0].sent = 0; record[0].committed = 0; record[0].epochs = 0
  :: else
  fi
}

/* A writer comes to the successors by a last revision, or straight, because it has heard of them. */
inline enter_successors(e) {
  d_step {
    last > 0 && e <= WRITERS && me.step == idle && (me.carried != 0 || successors_in_sight) &&
        (record[last].epochs & (1 << e)) == 0;
    me.known = (me.carried != 0 -> me.known : newest);
    me.stranded = may_release;
    begin_fence(last, e);
    forget_old_members()
  }
}

inline decide() {
  choose();
  if
  :: choice == 0 && (me.at == 0 || me.carried != 0) -> begin_write(1, (me.carried & ~MOVED) | WRITTEN)
  :: choice == 0 && me.at != 0 && me.carried == 0 ->
     assert(!me.stranded); /* or there would be no way to the value */
     finish()
  :: choice != 0 && me.slices[choice] >= K ->
#ifdef SERVE_WITHOUT_COMMIT
     tell((its.value[choice] & ~MOVED));
#endif
     begin_write(1, its.value[choice])
  :: else ->
     /* It waits for more replies. With at most F silent or damaged, the latest writer must be able to decode. */
     assert(N - me.replies + me.damaged > F || (its.epochs >> me.epoch) > 1)
  fi
}

proctype writer(byte who) {
  byte i, r;
end:
  do
  :: d_step { me.step == idle && me.carried == 0; me.known = newest; begin_fence(0, who + 1) }
  for_any_epoch(enter_successors)
  :: atomic {
       me.step == fencing;
       reach_member(me.epoch);
       if
       :: i < N -> spoilt = true
       :: true
       fi;
       d_step {
         if
         :: i < N ->
#ifndef NO_FENCE
            promise(it, me.epoch);
#endif
            take_status(it)
         :: else
         fi;
         i = 0
       }
     }
  :: d_step { me.step == fencing && me.replies >= Q; decide() }
  :: atomic {
       me.step == writing && me.replies < Q;
       reach_member(me.epoch);
       d_step {
         if
         :: i < N -> take_write(it, me.current); it = it | answered(who); me.replies++; sort_members()
         :: else
         fi;
         i = 0
       }
     }
  :: d_step {
       me.step == writing && me.replies >= Q;
       its.committed = its.committed | (1 << me.current);
       end_round();
       if
       :: its.value[me.current] & MOVED -> me.carried = its.value[me.current]; me.step = idle
       :: else -> tell(its.value[me.current]); me.known = 0; me.carried = 0; me.step = owning
       fi
     }
  :: d_step {
       me.step == owning && me.current % 2 == 1 && (me.at == last || who == WRITERS - 1);
       me.known = newest;
       begin_write(2, its.value[me.current] | (1 << (who + WRITERS * me.at)))
     }
  :: d_step {
       me.step == owning && me.current % 2 == 1 && me.at < last && who != 1;
#ifdef MOVE_WITHOUT_LAST_REVISION
       me.carried = its.value[me.current] | MOVED; me.step = idle
#else
       begin_write(2, its.value[me.current] | MOVED)
#endif
     }
  od
}

#define owner parties[me.current - 1]

inline ask_owner(e) {
  d_step {
    e <= WRITERS && me.step == idle && parties[e - 1].step == owning;
    me.current = e; me.at = owner.at; me.epoch = owner.epoch; me.known = newest; me.step = reading
  }
}

inline conclude() {
  choose();
  if
  :: me.current != 0 ->
     /* The owner answers with its last commit, unless a reader may already have seen the one under way. */
     amount = (owner.step == writing -> owner.current - 1 : owner.current);
     if
     :: owner.at == me.at && (owner.step == owning || owner.step == writing) && amount >= choice ->
        tell(its.value[amount]); finish()
     :: else
     fi
  :: me.current == 0 && choice == 0 && me.at == 0 -> tell(0); finish() /* it was never written */
#ifdef READ_UNCOMMITTED
  :: me.current == 0 && choice != 0 ->
#else
  :: me.current == 0 && choice != 0 && (choice == me.floor || me.holders[choice] >= Q) ->
#endif
     if
     :: its.value[choice] & MOVED -> end_round(); me.at = last
     :: else -> tell(its.value[choice]); finish()
     fi
  :: else
  fi
}

proctype reader(byte who) {
  byte i, r;
end:
  do
  :: d_step { me.step == idle; me.known = newest; me.epoch = WRITERS; me.step = reading }
  :: d_step {
       me.step == idle && successors_in_sight;
       me.known = newest; me.epoch = WRITERS; me.at = last; me.step = reading
     }
  for_any_epoch(ask_owner)
  :: atomic {
       me.step == reading;
       reach_member(me.epoch);
       d_step {
         if
         :: i < N -> take_status(it)
         :: else
         fi;
         i = 0
       }
     }
  :: d_step { me.step == reading && me.replies >= Q; conclude() }
  od
}

init {
  byte i;
  atomic {
    for (i : 0 .. WRITERS - 1) { run writer(i) }
#if READER
    run reader(WRITERS);
#endif
    i = 0
  }
}
