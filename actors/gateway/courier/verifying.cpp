// Comparing a bucket with a target for an operator.

#include "actors/gateway/courier/mirror_worker.hpp"
#include "actors/gateway/courier/object_link.hpp"

namespace strew::s3 {
namespace {

/// Beyond these, the operator is asked without more ado.
constexpr size_t most_pages_weighed = 3;

using listed_key = object_link::key_page::entry;

task<mirror_difference> difference_of(object_link& link, listed_key listed) {
  const auto from = co_await link.open(std::move(listed.key));
  if (from.is(errc::denied)) co_return mirror_difference::unreadable;
  if (!from) co_return from.error();
  const auto found = co_await link.compare(*from, listed.there);
  if (found.is(errc::denied)) co_return mirror_difference::unreadable;
  CO_OK(found);
  co_return found->difference;
}

task<std::vector<verify_mirror::finding>> findings_in(object_link& link, std::vector<listed_key> keys) {
  std::vector<verify_mirror::finding> findings(keys.size());
  const std::function<task<>(size_t)> look_at = [&](size_t at) -> task<> {
    findings[at].key = keys[at].key;
    CO_TRY(findings[at].difference, co_await difference_of(link, keys[at]));
    co_return done{};
  };
  CO_OK(co_await for_each_index(keys.size(), object_link::keys_at_once, look_at));
  std::erase_if(findings, [](const auto& one) { return one.difference == mirror_difference::none; });
  co_return findings;
}

/// Empty if there is none.
task<std::string> risk_in(object_link& link, bool deletes) {
  const auto name = link.target().name();
  std::string after;
  for (size_t pages = 0; pages < most_pages_weighed; ++pages) {
    CO_TRY(const auto there, co_await link.target().list(after));
    std::vector<listed_key> keys;
    for (const auto& key : there.keys) keys.push_back({.key = key, .there = true});
    CO_TRY(const auto findings, co_await findings_in(link, std::move(keys)));
    for (const auto& [key, difference] : findings) {
      if (difference == mirror_difference::extra && deletes)
        co_return fmt::format("{} has objects that the bucket lacks, such as \"{}\", and the mirror would delete them",
                              name, key);
      if (difference != mirror_difference::extra && difference != mirror_difference::missing)
        co_return fmt::format("{} has objects that differ, such as \"{}\", and the mirror would overwrite them", name,
                              key);
    }
    if (!there.more) co_return std::string();
    after = there.keys.back();
  }
  co_return fmt::format("{} has thousands of objects, and the mirror would overwrite any that differ{}", name,
                        deletes ? ", and delete any that the bucket lacks" : "");
}

}  // namespace

task<check_target::reply> check_mirror_target(courier_context& context, check_target request) {
  object_link link(context, request.bucket, request.mirror);
  CO_TRY(const auto found, co_await link.target().probe());
  if (found.id == request.bucket) co_return fail(errc::invalid, "it is the bucket itself");
  check_target::reply reply{found.id};
  if (request.weigh_risk) {
    const bool deletes = !request.mirror.keep_deleted && found.mirrors_to != request.bucket;
    CO_TRY(reply.risk, co_await risk_in(link, deletes));
  }
  co_return reply;
}

task<verify_mirror::reply> verify_mirror_page(courier_context& context, verify_mirror request) {
  object_link link(context, request.bucket, request.mirror);
  CO_OK(co_await link.target().probe());
  CO_TRY(auto page, co_await link.keys_after(request.after));
  verify_mirror::reply reply{.more = page.more, .next = page.more ? page.entries.back().key : ""};
  if (request.mirror.keep_deleted) std::erase_if(page.entries, [](const listed_key& one) { return !one.here; });
  reply.checked = page.entries.size();
  CO_TRY(reply.findings, co_await findings_in(link, std::move(page.entries)));
  co_return reply;
}

}  // namespace strew::s3
