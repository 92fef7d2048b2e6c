#pragma once

#include <string>
#include <vector>

#include "codec/policy.hpp"
#include "messages/keeper.hpp"
#include "storage/time.hpp"

namespace strew {

/// When a catalog seals and folds, and into what. Only tests change these, to get deep trees from few objects.
struct index_sizes {
  /// A seal costs syncs, and a longer tail only memory and a little work in each commit. This is the balance.
  size_t seal_at_bytes = size_t{1536} << 10U;
  size_t fewest_edits_to_fold = 4096;
  size_t node_bytes = size_t{64} << 10U;
  /// Within what memory allows. A tree of many times as many keys grows layers.
  size_t most_edits_to_fold = 131'072;
  /// The buckets and keys that the cluster map holds itself, until they are put in a page.
  size_t recent_names_bytes = size_t{8} << 10U;
};

/// What the config file or the flags say, as one node's actors need it.
struct node_settings {
  struct node {
    std::string name{};
    std::string zone{};
    std::string address{};              ///< Where other nodes dial it. Empty in a store of one process.
    std::vector<std::string> drives{};  ///< Paths on that node.
  };

  std::vector<node> nodes{};     ///< Every node listed, this one included. The first forms the cluster.
  policy standard{4, 2};         ///< Used when the cluster forms.
  duration grace = 10min;        ///< Offline this long, a drive is abandoned.
  bool holds = true;             ///< Whether reads ask near units to wait for far ones.
  std::vector<duty> declined{};  ///< The shared work that this node leaves to others.
  bool gateway = false;          ///< Whether this node serves S3.
  index_sizes index{};
  size_t listed_repairs = 30'000;  ///< How many tasks a monitor lists at a time. Only tests change it.

  bool one_folder = false;  ///< Whether its drives are meant to share a file system.

  /// The node of that name, or null.
  const node* find(std::string_view name) const {
    for (const auto& one : nodes) {
      if (one.name == name) return &one;
    }
    return nullptr;
  }
};

}  // namespace strew
