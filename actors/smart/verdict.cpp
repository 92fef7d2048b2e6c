#include "actors/smart/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace strew {
namespace {

constexpr int max_smart_depth = 16;
constexpr size_t max_smart_detail = 200;
/// The bit of an NVMe disk's critical warning that says it is too hot or cold, which passes.
constexpr uint64_t nvme_temperature_warning = 2;

/// Null where the output has no such member.
const nlohmann::json& smart_member(const nlohmann::json& value, std::initializer_list<const char*> names) {
  static const nlohmann::json none;
  const auto* reached = &value;
  for (const auto* name : names) reached = reached->contains(name) ? &reached->at(name) : &none;
  return *reached;
}

uint64_t smart_count(const nlohmann::json& value) {
  return value.is_number_unsigned() ? value.get<uint64_t>() : 0;
}

std::string smart_text(const nlohmann::json& value) {
  return value.is_string() ? value.get<std::string>() : "";
}

/// The signs of wear that are worth showing.
std::string signs_of_wear(const nlohmann::json& disk) {
  std::vector<std::string> signs;
  const auto count = [&](const nlohmann::json& value, std::string_view what) {
    if (smart_count(value) > 0) signs.push_back(fmt::format("{}: {}", what, smart_count(value)));
  };
  for (const auto& attribute : smart_member(disk, {"ata_smart_attributes", "table"})) {
    if (smart_member(attribute, {"when_failed"}) == "now") {
      signs.push_back(smart_text(smart_member(attribute, {"name"})) + " is past its limit");
    }
    for (const auto& [id, what] :
         {std::pair(5U, "reallocated sectors"), {197U, "pending sectors"}, {198U, "uncorrectable sectors"}}) {
      if (smart_member(attribute, {"id"}) == id) count(smart_member(attribute, {"raw", "value"}), what);
    }
  }
  const auto& nvme = smart_member(disk, {"nvme_smart_health_information_log"});
  count(smart_member(nvme, {"critical_warning"}), "critical warning");
  count(smart_member(nvme, {"media_errors"}), "media errors");
  count(smart_member(nvme, {"percentage_used"}), "percent of life used");
  count(smart_member(disk, {"scsi_grown_defect_list"}), "grown defects");
  return fmt::format("{}", fmt::join(signs, ", "));
}

smart_reading bounded(smart_verdict verdict, std::string detail) {
  detail.resize(std::min(detail.size(), max_smart_detail));
  std::ranges::replace_if(detail, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return {verdict, std::move(detail)};
}

}  // namespace

std::optional<smart_reading> parse_smartctl(std::string_view output) {
  const auto shallow = [](int depth, nlohmann::json::parse_event_t, nlohmann::json&) {
    return depth <= max_smart_depth;
  };
  const auto disk = nlohmann::json::parse(output, shallow, false);
  if (!disk.is_object()) return bounded(smart_verdict::unknown, "smartctl gave no JSON; that takes version 7 or later");
  if (const auto& passed = smart_member(disk, {"smart_status", "passed"}); passed.is_boolean()) {
    const auto warning = smart_count(smart_member(disk, {"nvme_smart_health_information_log", "critical_warning"}));
    const bool well = passed == true || warning == nvme_temperature_warning;
    return bounded(well ? smart_verdict::passed : smart_verdict::failing, signs_of_wear(disk));
  }
  std::string why = "the disk gives no verdict";
  for (const auto& message : smart_member(disk, {"smartctl", "messages"})) {
    why = smart_text(smart_member(message, {"string"}));
    if (why.starts_with("Device is in ")) return std::nullopt;
  }
  return bounded(smart_verdict::unknown, why);
}

}  // namespace strew
