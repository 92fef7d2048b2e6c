find_package(Catch2 2 REQUIRED)

strew_library(test_support support)
target_link_libraries(strew_test_support PUBLIC strew_storage Catch2::Catch2WithMain)

strew_library(simulation simulation/harness)
target_link_libraries(strew_simulation PUBLIC strew_actors strew_test_support)

strew_library(fault_runs simulation/checker simulation/faults)
target_link_libraries(strew_fault_runs PUBLIC strew_simulation PRIVATE strew_gateway)
add_executable(simulate simulation/main.cpp)
target_link_libraries(simulate PRIVATE strew_fault_runs ${tcmalloc_library})

add_custom_target(strew_tests DEPENDS simulate)

# strew_tests(NAME FOLDER LIBRARY...) builds every source below the folder as test_NAME.
function(strew_tests name folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX /tests/${folder}/gateway/)  # it has a target of its own
  add_executable(test_${name} ${sources})
  target_link_libraries(test_${name} PRIVATE strew_test_support ${ARGN})
  target_precompile_headers(test_${name} PRIVATE ${standard_headers} <catch2/catch.hpp>)
  target_compile_options(test_${name} PRIVATE -O0)
  strew_join(test_${name})
  add_dependencies(strew_tests test_${name})
  add_test(NAME ${name} COMMAND test_${name} "~[scale]~[long]~[.]")
endfunction()

strew_tests(codec codec)
strew_tests(messages messages)
strew_tests(storage storage)
strew_tests(actors actors strew_simulation)
# Apart, since under a sanitizer these take long.
add_test(NAME scale COMMAND test_actors "[scale]")
add_test(NAME long COMMAND test_actors "[long]")
strew_tests(simulation simulation/tests strew_fault_runs)
add_test(NAME model COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/model/check.py)
strew_tests(node node strew_cli Boost::filesystem)
strew_tests(embed embed strew::strew)
strew_tests(gateway actors/gateway strew_gateway)
set_target_properties(test_gateway PROPERTIES UNITY_BUILD ON)

# The end-to-end tests preload these into the binary.
add_library(wrong_clock MODULE preload/wrong_clock.cpp)
add_library(disk_faults MODULE preload/disk_faults.cpp)
target_link_libraries(disk_faults PRIVATE ${CMAKE_DL_LIBS})
add_library(hard_disks MODULE preload/hard_disks.cpp)
target_link_libraries(hard_disks PRIVATE ${CMAKE_DL_LIBS})

# The end-to-end tests upgrade a cluster to this.
add_executable(strew_next next_release/release.cpp ${PROJECT_SOURCE_DIR}/actors/cli/main.cpp)
target_link_libraries(strew_next PRIVATE strew_cli)

# Built only when named. The packaged Catch2 main has no benchmarks, so this compiles its own.
add_executable(bench_parts EXCLUDE_FROM_ALL bench/parts.cpp bench/parts_main.cpp support/bytes.cpp)
target_link_libraries(bench_parts PRIVATE strew_gateway Catch2::Catch2)
target_compile_definitions(bench_parts PRIVATE CATCH_CONFIG_ENABLE_BENCHMARKING)
set_source_files_properties(bench/parts_main.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_executable(bench_load EXCLUDE_FROM_ALL bench/load/main.cpp bench/load/s3_client.cpp bench/load/wire.cpp)
target_link_libraries(bench_load PRIVATE strew_gateway OpenSSL::SSL)

option(STREW_FUZZERS "Build the libFuzzer targets, which need Clang" OFF)
if(STREW_FUZZERS)
  add_subdirectory(fuzz)
endif()
