#include "actors/gateway/access/authorize.hpp"
#include "tests/actors/gateway/support.hpp"

using namespace strew;
using namespace strew::s3;
using namespace strew::test;

namespace {

const identity anyone;
const identity owner{"id-owner", "owner"};
const identity alice{"id-alice", "alice"};
const identity an_admin{"id-admin", "admin", true};
constexpr permission get{"GetObject", holders::object_readers};

std::string policy_of(std::string_view statement) {
  return fmt::format(R"({{"Version": "2012-10-17", "Statement": [{}]}})", statement);
}

std::string open_statement(std::string_view effect, std::string_view condition = "{}") {
  return fmt::format(R"({{"Effect": "{}", "Principal": "*", "Action": "s3:*", "Resource": "*", "Condition": {}}})",
                     effect, condition);
}

bucket_access bucket_with(std::string_view statements = "") {
  bucket_access made{.name = "b", .owner = owner.user, .grants = private_acl(owner.user)};
  if (!statements.empty()) made.rules = must(parse_bucket_policy(policy_of(statements), "b"));
  return made;
}

acl canned(const char* name, const identity& writer = owner) {
  return must(acl_from_headers({{"x-amz-acl", name}}, writer.user, owner.user, {})).value_or(acl());
}

bool may_get(const bucket_access& bucket, const identity& caller, const char* object_acl = "private",
             bool in_snapshot = false) {
  const auto grants = canned(object_acl);
  const fields context{{"s3:existingobjecttag/open", "yes"}};
  effort spent;
  return decide(bucket, {caller, get, context, spent, "k", owner.user, &grants, in_snapshot}) == verdict::allowed;
}

bool pattern_matches(std::string_view pattern, std::string_view text, const fields& context) {
  effort spent;
  return policy_pattern_matches(pattern, text, context, spent);
}

bool condition_holds(std::string_view condition, const fields& context) {
  effort spent;
  return evaluate(bucket_with(open_statement("Allow", condition)).rules, {alice, "GetObject", "b/k", context, spent}) ==
         verdict::allowed;
}

}  // namespace

TEST_CASE("an object is private until its ACL says otherwise") {
  const auto bucket = bucket_with();
  CHECK((may_get(bucket, owner) && may_get(bucket, an_admin)));
  CHECK_FALSE((may_get(bucket, alice) || may_get(bucket, anyone)));
  CHECK(may_get(bucket, anyone, "public-read"));
  CHECK(may_get(bucket, alice, "authenticated-read"));
  CHECK_FALSE(may_get(bucket, anyone, "authenticated-read"));
}

TEST_CASE("ownership controls and the public-access block switch grants off") {
  auto bucket = bucket_with();
  bucket.block.ignore_acls = true;
  CHECK_FALSE(may_get(bucket, alice, "public-read"));
  bucket = bucket_with();
  bucket.objects = ownership::bucket_owner_enforced;
  CHECK_FALSE(may_get(bucket, alice, "public-read"));
  bucket = bucket_with(open_statement("Allow"));
  CHECK(may_get(bucket, anyone));
  bucket.block.restrict_bucket = true;
  CHECK_FALSE(may_get(bucket, anyone));
}

TEST_CASE("the ACL and tags that an object had in a snapshot grant nothing") {
  CHECK(may_get(bucket_with(), owner, "public-read", true));
  CHECK_FALSE(may_get(bucket_with(), alice, "public-read", true));
  const auto by_tag = bucket_with(open_statement("Allow", R"({"StringEquals": {"s3:ExistingObjectTag/open": "yes"}})"));
  CHECK(may_get(by_tag, alice));
  CHECK_FALSE(may_get(by_tag, alice, "private", true));
}

TEST_CASE("a Deny beats every grant, but cannot keep the owner from the policy") {
  const auto bucket = bucket_with(open_statement("Allow") + "," + open_statement("Deny"));
  for (const auto* caller : {&owner, &an_admin, &alice}) CHECK_FALSE(may_get(bucket, *caller, "public-read"));
  effort spent;
  CHECK(decide(bucket, {owner, {"DeleteBucketPolicy"}, {}, spent}) == verdict::allowed);
  CHECK(decide(bucket, {alice, {"DeleteBucketPolicy"}, {}, spent}) == verdict::denied);
}

