#include <boost/filesystem/operations.hpp>
#include <catch2/catch.hpp>
#include <fstream>

#include "actors/os/child.hpp"
#include "actors/smart/disks.hpp"
#include "actors/smart/verdict.hpp"
#include "tests/support/scratch_folder.hpp"

namespace strew::test {

TEST_CASE("a disk's own verdict decides, and its signs of wear are shown") {
  CHECK(parse_smartctl(R"({"smart_status": {"passed": true}, "ata_smart_attributes": {"table": [
      {"id": 9, "raw": {"value": 40000}}, {"id": 197, "when_failed": "", "raw": {"value": 8}}]}})") ==
        smart_reading{smart_verdict::passed, "pending sectors: 8"});
  CHECK(parse_smartctl(R"({"smart_status": {"passed": false}, "ata_smart_attributes": {"table": [
      {"id": 10, "name": "Spin_Retry_Count", "when_failed": "now"}]}})") ==
        smart_reading{smart_verdict::failing, "Spin_Retry_Count is past its limit"});
  CHECK(parse_smartctl(R"({"smart_status": {"passed": false}, "scsi_grown_defect_list": 700})") ==
        smart_reading{smart_verdict::failing, "grown defects: 700"});
}

TEST_CASE("an NVMe disk that is only too hot does not count as failing") {
  const auto warning = [](const std::string& bits) {
    return parse_smartctl(
               R"({"smart_status": {"passed": false}, "nvme_smart_health_information_log": {"critical_warning": )" +
               bits + "}}")
        .value_or(smart_reading{})
        .verdict;
  };
  CHECK(warning("2") == smart_verdict::passed);
  CHECK(warning("6") == smart_verdict::failing);
}

TEST_CASE("a sleeping disk gives no reading, and other output no verdict") {
  CHECK(parse_smartctl(R"-({"smartctl": {"messages": [{"string": "Device is in STANDBY mode, exit(2)"}]}})-") ==
        std::nullopt);
  CHECK(parse_smartctl(R"({"smartctl": {"messages": [{"string": "Permission denied\n"}]}})") ==
        smart_reading{smart_verdict::unknown, "Permission denied?"});
  for (const std::string& output :
       std::vector<std::string>{"", "usage", "[]", R"({"smart_status": {"passed": "no"}})",
                                R"({"smart_status": 1, "smartctl": {"messages": 2}})", std::string(500'000, '[')}) {
    CHECK(parse_smartctl(output).value_or(smart_reading{smart_verdict::passed}).verdict == smart_verdict::unknown);
  }
}

TEST_CASE("a program is cut off at its limits of time and output") {
  child_runner children;
  const std::atomic<bool> never{false};
  CHECK(*children.run({"sh", "-c", "echo said; exit 4"}, 1min, never) == "said\n");
  CHECK(children.run({"sleep", "600"}, 10ms, never).is(errc::timeout));
  CHECK(children.run({"yes"}, 1min, never).is(errc::invalid));
  CHECK(children.run({"strew-has-no-such-tool"}, 1min, never).is(errc::not_found));
}

TEST_CASE("a mount's disks are found through partitions and layers") {
  namespace fs = boost::filesystem;
  const scratch_folder scratch;
  const fs::path root = scratch / "root";
  for (const auto* folder : {"proc/self", "sys/dev/block", "sys/class/block", "sys/devices/sda/sda1/partition",
                             "sys/devices/sdb", "sys/devices/dm-0/slaves"}) {
    fs::create_directories(root / folder);
  }
  fs::create_symlink(root / "sys/devices/dm-0", root / "sys/dev/block/254:0");
  fs::create_symlink(root / "sys/devices/sda/sda1", root / "sys/class/block/sda1");
  fs::create_symlink(root / "sys/devices/sda/sda1", root / "sys/devices/dm-0/slaves/sda1");
  fs::create_symlink(root / "sys/devices/sdb", root / "sys/devices/dm-0/slaves/sdb");
  std::ofstream((root / "proc/self/mountinfo").string())
      << "30 1 254:0 / /mnt/a\\040b rw shared:1 - ext4 /dev/mapper/pool rw\n"
         "31 1 0:40 / /mnt/c rw - btrfs /dev/sda1 rw\n"
         "32 1 0:41 / /mnt/d rw - tmpfs none rw\n";
  CHECK(disks_under("/mnt/a b", root.string()) == std::vector<std::string>{"/dev/sda", "/dev/sdb"});
  CHECK(disks_under("/mnt/c", root.string()) == std::vector<std::string>{"/dev/sda"});
  CHECK(disks_under("/mnt/d", root.string()).empty());
}

}  // namespace strew::test
