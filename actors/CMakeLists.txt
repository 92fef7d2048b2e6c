# The actors that hold and move data. They need no sockets, so the simulation runs them as they are.
strew_library(actors runtime io unit keeper client catalog monitor maintenance reclaimer wiring)
target_link_libraries(strew_actors PUBLIC strew_storage ${caf_core_library})

strew_library(gateway gateway)
target_link_libraries(strew_gateway PUBLIC strew_actors nlohmann_json::nlohmann_json
                                    PRIVATE Boost::headers OpenSSL::SSL pugixml::pugixml)
