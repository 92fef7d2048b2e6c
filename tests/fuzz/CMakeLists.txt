# libFuzzer targets, for -DSTREW_FUZZERS=ON with Clang. NAME_fuzz.cpp becomes fuzz_NAME, which starts from seeds/NAME.
# Of actors/, they take just the sources that they reach, so little of it has to be compiled with the sanitizers.
set(sanitizers address,undefined)

target_compile_options(strew_codec PUBLIC -fsanitize=${sanitizers} -fno-sanitize-recover=all)
target_link_options(strew_codec PUBLIC -fsanitize=${sanitizers})
target_compile_options(strew_messages PUBLIC -fsanitize=fuzzer-no-link)
set_target_properties(strew_messages PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_custom_target(strew_fuzzers)

# strew_fuzzers(NAME TARGETS FUZZER... SOURCES PATTERN...) builds the sources as strew_fuzzed_NAME, and the fuzzers on it.
function(strew_fuzzers name)
  cmake_parse_arguments(given "" "" "TARGETS;SOURCES" ${ARGN})
  list(TRANSFORM given_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB sources CONFIGURE_DEPENDS ${given_SOURCES})
  add_library(strew_fuzzed_${name} STATIC ${sources})
  set_target_properties(strew_fuzzed_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(strew_fuzzed_${name} PUBLIC strew_storage)
  foreach(fuzzer ${given_TARGETS})
    add_executable(fuzz_${fuzzer} ${fuzzer}_fuzz.cpp)
    target_link_libraries(fuzz_${fuzzer} PRIVATE strew_fuzzed_${name})
    target_link_options(fuzz_${fuzzer} PRIVATE -fsanitize=fuzzer)
    add_dependencies(strew_fuzzers fuzz_${fuzzer})
  endforeach()
endfunction()

strew_fuzzers(requests
  TARGETS authorization aws_chunked documents form headers policies
  SOURCES actors/gateway/access/*.cpp actors/gateway/auth/*.cpp actors/gateway/fault.cpp
          actors/gateway/protocol/*.cpp actors/gateway/http/dates.cpp actors/gateway/http/message.cpp
          actors/gateway/http/text.cpp actors/gateway/http/forwarding.cpp actors/gateway/http/ip_network.cpp
          actors/gateway/http/wildcard.cpp actors/gateway/s3/bucket_config.cpp)
target_link_libraries(strew_fuzzed_requests PRIVATE nlohmann_json::nlohmann_json pugixml::pugixml)

strew_fuzzers(drives
  TARGETS drive entries
  SOURCES tests/support/fake_disk*.cpp)

strew_fuzzers(values
  TARGETS frames values
  SOURCES actors/network/packets.cpp actors/framework/frame.cpp)
