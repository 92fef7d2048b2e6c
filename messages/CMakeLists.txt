add_executable(strew_mirror generator/mirror.cpp)
target_link_libraries(strew_mirror PRIVATE strew_base CapnProto::capnp)
target_compile_options(strew_mirror PRIVATE -O0)

find_program(capnp_program capnp REQUIRED)  # Debian's CapnProto::capnp_tool points to a wrong folder
set(out ${PROJECT_BINARY_DIR}/generated/messages)
set(staging ${CMAKE_CURRENT_BINARY_DIR}/staging)
file(MAKE_DIRECTORY ${out} ${staging})
file(GLOB schemas CONFIGURE_DEPENDS *.capnp)
foreach(schema ${schemas})
  get_filename_component(name ${schema} NAME_WE)
  if(NOT name STREQUAL annotations)
    list(APPEND generated ${name}.hpp ${name}.convert.hpp ${name}.cpp)
    string(APPEND list_declarations "void list_${name}_types(std::vector<const message_type*>& all);\n")
    string(APPEND list_calls "    list_${name}_types(all);\n")
  endif()
  list(APPEND generated ${name}.capnp.h ${name}.capnp.c++)
endforeach()
configure_file(generator/registry.cpp.in ${out}/registry.cpp @ONLY)
list(TRANSFORM generated PREPEND ${out}/ OUTPUT_VARIABLE outputs)

# Only files that changed are copied into place, so editing one schema rebuilds only its users.
add_custom_command(
  OUTPUT ${outputs}
  COMMAND ${capnp_program} compile --src-prefix=${CMAKE_CURRENT_SOURCE_DIR}
          -oc++ -o$<TARGET_FILE:strew_mirror> ${schemas}
  COMMAND ${CMAKE_COMMAND} -E copy_if_different ${generated} ${out}
  WORKING_DIRECTORY ${staging}
  DEPENDS ${schemas} strew_mirror
  COMMENT "Generating code from the schemas")
add_custom_target(strew_generated DEPENDS ${outputs})

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(strew_messages STATIC ${sources} ${outputs} ${out}/registry.cpp)
add_dependencies(strew_messages strew_generated)
strew_join(strew_messages)
set_source_files_properties(release.cpp PROPERTIES COMPILE_DEFINITIONS STREW_VERSION="${PROJECT_VERSION}"
                            SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)
target_link_libraries(strew_messages PUBLIC strew_codec PRIVATE CapnProto::capnp)
target_precompile_headers(strew_messages PRIVATE ${standard_headers} kj_comparisons.hpp <capnp/generated-header-support.h>)
target_compile_options(strew_messages PRIVATE -Wno-unused-parameter)  # for structs without fields
