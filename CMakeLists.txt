cmake_minimum_required(VERSION 3.25)
project(strew VERSION 0.2.0 LANGUAGES C CXX)  # Cap'n Proto's package file runs a check in C

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
  add_compile_options(-Wall -Wextra $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>)  # the last lets ccache work
  # Other compilers warn of other things, which should not stop a user's build.
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12[.]")
    # Its optimiser sees overlaps and overflows in std::string and std::optional that are not there.
    add_compile_options(-Werror -Wno-restrict -Wno-maybe-uninitialized -Wno-stringop-overflow -Wno-array-bounds)
  endif()
endif()

option(STREW_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})

include(packaging/dependencies.cmake)
foreach(library isal rocksdb caf_core caf_io prometheus-cpp-core)
  find_library(${library}_library ${library} REQUIRED)
endforeach()

# What every target shares. Sources are found by folder, so adding a file needs no edit here.
add_library(strew_base INTERFACE)
target_include_directories(strew_base INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_include_directories(strew_base SYSTEM INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/generated>)
target_link_libraries(strew_base INTERFACE fmt::fmt Threads::Threads)

set(standard_headers <algorithm> <array> <atomic> <chrono> <coroutine> <deque> <functional> <list> <map> <memory>
    <mutex> <optional> <set> <shared_mutex> <span> <string> <unordered_map> <vector> <fmt/core.h>)

# strew_join(TARGET) has GCC compile each folder's sources as one file. Their many small files instantiate the same
# templates, so this takes a fraction of the time.
function(strew_join target)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT STREW_FUZZERS)
    return()
  endif()
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP in_${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes a source that a unity file includes for a header, where a local type in a coroutine would be a mistake.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

# strew_library(NAME FOLDER... [EXCEPT REGEX]) builds every source below the folders as strew_NAME.
function(strew_library name)
  cmake_parse_arguments(given "" EXCEPT "" ${ARGN})
  list(TRANSFORM given_UNPARSED_ARGUMENTS APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${patterns})
  if(given_EXCEPT)
    list(FILTER sources EXCLUDE REGEX ${given_EXCEPT})
  endif()
  add_library(strew_${name} STATIC ${sources})
  target_link_libraries(strew_${name} PUBLIC strew_base)
  target_precompile_headers(strew_${name} PRIVATE ${standard_headers})
  strew_join(strew_${name})
endfunction()

strew_library(codec codec)
target_link_libraries(strew_codec PRIVATE ${isal_library} OpenSSL::Crypto)

add_subdirectory(messages)

strew_library(storage storage)
target_link_libraries(strew_storage PUBLIC strew_messages PRIVATE ${rocksdb_library} Boost::filesystem)

add_subdirectory(actors)

if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(packaging)
endif()

if(STREW_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(examples/embed examples)
endif()
