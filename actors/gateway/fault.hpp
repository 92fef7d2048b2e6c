#pragma once

// S3's errors. They travel as ordinary `error` values, with codes above those that cross the network.

#include <array>
#include <string_view>

#include "messages/error.hpp"

namespace strew::s3 {

struct fault {
  std::string_view name;
  unsigned status;
};

inline constexpr auto faults = std::to_array<fault>({
    {"AccessControlListNotSupported", 400},
    {"AccessDenied", 403},
    {"AccessForbidden", 403},
    {"AuthorizationHeaderMalformed", 400},
    {"AuthorizationQueryParametersError", 400},
    {"BadDigest", 400},
    {"BadRequest", 400},
    {"BucketAlreadyExists", 409},
    {"BucketAlreadyOwnedByYou", 409},
    {"BucketNotEmpty", 409},
    {"EntityTooLarge", 400},
    {"EntityTooSmall", 400},
    {"ExpiredToken", 400},
    {"IncompleteBody", 400},
    {"InsufficientStorage", 507},
    {"InternalError", 500},
    {"InvalidAccessKeyId", 403},
    {"InvalidAction", 400},
    {"InvalidArgument", 400},
    {"InvalidBucketAclWithObjectOwnership", 400},
    {"InvalidBucketName", 400},
    {"InvalidBucketState", 409},
    {"InvalidDigest", 400},
    {"InvalidEncryptionAlgorithmError", 400},
    {"InvalidPart", 400},
    {"InvalidPartOrder", 400},
    {"InvalidPolicyDocument", 400},
    {"InvalidRange", 416},
    {"InvalidRedirectLocation", 400},
    {"InvalidRequest", 400},
    {"InvalidRetentionPeriod", 400},
    {"InvalidStorageClass", 400},
    {"InvalidTag", 400},
    {"InvalidToken", 400},
    {"InvalidURI", 400},
    {"KeyTooLongError", 400},
    {"MalformedACLError", 400},
    {"MalformedPOSTRequest", 400},
    {"MalformedPolicy", 400},
    {"MalformedPolicyDocument", 400},
    {"MalformedTrailerError", 400},
    {"MalformedXML", 400},
    {"MasterKeyUnavailable", 500},
    {"MaxMessageLengthExceeded", 400},
    {"MaxPostPreDataLengthExceededError", 400},
    {"MetadataConfigurationNotFound", 404},
    {"MetadataTooLarge", 400},
    {"MethodNotAllowed", 405},
    {"MissingContentLength", 411},
    {"NoSuchBucket", 404},
    {"NoSuchBucketPolicy", 404},
    {"NoSuchCORSConfiguration", 404},
    {"NoSuchConfiguration", 404},
    {"NoSuchKey", 404},
    {"NoSuchLifecycleConfiguration", 404},
    {"NoSuchObjectLockConfiguration", 404},
    {"NoSuchPublicAccessBlockConfiguration", 404},
    {"NoSuchTagSet", 404},
    {"NoSuchUpload", 404},
    {"NoSuchVersion", 404},
    {"NoSuchWebsiteConfiguration", 404},
    {"NotFound", 404},
    {"NotImplemented", 501},
    {"ObjectLockConfigurationNotFoundError", 404},
    {"OperationAborted", 409},
    {"OwnershipControlsNotFoundError", 404},
    {"PreconditionFailed", 412},
    {"QuotaExceeded", 403},
    {"ReplicationConfigurationNotFoundError", 404},
    {"RequestHeaderSectionTooLarge", 400},
    {"RequestTimeTooSkewed", 403},
    {"RequestTimeout", 400},
    {"ServerSideEncryptionConfigurationNotFoundError", 404},
    {"ServiceUnavailable", 503},
    {"SignatureDoesNotMatch", 403},
    {"SlowDown", 503},
    {"TooManyBuckets", 400},
    {"UnresolvableGrantByEmailAddress", 400},
    {"ValidationError", 400},
    {"XAmzContentSHA256Mismatch", 400},
});

/// A fault's name as S3 spells it. One that is not in the table does not compile.
class fault_name {
public:
  static constexpr uint16_t first_code = 1000;

  consteval fault_name(const char* name) {  // NOLINT(*-explicit-*): it stands for a literal
    while (faults.at(position_).name != name) ++position_;
  }

  constexpr errc code() const { return static_cast<errc>(first_code + position_); }

private:
  uint16_t position_ = 0;
};

/// Each of the details becomes an element of the error document, so their names are S3's.
error refuse(fault_name name, std::string message, decltype(error::details) details = {});
error invalid_argument(std::string_view name, std::string_view value, std::string message);
bool is_fault(const error& failure);

/// What an S3 client is told of any error. Only a code that proves absence becomes a 404.
const fault& fault_of(const error& failure);

}  // namespace strew::s3
