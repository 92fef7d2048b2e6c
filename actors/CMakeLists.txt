# The actors that hold and move data. They need no sockets, so the simulation runs them as they are.
strew_library(actors runtime io unit keeper client catalog monitor maintenance reclaimer wiring)
target_link_libraries(strew_actors PUBLIC strew_storage ${caf_core_library})

strew_library(gateway gateway)
target_link_libraries(strew_gateway PUBLIC strew_actors nlohmann_json::nlohmann_json
                                    PRIVATE Boost::headers OpenSSL::SSL pugixml::pugixml)

# A node around its actors: config, keys, certificates and the network. Then the commands, and the binary.
strew_library(node node EXCEPT "^node/(cli/|main.cpp)")
target_link_libraries(strew_node PUBLIC strew_gateway
                                 PRIVATE ${caf_io_library} Boost::filesystem OpenSSL::SSL tomlplusplus::tomlplusplus)

strew_library(cli node/cli)
target_link_libraries(strew_cli PUBLIC strew_node PRIVATE Boost::filesystem OpenSSL::SSL pugixml::pugixml spdlog::spdlog)
target_precompile_headers(strew_cli PRIVATE <nlohmann/json.hpp>)
target_compile_definitions(strew_cli PRIVATE STREW_VERSION="${PROJECT_VERSION}")
target_compile_options(strew_cli PRIVATE $<$<CONFIG:Release>:-Og>)  # commands wait on the network: spare the compiler

add_executable(strew_binary EXCLUDE_FROM_ALL node/main.cpp)
target_link_libraries(strew_binary PRIVATE strew_cli)
set_target_properties(strew_binary PROPERTIES OUTPUT_NAME strew RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
