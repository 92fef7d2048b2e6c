#include "actors/gateway/protocol/lifecycle_rules.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

namespace {

result<lifecycle_rules> rule_with(std::string_view inside, std::string_view status = "Enabled") {
  return parse_lifecycle(
      must(parse_xml(fmt::format("<L><Rule><Status>{}</Status>{}</Rule></L>", status, inside), "L")));
}

listed version_of(const char* key, const char* id, const char* modified, bool latest = false) {
  return {key, id, latest, {.size = 10, .modified = time_at(modified), .serial = 7}};
}

/// As "key:version".
std::vector<std::string> due_at(const char* now, std::string_view rule, const std::vector<listed>& entries) {
  const auto rules = must(rule_with(rule));
  expiry_planner planner(rules, time_at(now));
  std::vector<std::string> due;
  for (const auto& entry : entries) planner.see_version(entry);
  planner.end_listing();
  for (const auto& found : planner.take_due()) {
    CHECK(found.condition.serial == 7);
    CHECK(found.condition.attributes_hash != 0);  // so that a tag which is removed meanwhile saves it
    due.push_back(found.key + ":" + found.version);
  }
  return due;
}

using names = std::vector<std::string>;

}  // namespace

TEST_CASE("a current version expires at the first midnight after its days") {
  constexpr auto rule = "<Filter><Prefix>a</Prefix></Filter><Expiration><Days>3</Days></Expiration>";
  const std::vector entries{version_of("a", "2", "2024-01-15T10:30:00Z", true), version_of("a", "1", "2020-01-01"),
                            version_of("b", "1", "2020-01-01", true)};
  CHECK(due_at("2024-01-18T23:59:59Z", rule, entries).empty());
  CHECK(due_at("2024-01-19", rule, entries) == names{"a:"});
}

TEST_CASE("an older version ages from when it was replaced, and the newest few can be kept") {
  const std::vector entries{version_of("a", "4", "2024-03-01", true), version_of("a", "3", "2024-01-03"),
                            version_of("a", "2", "2024-01-02"),       version_of("a", "1", "2024-01-01"),
                            version_of("b", "2", "2024-01-02", true), version_of("b", "1", "2024-01-01")};
  const auto rule = [](const char* more) {
    return fmt::format(
        "<NoncurrentVersionExpiration><NoncurrentDays>10</NoncurrentDays>{}</NoncurrentVersionExpiration>", more);
  };
  CHECK(due_at("2024-03-05", rule(""), entries) == names{"a:2", "a:1", "b:1"});
  CHECK(due_at("2025-01-01", rule("<NewerNoncurrentVersions>2</NewerNoncurrentVersions>"), entries) == names{"a:1"});
}

TEST_CASE("a delete marker goes only once it hides nothing") {
  constexpr auto rule = "<Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration>";
  auto marker = version_of("a", "2", "2024-01-01", true);
  marker.object.delete_marker = true;
  CHECK(due_at("2024-01-01", rule, {marker, version_of("b", "1", "2020-01-01", true)}) == names{"a:2"});
  CHECK(due_at("2024-01-01", rule, {marker}) == names{"a:2"});
  CHECK(due_at("2030-01-01", rule, {marker, version_of("a", "1", "2020-01-01")}).empty());
}

TEST_CASE("every part of a filter must match") {
  constexpr auto rule =
      "<Filter><And><Tag><Key>k</Key><Value>v</Value></Tag><ObjectSizeGreaterThan>9</ObjectSizeGreaterThan></And></"
      "Filter>"
      "<Expiration><Date>2024-01-01T00:00:00Z</Date></Expiration>";
  std::vector entries{version_of("a", "1", "2020-01-01", true), version_of("b", "1", "2020-01-01", true),
                      version_of("c", "1", "2020-01-01", true)};
  entries[0].object.attributes = entries[1].object.attributes = {{"tags", "j=1&k=v"}};
  entries[1].object.size = 9;
  CHECK(due_at("2024-01-01", rule, entries) == names{"a:"});
}

TEST_CASE("an unfinished upload is aborted after its days") {
  const auto rules = must(rule_with(
      "<AbortIncompleteMultipartUpload><DaysAfterInitiation>1</DaysAfterInitiation></AbortIncompleteMultipartUpload>"));
  const auto upload = version_of("a", "u", "2024-01-01T12:00:00Z");
  const auto aborted_at = [&](const char* now) {
    expiry_planner planner(rules, time_at(now));
    planner.see_upload(upload);
    return planner.take_due();
  };
  CHECK(aborted_at("2024-01-02T23:00:00Z").empty());
  CHECK(aborted_at("2024-01-03").at(0).upload == "u");
}

TEST_CASE("a rule that might select more than was meant is refused, and a disabled one does nothing") {
  const std::string action = "<Expiration><Days>1</Days></Expiration>";
  for (const auto* filter : {"<Filter>logs/</Filter>", "<Filter><Prefx>a</Prefx></Filter>", "<Filter><And/></Filter>",
                             "<Prefx>a</Prefx>", "<Prefix><a/></Prefix>", "<Filter><Prefix><a/></Prefix></Filter>"}) {
    CHECK(fault_name_of(rule_with(filter + action)) == "MalformedXML");
  }
  CHECK(fault_name_of(rule_with("<Expiration><Days>0</Days></Expiration>")) == "InvalidArgument");
  CHECK(fault_name_of(rule_with("<Transition><Days>1</Days></Transition>")) == "NotImplemented");
  CHECK(must(rule_with(action, "Disabled")).empty());
}
