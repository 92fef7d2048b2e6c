#pragma once

// Who may be asked what. A request compiles only if it is sent to a role that lists it here, and an actor only if it
// has a handler for each request of its role and for no other. The requests are described in messages/*.capnp.

#include <type_traits>

#include "messages/frame.hpp"

namespace strew {

template <class... Requests>
struct request_list {
  static constexpr size_t size = sizeof...(Requests);
  template <class Request>
  static constexpr bool has = (std::is_same_v<Request, Requests> || ...);
  template <class Other>
  static constexpr bool is_within = (Other::template has<Requests> && ...);
};

/// The gateway, the link and callers take no requests: they only ask.
template <role Role>
struct requests_of : request_list<> {};

// clang-format off

/// One for each drive. The instance is the position of the drive's path on its node.
template <>
struct requests_of<role::unit> : request_list<
    // From its node's keeper.
    struct describe_drive, struct format_drive, struct close_drive, struct open_drive, struct stop_unit,
    // Slices, from whoever writes or reads a segment.
    struct put_slice, struct get_slice, struct find_slices,
    // Inventories and upkeep, from monitors, maintenance agents and reclaimers.
    struct list_columns, struct list_cells, struct list_slices, struct remove_slices, struct compact_drive,
    struct scrub_drive, struct test_drive,
    // Records, from their owners and readers.
    struct fence_record, struct write_record, struct raise_floor, struct read_record, struct release_record,
    struct list_records> {};

/// One on each node. It knows who is up, and holds the node's copy of the cluster map.
template <>
struct requests_of<role::keeper> : request_list<
    // From other keepers.
    struct heartbeat,
    // From the process, once it has been told to stop.
    struct prepare_to_stop,
    // From whoever needs fresh facts, or changes the map.
    struct refresh_reports, struct refresh_map, struct replace_map, struct renew_map, struct add_drive,
    struct edit_registry, struct renew_page> {};

/// Up to eight on each node. The gateway and embedding programs reach objects and buckets only through them.
template <>
struct requests_of<role::client> : request_list<
    // Buckets and keys, which it finds in the registry.
    struct resolve, struct get_map, struct create_bucket, struct update_bucket, struct delete_bucket, struct add_key,
    struct remove_key, struct undelete_bucket, struct purge_bucket, struct fork_bucket,
    // Objects, whose bytes it codes and places itself.
    struct begin_write, struct write_bytes, struct apply_change, struct open_object, struct read_bytes,
    struct close_handle, struct inspect_object, struct restore_objects,
    // From reclaimers.
    struct list_in_use,
    // Passed on to the right catalog.
    struct list_bucket, struct list_parts, struct list_history, struct list_snapshots, struct diff_bucket,
    struct create_snapshot, struct remove_snapshot, struct roll_back, struct renew_head, struct forget_losses,
    // Passed on to its node's reclaimer.
    struct find_references, struct find_losses> {};

/// One for each bucket that is in use, on each node that uses it. The instance is the bucket's ID.
template <>
struct requests_of<role::catalog> : request_list<
    // Reads, which any of a bucket's catalogs answers.
    struct find_object, struct list_bucket, struct list_parts, struct read_head, struct list_history,
    struct list_snapshots, struct diff_bucket, struct plan_restore,
    // Changes, for which it takes the bucket over.
    struct commit_change, struct create_snapshot, struct remove_snapshot, struct roll_back, struct close_bucket,
    struct settle_head, struct seal_journal, struct renew_head, struct forget_losses,
    // The steps of forking, from a client.
    struct lend_state, struct adopt_state,
    // Following its journal, from couriers and the admin API.
    struct claim_feed, struct note_feed, struct read_changes, struct describe_feeds,
    // The steps of reclaiming, from the reclaimer of any bucket of its family.
    struct begin_reclaim, struct repack_objects, struct end_reclaim> {};

/// One on each node. It finds what needs repair.
template <>
struct requests_of<role::monitor> : request_list<
    // From readers and writers that met a bad or missing slice.
    struct report_damage,
    // From other monitors.
    struct hurry_survey, struct ask_urgency, struct describe_monitor, struct resurvey,
    // From the admin API and reclaimers.
    struct get_status> {};

/// One on each node. It repairs and scrubs for the monitors.
template <>
struct requests_of<role::maintenance> : request_list<struct carry_out, struct follow_scrub> {};

/// One on each node. It gives back the space of the buckets that its node owns.
template <>
struct requests_of<role::reclaimer> : request_list<
    // From catalogs and clients.
    struct note_garbage, struct make_room, struct find_references, struct find_losses,
    // From other reclaimers.
    struct ask_pressure,
    // From the admin API.
    struct start_reclaim, struct describe_reclaim> {};

/// One beside each gateway. It works on its node's share of the mirrors and webhooks.
template <>
struct requests_of<role::courier> : request_list<struct check_target, struct verify_mirror> {};

// clang-format on

template <class Request, role Role>
concept request_to = requests_of<Role>::template has<Request>;

/// Where an actor of that role is. A plain `address` routes frames, but nothing can be asked of it.
template <role Role>
struct address_of {
  node_id node{};
  uint64_t instance = 0;

  operator address() const { return {node, Role, instance}; }
};

}  // namespace strew
