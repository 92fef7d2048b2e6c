#include "actors/gateway/fault.hpp"

namespace strew::s3 {
namespace {

fault_name name_for_storage_error(errc code) {
  switch (code) {
    case errc::invalid:
      return "InvalidArgument";
    case errc::not_implemented:
      return "NotImplemented";
    case errc::overloaded:
      return "SlowDown";
    case errc::full:
      return "InsufficientStorage";
    case errc::exists:
    case errc::conflict:
      return "OperationAborted";
    case errc::denied:
    case errc::retained:
    case errc::read_only:
      return "AccessDenied";
    case errc::no_such_bucket:
      return "NoSuchBucket";
    case errc::no_such_key:
      return "NoSuchKey";
    case errc::no_such_version:
      return "NoSuchVersion";
    case errc::no_such_upload:
      return "NoSuchUpload";
    case errc::no_such_policy:
      return "InvalidStorageClass";
    case errc::invalid_part:
      return "InvalidPart";
    case errc::not_empty:
      return "BucketNotEmpty";
    case errc::precondition_failed:
      return "PreconditionFailed";
    case errc::over_quota:
      return "QuotaExceeded";
    case errc::internal:
    case errc::io:
    case errc::corrupt:
    case errc::newer_format:
    case errc::not_found:
      return "InternalError";
    default:
      return "ServiceUnavailable";
  }
}

}  // namespace

error refuse(fault_name name, std::string message, decltype(error::details) details) {
  return {name.code(), std::move(message), std::move(details)};
}

error invalid_argument(std::string_view name, std::string_view value, std::string message) {
  return refuse("InvalidArgument", std::move(message),
                {{"ArgumentName", std::string(name)}, {"ArgumentValue", std::string(value)}});
}

bool is_fault(const error& failure) {
  const auto code = static_cast<size_t>(failure.code);
  return code >= fault_name::first_code && code < fault_name::first_code + faults.size();
}

const fault& fault_of(const error& failure) {
  const errc code = is_fault(failure) ? failure.code : name_for_storage_error(failure.code).code();
  return faults.at(static_cast<size_t>(code) - fault_name::first_code);
}

}  // namespace strew::s3
