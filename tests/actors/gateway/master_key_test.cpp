#include "actors/gateway/transfer/master_key.hpp"

#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

TEST_CASE("either master key works until the new one takes over, and that opens all that came before") {
  const std::string first(32, '1');
  const std::string second(32, '2');
  const std::string third(32, '3');
  attributes settings;
  const auto key = [&](const std::string& given) { return master_key_in(settings, given); };
  must(tie_master_key(settings, first));
  const auto early = key(first).seal("test", "early");
  CHECK_FALSE(key(second));

  must(begin_rotation(settings, first, third));
  must(begin_rotation(settings, first, second));  // the key that nobody has shown is given up
  CHECK_FALSE(key(third));
  CHECK(finish_rotation(settings).is(errc::conflict));
  CHECK(key(first).open("test", key(second).seal("test", "meanwhile")) == "meanwhile");
  note_master_key(settings, "a", second);
  CHECK(begin_rotation(settings, first, third).is(errc::conflict));

  const auto before_it_hears = key(second);
  const auto retired = key(first);
  must(finish_rotation(settings));
  const auto late = key(second).seal("test", "late");
  CHECK_FALSE(key(first));
  CHECK_FALSE(retired.open("test", late));
  CHECK(before_it_hears.open("test", late) == "late");
  CHECK(begin_rotation(settings, second, first).is(errc::invalid));

  must(begin_rotation(settings, second, third));
  note_master_key(settings, "a", third);
  must(finish_rotation(settings));
  CHECK(key(third).open("test", early) == "early");
  CHECK(key(third).open("test", late) == "late");
}
