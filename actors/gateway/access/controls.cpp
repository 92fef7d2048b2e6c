#include "actors/gateway/access/controls.hpp"

namespace strew::s3 {

result<ownership> parse_ownership(const xml_element& root) {
  TRY_OK(root.allow({"Rule"}));
  const auto* rule = root.find("Rule");
  const auto name = rule == nullptr ? "" : rule->word("ObjectOwnership");
  if (name == "ObjectWriter") return ownership::object_writer;
  if (name == "BucketOwnerPreferred") return ownership::bucket_owner_preferred;
  if (name == "BucketOwnerEnforced") return ownership::bucket_owner_enforced;
  return malformed_xml("ObjectOwnership must be ObjectWriter, BucketOwnerPreferred or BucketOwnerEnforced");
}

result<public_access_block> parse_public_access_block(const xml_element& root) {
  TRY_OK(root.allow({"BlockPublicAcls", "IgnorePublicAcls", "BlockPublicPolicy", "RestrictPublicBuckets"}));
  public_access_block block;
  TRY(block.block_acls, root.flag("BlockPublicAcls"));
  TRY(block.ignore_acls, root.flag("IgnorePublicAcls"));
  TRY(block.block_policy, root.flag("BlockPublicPolicy"));
  TRY(block.restrict_bucket, root.flag("RestrictPublicBuckets"));
  return block;
}

}  // namespace strew::s3
