#include "actors/gateway/s3/routes.hpp"

#include "actors/gateway/handlers/handlers.hpp"

// Runs of headers that several routes understand. They are macros so that they join as literals.
#define ACL_HEADERS "acl grant-read grant-write grant-read-acp grant-write-acp grant-full-control "
#define KEY_HEADERS                                                                \
  "server-side-encryption-customer-algorithm server-side-encryption-customer-key " \
  "server-side-encryption-customer-key-md5 "
#define NEW_OBJECT_HEADERS                                                                    \
  ACL_HEADERS KEY_HEADERS                                                                     \
      "meta-* storage-class tagging server-side-encryption checksum-algorithm checksum-type " \
      "object-lock-mode object-lock-retain-until-date object-lock-legal-hold "
#define SOURCE_HEADERS                                                                        \
  "copy-source copy-source-if-match copy-source-if-none-match copy-source-if-modified-since " \
  "copy-source-if-unmodified-since copy-source-server-side-encryption-customer-* source-expected-bucket-owner "
#define WRITE_CONDITIONS "if-match if-none-match "

namespace strew::s3 {

// The first route that fits is taken, so those with selectors come before those without.
std::span<const route> s3_routes() {  // NOLINT(readability-function-size): one table
  using namespace handlers;
  using enum holders;
  constexpr auto bucket = scope::bucket;
  constexpr auto object = scope::object;
  constexpr auto permitted = check::permission;
  // clang-format off
  static constexpr auto table = std::to_array<route>({
    {"ListBuckets", "GET", scope::service, "", check::has_key, {}, list_buckets,
     "max-buckets continuation-token prefix bucket-region"},

    {"GetBucketAcl", "GET", bucket, "acl", permitted, {"GetBucketAcl", bucket_acl_readers}, get_bucket_acl},
    {"PutBucketAcl", "PUT", bucket, "acl", permitted, {"PutBucketAcl", bucket_acl_writers}, put_bucket_acl,
     "", ACL_HEADERS},
    {"GetBucketPolicy", "GET", bucket, "policy", permitted, {"GetBucketPolicy"}, get_setting<setting::policy>},
    {"PutBucketPolicy", "PUT", bucket, "policy", permitted, {"PutBucketPolicy"}, put_policy},
    {"DeleteBucketPolicy", "DELETE", bucket, "policy", permitted, {"DeleteBucketPolicy"},
     delete_setting<setting::policy>},
    {"GetBucketPolicyStatus", "GET", bucket, "policyStatus", permitted, {"GetBucketPolicyStatus"}, get_policy_status},
    {"GetPublicAccessBlock", "GET", bucket, "publicAccessBlock", permitted, {"GetBucketPublicAccessBlock"},
     get_setting<setting::public_access>},
    {"PutPublicAccessBlock", "PUT", bucket, "publicAccessBlock", permitted, {"PutBucketPublicAccessBlock"},
     put_setting<setting::public_access>},
    {"DeletePublicAccessBlock", "DELETE", bucket, "publicAccessBlock", permitted, {"PutBucketPublicAccessBlock"},
     delete_setting<setting::public_access>},
    {"GetBucketOwnershipControls", "GET", bucket, "ownershipControls", permitted, {"GetBucketOwnershipControls"},
     get_setting<setting::ownership>},
    {"PutBucketOwnershipControls", "PUT", bucket, "ownershipControls", permitted, {"PutBucketOwnershipControls"},
     put_ownership},
    {"DeleteBucketOwnershipControls", "DELETE", bucket, "ownershipControls", permitted, {"PutBucketOwnershipControls"},
     delete_setting<setting::ownership>},

    {"GetBucketCors", "GET", bucket, "cors", permitted, {"GetBucketCORS"}, get_setting<setting::cors>},
    {"PutBucketCors", "PUT", bucket, "cors", permitted, {"PutBucketCORS"}, put_setting<setting::cors>},
    {"DeleteBucketCors", "DELETE", bucket, "cors", permitted, {"PutBucketCORS"}, delete_setting<setting::cors>},
    {"GetBucketEncryption", "GET", bucket, "encryption", permitted, {"GetEncryptionConfiguration"},
     get_setting<setting::encryption>},
    {"PutBucketEncryption", "PUT", bucket, "encryption", permitted, {"PutEncryptionConfiguration"}, put_encryption},
    {"DeleteBucketEncryption", "DELETE", bucket, "encryption", permitted, {"PutEncryptionConfiguration"},
     delete_setting<setting::encryption>},
    {"GetBucketLifecycleConfiguration", "GET", bucket, "lifecycle", permitted, {"GetLifecycleConfiguration"},
     get_setting<setting::lifecycle>},
    {"PutBucketLifecycleConfiguration", "PUT", bucket, "lifecycle", permitted, {"PutLifecycleConfiguration"},
     put_lifecycle, "", "transition-default-minimum-object-size"},
    {"DeleteBucketLifecycle", "DELETE", bucket, "lifecycle", permitted, {"PutLifecycleConfiguration"},
     delete_setting<setting::lifecycle>},
    {"GetBucketTagging", "GET", bucket, "tagging", permitted, {"GetBucketTagging"}, get_setting<setting::tags>},
    {"PutBucketTagging", "PUT", bucket, "tagging", permitted, {"PutBucketTagging"}, put_setting<setting::tags>},
    {"DeleteBucketTagging", "DELETE", bucket, "tagging", permitted, {"PutBucketTagging"},
     delete_setting<setting::tags>},
    {"GetObjectLockConfiguration", "GET", bucket, "object-lock", permitted, {"GetBucketObjectLockConfiguration"},
     get_setting<setting::lock>},
    {"PutObjectLockConfiguration", "PUT", bucket, "object-lock", permitted, {"PutBucketObjectLockConfiguration"},
     put_lock_configuration},
    {"GetBucketVersioning", "GET", bucket, "versioning", permitted, {"GetBucketVersioning"}, get_versioning},
    {"PutBucketVersioning", "PUT", bucket, "versioning", permitted, {"PutBucketVersioning"}, put_versioning},
    {"GetBucketLocation", "GET", bucket, "location", permitted, {"GetBucketLocation"}, get_location},

    {"ListMultipartUploads", "GET", bucket, "uploads", permitted, {"ListBucketMultipartUploads", bucket_readers},
     list_uploads, "prefix delimiter encoding-type max-uploads key-marker upload-id-marker"},
    {"ListObjectVersions", "GET", bucket, "versions", permitted, {"ListBucketVersions", bucket_readers}, list_versions,
     "prefix delimiter encoding-type max-keys key-marker version-id-marker", "optional-object-attributes"},
    {"ListObjectsV2", "GET", bucket, "list-type", permitted, {"ListBucket", bucket_readers}, list_objects_v2,
     "prefix delimiter encoding-type max-keys continuation-token start-after fetch-owner",
     "optional-object-attributes"},
    {"ListObjects", "GET", bucket, "", permitted, {"ListBucket", bucket_readers}, list_objects,
     "prefix delimiter encoding-type max-keys marker", "optional-object-attributes"},
    {"HeadBucket", "HEAD", bucket, "", permitted, {"ListBucket", bucket_readers}, head_bucket},
    {"CreateBucket", "PUT", bucket, "", check::has_key, {}, make_bucket,
     "", ACL_HEADERS "bucket-object-lock-enabled object-ownership"},
    {"DeleteBucket", "DELETE", bucket, "", permitted, {"DeleteBucket"}, remove_bucket},
    {"DeleteObjects", "POST", bucket, "delete", check::by_handler, {"DeleteObject", bucket_writers}, delete_objects,
     "", "bypass-governance-retention"},
    {"PostObject", "POST", bucket, "", check::by_handler, {"PutObject", bucket_writers}, post_object,
     "", NEW_OBJECT_HEADERS},

    {"GetObjectAcl", "GET", object, "acl", check::object_head, {"GetObjectAcl", object_acl_readers}, get_object_acl,
     "versionId"},
    {"PutObjectAcl", "PUT", object, "acl", check::object_head, {"PutObjectAcl", object_acl_writers}, put_object_acl,
     "versionId", ACL_HEADERS},
    {"GetObjectTagging", "GET", object, "tagging", check::object_head, {"GetObjectTagging", either_owner}, get_tags,
     "versionId"},
    {"PutObjectTagging", "PUT", object, "tagging", check::by_handler, {"PutObjectTagging", either_owner}, put_tags,
     "versionId"},
    {"DeleteObjectTagging", "DELETE", object, "tagging", check::object_head, {"DeleteObjectTagging", either_owner},
     delete_tags, "versionId"},
    {"GetObjectRetention", "GET", object, "retention", check::object_head, {"GetObjectRetention"}, get_retention,
     "versionId"},
    {"PutObjectRetention", "PUT", object, "retention", check::object_head, {"PutObjectRetention"}, put_retention,
     "versionId", "bypass-governance-retention"},
    {"GetObjectLegalHold", "GET", object, "legal-hold", check::object_head, {"GetObjectLegalHold"}, get_legal_hold,
     "versionId"},
    {"PutObjectLegalHold", "PUT", object, "legal-hold", check::object_head, {"PutObjectLegalHold"}, put_legal_hold,
     "versionId"},
    {"GetObjectAttributes", "GET", object, "attributes", check::object_parts, {"GetObject", object_readers},
     get_attributes, "versionId", KEY_HEADERS "object-attributes max-parts part-number-marker"},

    {"CreateMultipartUpload", "POST", object, "uploads", permitted, {"PutObject", bucket_writers}, begin_upload,
     "", NEW_OBJECT_HEADERS},
    {"UploadPartCopy", "PUT", object, "uploadId x-amz-copy-source", check::by_handler, {"PutObject", bucket_writers},
     copy_part, "partNumber", KEY_HEADERS SOURCE_HEADERS "copy-source-range", true},
    {"UploadPart", "PUT", object, "uploadId", check::by_handler, {"PutObject", bucket_writers}, put_part,
     "partNumber", KEY_HEADERS "checksum-algorithm"},
    {"CompleteMultipartUpload", "POST", object, "uploadId", check::by_handler, {"PutObject", bucket_writers},
     complete_upload, "", KEY_HEADERS WRITE_CONDITIONS "checksum-type mp-object-size server-side-encryption", true},
    {"ListParts", "GET", object, "uploadId", check::by_handler, {"ListMultipartUploadParts", bucket_writers}, get_parts,
     "max-parts part-number-marker encoding-type", KEY_HEADERS},
    {"AbortMultipartUpload", "DELETE", object, "uploadId", check::by_handler, {"AbortMultipartUpload", bucket_writers},
     abort_upload},

    {"GetObject", "GET", object, "", check::object_body, {"GetObject", object_readers}, get_object,
     "versionId partNumber response-*", KEY_HEADERS "checksum-mode"},
    {"HeadObject", "HEAD", object, "", check::object_head, {"GetObject", object_readers}, get_object,
     "versionId partNumber response-*", KEY_HEADERS "checksum-mode"},
    {"CopyObject", "PUT", object, "x-amz-copy-source", permitted, {"PutObject", bucket_writers}, copy_object,
     "", NEW_OBJECT_HEADERS SOURCE_HEADERS WRITE_CONDITIONS "metadata-directive tagging-directive", true},
    {"PutObject", "PUT", object, "", permitted, {"PutObject", bucket_writers}, put_object,
     "", NEW_OBJECT_HEADERS WRITE_CONDITIONS},
    {"DeleteObject", "DELETE", object, "", check::by_handler, {"DeleteObject", bucket_writers}, delete_object,
     "versionId", "bypass-governance-retention if-match if-match-size if-match-last-modified-time"},
  });
  // clang-format on
  return table;
}

}  // namespace strew::s3
