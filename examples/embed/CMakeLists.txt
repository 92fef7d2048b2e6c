# Builds as part of Strew's tests, or by itself against an installed Strew.
cmake_minimum_required(VERSION 3.25)
project(strew_examples LANGUAGES CXX)

if(NOT TARGET strew::strew)
  find_package(strew REQUIRED)
endif()

foreach(example whole_store some_roles remote_client)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE strew::strew)
endforeach()
