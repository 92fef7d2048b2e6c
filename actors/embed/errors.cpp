#include "actors/embed/errors.hpp"

#include <caf/make_message.hpp>

#include "actors/gateway/fault.hpp"

namespace strew {
namespace {

constexpr caf::atom_value error_category = caf::atom("strew");

api::errc public_code_of_fault(const s3::fault& fault) {
  if (fault.name == "NoSuchBucket") return api::errc::no_such_bucket;
  if (fault.name == "SlowDown") return api::errc::overloaded;
  return fault.status == 400 ? api::errc::invalid : api::errc::failed;
}

api::errc public_code_of(const error& failure) {
  switch (failure.code) {
    case errc::invalid:
      return api::errc::invalid;
    case errc::no_such_bucket:
      return api::errc::no_such_bucket;
    case errc::no_such_key:
      return api::errc::no_such_key;
    case errc::not_found:
    case errc::expired:
      return api::errc::not_found;
    case errc::exists:
      return api::errc::exists;
    case errc::not_empty:
      return api::errc::not_empty;
    case errc::precondition_failed:
      return api::errc::precondition_failed;
    case errc::overloaded:
      return api::errc::overloaded;
    case errc::full:
    case errc::over_quota:
      return api::errc::full;
    case errc::denied:
    case errc::retained:
    case errc::read_only:
      return api::errc::denied;
    case errc::locked:  // waiting will not free a drive or port
      return api::errc::failed;
    default:
      if (s3::is_fault(failure)) return public_code_of_fault(s3::fault_of(failure));
      return s3::fault_of(failure).status == 503 ? api::errc::unavailable : api::errc::failed;
  }
}

}  // namespace

caf::error to_caf_error(const error& failure) {
  return {static_cast<uint8_t>(public_code_of(failure)), error_category, caf::make_message(failure.message)};
}

api::errc api::code_of(const caf::error& failure) {
  return failure && failure.category() == error_category ? static_cast<errc>(failure.code()) : errc::failed;
}

std::string api::describe(const caf::error& failure) {
  if (!failure || failure.category() != error_category) return caf::to_string(failure);
  return failure.context().get_as<std::string>(0);
}

}  // namespace strew
