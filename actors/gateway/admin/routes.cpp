#include "actors/gateway/admin/handlers.hpp"

namespace strew {

std::span<const admin_route> admin_routes() {
  static const std::vector<admin_route> routes{
      {"GET", "status", admin::status},
      {"GET", "repair/list", admin::list_repairs},
      {"GET", "repair/lost", admin::list_lost},
      {"POST", "repair/forget", admin::forget_lost, "bucket"},
      {"POST", "repair/pause", admin::pause_repair},
      {"POST", "repair/resume", admin::resume_repair},
      {"POST", "repair/limit", admin::limit_repair},
      {"POST", "repair/survey", admin::start_survey},
      {"POST", "scrub", admin::start_scrub},

      {"POST", "drive/add", admin::add_drive},
      {"POST", "drive/drain", admin::drain_drive},
      {"POST", "drive/abandon", admin::abandon_drive},
      {"POST", "drive/forget", admin::forget_drive, "id"},
      {"GET", "node/list", admin::list_nodes},
      {"POST", "node/drain", admin::drain_node, "node, abandon"},
      {"POST", "node/remove", admin::remove_node, "node, force"},
      {"GET", "policy/list", admin::list_policies},
      {"POST", "policy/add", admin::add_policy},
      {"POST", "policy/widen", admin::widen_policy},
      {"POST", "policy/convert", admin::convert_policy, "name, policy, dry_run, weaker"},
      {"POST", "policy/remove", admin::remove_policy, "name"},

      {"GET", "inspect", admin::inspect},

      {"GET", "key/list", admin::list_keys},
      {"POST", "key/add", admin::add_key},
      {"POST", "key/set", admin::set_key, "name, allow, expires_seconds"},
      {"POST", "key/rotate", admin::rotate_key, "name, overlap_seconds"},
      {"POST", "key/remove", admin::remove_key},
      {"POST", "master-key/rotate", admin::rotate_master_key, "master_key"},
      {"POST", "master-key/finish", admin::finish_master_key, ""},

      {"GET", "bucket/list", admin::list_buckets},
      {"POST", "bucket/set", admin::set_bucket},
      {"POST", "bucket/fork", admin::fork_bucket, "bucket, name, at, at_times"},
      {"POST", "bucket/undelete", admin::undelete_bucket, "bucket, as"},
      {"POST", "bucket/purge", admin::purge_bucket, "bucket, fork"},

      {"GET", "history", admin::history},
      {"GET", "diff", admin::diff},
      {"POST", "rollback", admin::roll_back},
      {"POST", "restore", admin::restore, "bucket, from, from_times, prefix, by, dry_run, after"},
      {"GET", "snapshot/list", admin::list_snapshots},
      {"POST", "snapshot/create", admin::create_snapshot},
      {"POST", "snapshot/remove", admin::remove_snapshot},
      {"POST", "snapshot/schedule", admin::schedule_snapshots, "bucket, keep"},
      {"GET", "gc", admin::describe_gc},
      {"POST", "gc", admin::start_gc},

      {"GET", "remote/list", admin::list_remotes},
      {"POST", "remote/add", admin::add_remote, "name, url, access_key, secret_key, region"},
      {"POST", "remote/remove", admin::remove_remote, "name"},
      {"GET", "mirror/list", admin::list_mirrors},
      {"POST", "mirror/add", admin::add_mirror,
       "bucket, remote, target_bucket, keep_deleted, limit_bytes_per_second, overwrite"},
      {"POST", "mirror/remove", admin::remove_mirror, "bucket"},
      {"GET", "mirror/verify", admin::compare_mirror},
      {"GET", "webhook/list", admin::list_webhooks},
      {"POST", "webhook/add", admin::add_webhook, "bucket, url, prefix, events, token"},
      {"POST", "webhook/remove", admin::remove_webhook, "id"},
  };
  return routes;
}

}  // namespace strew
