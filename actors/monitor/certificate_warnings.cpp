#include "actors/monitor/certificate_warnings.hpp"

#include <fmt/core.h>

namespace strew {

std::vector<certificate_warning> certificate_warnings(std::string_view node, const certificate_ends& ends,
                                                      wall_time now) {
  constexpr wall_time day = wall_second * 24 * 3600;
  std::vector<certificate_warning> warnings;
  const auto check = [&](wall_time end, int notice_days, std::string_view kind, std::string_view renewal) {
    if (end == 0 || end - now >= notice_days * day) return;
    const auto days = (end - now) / day;
    std::string when = days < 2 ? "ends within two days" : fmt::format("ends in {} days", days);
    if (end <= now) when = "has ended";
    warnings.push_back(
        {fmt::format("the {} certificate of node {} {}; {}, and send the node SIGHUP", kind, node, when, renewal),
         end <= now});
  };
  check(ends.cluster, 90, "cluster",
        fmt::format("remove {}.crt, run `strew certs`, copy the new one to its host", node));
  // ACME clients renew a certificate 30 days before its end, so by now one has failed for over a week.
  check(ends.https, 21, "HTTPS", "renew it");
  return warnings;
}

}  // namespace strew