TEST_CASE("a principal is named by canonical ID or by user name") {
  const auto* principal = GENERATE("id-alice", "arn:aws:iam::id-alice:root", "arn:aws:iam:::user/alice");
  const auto bucket = bucket_with(fmt::format(
      R"({{"Effect": "Allow", "Principal": {{"AWS": "{}"}}, "Action": "s3:get*", "Resource": "arn:aws:s3:::b/*"}})",
      principal));
  CHECK(may_get(bucket, alice));
  CHECK_FALSE((may_get(bucket, {"id-bob", "bob"}) || may_get(bucket, anyone) || is_public(bucket.rules)));
}

TEST_CASE("what a variable brings is never a wildcard") {
  CHECK(pattern_matches("b/${aws:username}/*", "b/al/x", {{"aws:username", "al"}}));
  CHECK_FALSE(pattern_matches("b/${aws:username}/*", "b/al/x", {{"aws:username", "*"}}));
  CHECK_FALSE(pattern_matches("b/${aws:username}*", "b/x", {}));
  CHECK(pattern_matches("a\\${*}", "a\\*", {}));
}

TEST_CASE("conditions treat absent and repeated keys as IAM does") {
  const fields none;
  const fields keys{{"s3:requestobjecttagkeys", "a"}, {"s3:requestobjecttagkeys", "b"}};
  CHECK_FALSE(condition_holds(R"({"StringEquals": {"s3:prefix": "a"}})", none));
  CHECK(condition_holds(R"({"StringNotEquals": {"s3:prefix": "a"}})", none));
  CHECK(condition_holds(R"({"StringEqualsIfExists": {"s3:prefix": "a"}})", none));
  CHECK(condition_holds(R"({"Null": {"s3:prefix": true}})", none));
  CHECK_FALSE(condition_holds(R"({"StringNotEquals": {"s3:prefix": ["a", "b"]}})", {{"s3:prefix", "b"}}));
  CHECK(condition_holds(R"({"ForAnyValue:StringEquals": {"s3:RequestObjectTagKeys": "a"}})", keys));
  CHECK_FALSE(condition_holds(R"({"ForAnyValue:StringNotEquals": {"s3:RequestObjectTagKeys": "a"}})", none));
  CHECK_FALSE(condition_holds(R"({"ForAllValues:StringEquals": {"s3:RequestObjectTagKeys": "a"}})", keys));
  CHECK(condition_holds(R"({"ForAllValues:StringEquals": {"s3:RequestObjectTagKeys": "a"}})", none));
}

TEST_CASE("conditions compare numbers, dates, flags and networks") {
  const fields context{{"s3:max-keys", "9"},
                       {"aws:currenttime", "2024-01-01T00:00:00.000Z"},
                       {"aws:sourceip", "10.1.2.3"},
                       {"aws:securetransport", "false"}};
  CHECK(condition_holds(R"({"NumericLessThan": {"s3:max-keys": 10}})", context));
  CHECK_FALSE(condition_holds(R"({"NumericGreaterThan": {"s3:max-keys": "9"}})", context));
  CHECK(condition_holds(R"({"DateGreaterThanEquals": {"aws:CurrentTime": "2024-01-01"}})", context));
  CHECK_FALSE(condition_holds(R"({"Bool": {"aws:SecureTransport": true}})", context));
  CHECK(condition_holds(R"({"IpAddress": {"aws:SourceIp": ["::/0", "10.1.2.0/30"]}})", context));
  CHECK(condition_holds(R"({"NotIpAddress": {"aws:SourceIp": ["::/0", "10.1.2.0/31"]}})", context));
}

TEST_CASE("a policy is public unless a condition confines its callers") {
  const auto open = [](std::string_view condition) {
    return is_public(bucket_with(open_statement("Allow", condition)).rules);
  };
  CHECK(open(R"({"StringLike": {"aws:Referer": "x"}})"));
  CHECK(open(R"({"IpAddress": {"aws:SourceIp": "0.0.0.0/1"}})"));
  CHECK(open(R"({"NotIpAddress": {"aws:SourceIp": "10.0.0.0/24"}})"));
  CHECK(open(R"({"StringEquals": {"aws:userid": "anonymous"}})"));
  CHECK_FALSE(open(R"({"IpAddress": {"aws:SourceIp": "10.0.0.0/24"}})"));
}

TEST_CASE("a policy with anything that cannot be enforced is refused") {
  const std::string statement = GENERATE(
      open_statement("Deny", R"({"StringEquals": {"aws:SourceVpc": "v"}})"),
      open_statement("Deny", R"({"StringSounds": {"s3:prefix": "v"}})"),
      open_statement("Deny", R"({"IpAddress": {"aws:SourceIp": "10.0.0.0/33"}})"),
      open_statement("Deny", R"({"StringLike": {"s3:prefix": "${aws:nope}"}})"),
      open_statement("Deny", R"({"Null": {"s3:prefix": true}, "Null": {"s3:delimiter": true}})"),
      open_statement("deny"), R"({"Effect": "Deny", "Principal": {"Service": "x"}, "Action": "*", "Resource": "*"})",
      R"({"Effect": "Deny", "Principal": "*", "Action": "s3:GetObjekt", "Resource": "*"})",
      R"({"Effect": "Deny", "Principal": "*", "Action": "*", "Resource": "arn:aws:s3:::other/*"})",
      R"({"Effect": "Deny", "Principal": "*", "Action": "*", "Resource": "*", "Unless": 1})",
      R"({"Effect": "Allow", "NotPrincipal": {"AWS": "x"}, "Action": "*", "Resource": "*"})",
      std::string(100, '[') + std::string(100, ']'), "");
  CHECK(fault_name_of(parse_bucket_policy(policy_of(statement), "b")) == "MalformedPolicy");
}

TEST_CASE("an ACL survives storage, even with no grants, and a newer one is refused") {
  for (const auto& grants :
       {canned("private"), canned("public-read-write"), canned("bucket-owner-read", alice), acl()}) {
    CHECK(must(decode_acl(encode_acl(grants, owner.user), owner.user)) == grants);
  }
  CHECK(decode_acl("2\nREAD x", owner.user).is(errc::newer_format));
}
