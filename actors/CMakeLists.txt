# The actors that hold and move data. They need no sockets, so the simulation runs them as they are.
strew_library(actors framework store_access unit keeper client catalog monitor maintenance reclaimer)
target_sources(strew_actors PRIVATE start_roles.cpp)
target_link_libraries(strew_actors PUBLIC strew_storage ${caf_core_library})

strew_library(gateway gateway os)
target_link_libraries(strew_gateway PUBLIC strew_actors nlohmann_json::nlohmann_json
                                    PRIVATE Boost::filesystem OpenSSL::SSL pugixml::pugixml CURL::libcurl
                                            ${prometheus-cpp-core_library})
# The console's files go into the binary as string literals.
file(GLOB assets CONFIGURE_DEPENDS gateway/console/assets/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset ${assets})
  cmake_path(GET asset FILENAME name)
  file(READ ${asset} content)
  string(APPEND literals "{\"${name}\", R\"asset(${content})asset\"},\n")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/console_assets.inc CONTENT "@literals@" @ONLY)

# What a node has around its actors, whether it is the binary or part of another program.
strew_library(node config network smart startup)
target_link_libraries(strew_node PUBLIC strew_gateway
                                 PRIVATE ${caf_io_library} Boost::filesystem OpenSSL::SSL tomlplusplus::tomlplusplus)

# What an embedding program links. Only the headers in embed/include are public.
strew_library(embed embed)
add_library(strew::strew ALIAS strew_embed)
set_target_properties(strew_embed PROPERTIES EXPORT_NAME strew OUTPUT_NAME strew)
set_property(TARGET strew_embed PROPERTY INTERFACE_LINK_LIBRARIES)
target_link_libraries(strew_embed PUBLIC ${caf_core_library} ${caf_io_library} Threads::Threads PRIVATE strew_node)
target_compile_features(strew_embed PUBLIC cxx_std_20)
target_include_directories(strew_embed PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/embed/include>
                                              $<INSTALL_INTERFACE:include>)

find_package(spdlog REQUIRED)
strew_library(cli cli EXCEPT /main.cpp)
target_link_libraries(strew_cli PUBLIC strew_node PRIVATE Boost::filesystem CURL::libcurl pugixml::pugixml spdlog::spdlog)
target_precompile_headers(strew_cli PRIVATE <nlohmann/json.hpp>)
target_compile_options(strew_cli PRIVATE $<$<CONFIG:Release>:-Og>)  # commands wait on the network: spare the compiler

add_executable(strew_binary cli/main.cpp)
target_link_libraries(strew_binary PRIVATE strew_cli)
# Messages are made on one thread and freed on another, which costs glibc's allocator a fifth of a small request.
# Sanitizers bring their own, and an embedding program chooses its own.
if(PROJECT_IS_TOP_LEVEL AND CMAKE_BUILD_TYPE STREQUAL Release)
  find_library(tcmalloc_library tcmalloc_minimal REQUIRED)
  target_link_libraries(strew_cli PRIVATE ${tcmalloc_library})
  target_compile_definitions(strew_cli PRIVATE STREW_TCMALLOC)
endif()
set_target_properties(strew_binary PROPERTIES OUTPUT_NAME strew RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(NOT PROJECT_IS_TOP_LEVEL)
  set_target_properties(strew_cli strew_binary PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
