#pragma once

// The client's requests that begin and end a bucket.

#include "actors/framework/service.hpp"
#include "messages/client.hpp"

namespace strew::bucket_life {

task<create_bucket::reply> create(service& self, create_bucket request);
task<fork_bucket::reply> fork(service& self, fork_bucket request);
task<delete_bucket::reply> remove(service& self, delete_bucket request);
task<undelete_bucket::reply> undelete(service& self, undelete_bucket request);
task<purge_bucket::reply> purge(service& self, purge_bucket request);

}  // namespace strew::bucket_life
