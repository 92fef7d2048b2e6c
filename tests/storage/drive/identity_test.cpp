#include "storage/drive/probe.hpp"
#include "tests/storage/drive/drive_rig.hpp"

namespace strew::test {

using Catch::Contains;

TEST_CASE("probing an absent or empty path writes nothing") {
  fake_file_system disks(1);
  CHECK(must(probe_drive(disks, "d")).condition == drive_condition::absent);
  CHECK(disks.at("d") == nullptr);
  disks.replace("d");
  disks.at("d")->add_file("lost+found", "");
  CHECK(must(probe_drive(disks, "d")).condition == drive_condition::blank);
  CHECK(disks.at("d")->seen.changes == 0);
}

TEST_CASE("a directory with foreign files is refused, but a stray file does not stop a drive") {
  fake_drive rig;
  rig.drive.close();
  rig.disk->add_file("notes.txt", "x");
  CHECK(must(probe_drive(rig.disks, "drive")).drive == test_identity.drive);
  rig.disks.replace("drive");
  rig.disks.at("drive")->add_file("notes.txt", "x");
  const auto probed = probe_drive(rig.disks, "drive");
  REQUIRE(probed.is(errc::not_empty));
  CHECK_THAT(probed.error().message, Contains("notes.txt"));
}

TEST_CASE("a drive in use is locked") {
  fake_drive rig;
  CHECK(probe_drive(rig.disks, "drive").is(errc::locked));
}

TEST_CASE("a newer layout is refused") {
  fake_drive rig;
  rig.drive.close();
  auto identity = test_identity;
  ++identity.layout;
  rig.disk->add_file(identity_names[1], encode_label({.identity = identity}).view());
  CHECK(probe_drive(rig.disks, "drive").is(errc::newer_format));
}

TEST_CASE("a label that is zeros after its mark is damage, not a newer format") {
  fake_drive rig;
  rig.drive.close();
  rig.disk->add_file(identity_names[1], std::string(header_mark) + std::string(100, '\0'));
  must(rig.drive.reopen());
}

TEST_CASE("an unreadable drive is failed, not blank") {
  fake_drive rig;
  rig.drive.close();
  for (const auto& name : rig.disk->names()) rig.disk->file(name).bad_pages = {0, 1};
  CHECK(must(probe_drive(rig.disks, "drive")).condition == drive_condition::failed);
}

TEST_CASE("a drive opens though one log has a rotten label and an unreadable one") {
  fake_drive rig;
  must(rig.drive.put(1, 5000));
  rig.drive.close();
  const auto name = rig.disk->name_like(GENERATE("extent", "records")).value();
  rig.disk->rot(name, 20);
  rig.disk->file(name).bad_pages = {1};
  must(rig.drive.reopen());
  CHECK(must(rig.drive.get(1)) == numbered_slice(1, 5000).bytes);
}

TEST_CASE("one label in one extent is enough to know a drive") {
  fake_drive rig;
  must(rig.drive.put(1, 5000));
  rig.drive.close();
  for (const auto& name : rig.disk->names()) rig.disk->rot(name, 0, name.starts_with("extent") ? 100 : labels_bytes);
  must(rig.drive.reopen());
  CHECK(rig.drive->identity() == test_identity);
  CHECK(must(rig.drive.get(1)) == numbered_slice(1, 5000).bytes);
  rig.drive.close();
  for (const auto& name : rig.disk->names()) {
    if (name != identity_names[0]) rig.disk->erase(name);
  }
  CHECK(must(probe_drive(rig.disks, "drive")).cluster == test_identity.cluster);
}

TEST_CASE("a drive with no label left is blank, and formatting clears it") {
  fake_drive rig;
  must(rig.drive.put(1, 5000));
  rig.drive.close();
  for (const auto& name : rig.disk->names()) rig.disk->rot(name, 0, labels_bytes);
  CHECK(must(probe_drive(rig.disks, "drive")).condition == drive_condition::blank);
  must(rig.drive.format());
  CHECK(rig.drive.slices().empty());
}

TEST_CASE("a power cut at any step of formatting leaves a blank drive or a whole one") {
  std::set<drive_condition> outcomes;
  for (unsigned seed = 0; seed < 200; ++seed) {
    fake_file_system disks(seed);
    disks.replace("d");
    disks.at("d")->inject.steps_to_live = seed % 20;
    drive_rig drive(disks, "d");
    const bool finished = drive.format().ok();
    disks.at("d")->cut_power();
    const auto condition = must(probe_drive(disks, "d")).condition;
    outcomes.insert(condition);
    if (finished) REQUIRE(condition == drive_condition::working);
    must(drive.format());
    REQUIRE(drive->records().incarnation() == first_incarnation);
  }
  CHECK(outcomes == std::set{drive_condition::blank, drive_condition::working});
}

}  // namespace strew::test
