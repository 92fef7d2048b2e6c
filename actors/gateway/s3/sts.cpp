#include "actors/gateway/s3/sts.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "actors/gateway/access/policy_doubts.hpp"
#include "actors/gateway/auth/credentials.hpp"
#include "actors/gateway/auth/session_token.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/json.hpp"
#include "actors/gateway/s3/authenticate.hpp"

namespace strew::s3 {
namespace {

constexpr std::string_view sts_namespace = R"( xmlns="https://sts.amazonaws.com/doc/2011-06-15/")";

/// STS's clients sign the hash of the body without sending it.
task<fields> read_signed_parameters(request& asked) {
  CO_TRY(const auto body, co_await read_document(asked));
  asked.http.headers.set("x-amz-content-sha256", asked.http.headers.get("x-amz-content-sha256") == unsigned_payload
                                                     ? std::string(unsigned_payload)
                                                     : to_hex(hash_of(hash_kind::sha256, body)));
  CO_OK(co_await authenticate(asked));
  CO_OK(asked.take_seat());
  const auto* v4 = std::get_if<v4_claim>(&asked.signature);
  if (v4 == nullptr || v4->presigned) co_return refuse("AccessDenied", "STS needs an Authorization header of SigV4.");
  auto parameters = parse_query(body);
  if (!parameters) co_return refuse("ValidationError", "The body is not a form of at most 256 fields.");
  parameters->add_all(asked.http.query);
  co_return std::move(*parameters);
}

result<std::string> checked_policy(const fields& parameters) {
  for (const auto& [name, value] : parameters) {
    if (name.starts_with("PolicyArns.") || name == "SerialNumber" || name == "TokenCode") {
      return refuse("NotImplemented", name + " is not implemented; narrow the session with Policy.");
    }
  }
  const auto* text = parameters.find("Policy");
  if (text == nullptr) return std::string();
  TRY(const auto rules, parse_session_policy(*text));
  if (const auto doubt = doubt_about(rules, "", {}); !doubt.empty()) {
    return refuse("MalformedPolicyDocument", fmt::format("The policy was refused: {}.", doubt));
  }
  TRY(const auto document, parse_json_object(*text));
  auto packed = document.dump();
  if (packed.size() <= limits::session_policy_bytes) return packed;
  return refuse("ValidationError",
                fmt::format("Policy may have {} bytes, without its blanks.", limits::session_policy_bytes));
}

result<session_terms> terms_asked(const request& asked, const fields& parameters) {
  // Or it could outlive itself, and shed its policy.
  if (asked.caller.temporary) return refuse("AccessDenied", "Temporary credentials cannot ask for more.");
  const auto* given = parameters.find("DurationSeconds");
  const uint64_t seconds = given == nullptr ? limits::usual_session_seconds : parse_number(*given).value_or(0);
  if (seconds < limits::least_session_seconds || seconds > limits::most_session_seconds) {
    return refuse("ValidationError", fmt::format("DurationSeconds must be {} to {}.", limits::least_session_seconds,
                                                 limits::most_session_seconds));
  }
  session_terms terms{.access_key = "ASIA" + random_credentials().access_key.substr(4),
                      .parent = *claimed_key(asked.signature),
                      .expires = whole_seconds(asked.wall()) + (static_cast<wall_time>(seconds) * wall_second)};
  if (asked.caller.expires != 0) terms.expires = std::min(terms.expires, asked.caller.expires);
  TRY(terms.policy, checked_policy(parameters));
  return terms;
}

response answer_of(const request& asked, xml_writer& out) {
  return xml_response(out.close().open("ResponseMetadata").add("RequestId", asked.id).finish());
}

result<response> assume_role(const request& asked, const fields& parameters) {
  TRY(const auto terms, terms_asked(asked, parameters));
  auto out = xml_writer::with_attributes("AssumeRoleResponse", sts_namespace);
  out.open("AssumeRoleResult").open("Credentials").add("AccessKeyId", terms.access_key);
  out.add("SecretAccessKey", session_secret(terms, *asked.key)).add("SessionToken", make_token(terms, *asked.key));
  out.add("Expiration", iso_date(terms.expires)).close();
  const auto session = fit_for_xml(parameters.get("RoleSessionName"));
  out.open("AssumedRoleUser").add("AssumedRoleId", fmt::format("{}:{}", terms.access_key, session));
  out.add("Arn", fmt::format("arn:aws:sts::{}:assumed-role/{}/{}", own_account, asked.caller.name, session)).close();
  return answer_of(asked, out);
}

response caller_identity(const request& asked) {
  auto out = xml_writer::with_attributes("GetCallerIdentityResponse", sts_namespace);
  out.open("GetCallerIdentityResult").add("UserId", asked.caller.user).add("Account", own_account);
  out.add("Arn", fmt::format("arn:aws:iam::{}:user/{}", own_account, asked.caller.name));
  return answer_of(asked, out);
}

}  // namespace

bool is_sts_request(const request& asked) {
  if (!asked.target.bucket.empty() || !asked.target.key.empty()) return false;
  return asked.http.method == "POST" || (asked.http.method == "GET" && asked.http.query.has("Action"));
}

task<response> serve_sts(request& asked) {
  CO_TRY(const auto parameters, co_await read_signed_parameters(asked));
  const auto action = parameters.get("Action");
  if (action == "AssumeRole") co_return assume_role(asked, parameters);
  if (action == "GetCallerIdentity") co_return caller_identity(asked);
  co_return refuse("InvalidAction",
                   fmt::format("The action \"{}\" is not implemented; AssumeRole and GetCallerIdentity are.", action));
}

response sts_error(const request& asked, const error& failure) {
  const auto& kind = fault_of(failure);
  auto out = xml_writer::with_attributes("ErrorResponse", sts_namespace);
  out.open("Error").add("Type", kind.status < 500 ? "Sender" : "Receiver").add("Code", kind.name);
  out.add("Message", fit_for_xml(failure.message)).close().add("RequestId", asked.id);
  auto made = xml_response(out.finish());
  made.status = kind.status;
  return made;
}

}  // namespace strew::s3
