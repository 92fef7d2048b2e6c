# libFuzzer targets, for -DSTREW_FUZZERS=ON with Clang. NAME_fuzz.cpp becomes fuzz_NAME, which starts from seeds/NAME.
# They are built from just the sources that they reach, so nothing else has to be compiled with the sanitizers.
set(sanitizers address,undefined)
file(GLOB parsers CONFIGURE_DEPENDS
     ${PROJECT_SOURCE_DIR}/actors/gateway/access/*.cpp ${PROJECT_SOURCE_DIR}/actors/gateway/auth/*.cpp
     ${PROJECT_SOURCE_DIR}/actors/gateway/lifecycle/rule*.cpp ${PROJECT_SOURCE_DIR}/actors/gateway/protocol/*.cpp)
set(others actors/gateway/http/dates.cpp actors/gateway/http/message.cpp actors/gateway/http/text.cpp
    actors/gateway/s3/bucket_config.cpp)
list(TRANSFORM others PREPEND ${PROJECT_SOURCE_DIR}/)

add_library(strew_fuzzed STATIC ${parsers} ${others})
set_target_properties(strew_fuzzed PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(strew_fuzzed PUBLIC -fsanitize=fuzzer-no-link,${sanitizers} -fno-sanitize-recover=all)
target_link_options(strew_fuzzed PUBLIC -fsanitize=fuzzer,${sanitizers})
target_link_libraries(strew_fuzzed PUBLIC strew_messages PRIVATE nlohmann_json::nlohmann_json pugixml::pugixml)

add_custom_target(strew_fuzzers)
file(GLOB fuzzers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_fuzz.cpp)
foreach(source ${fuzzers})
  string(REPLACE _fuzz.cpp "" name ${source})
  add_executable(fuzz_${name} ${source})
  target_link_libraries(fuzz_${name} PRIVATE strew_fuzzed)
  add_dependencies(strew_fuzzers fuzz_${name})
endforeach()
