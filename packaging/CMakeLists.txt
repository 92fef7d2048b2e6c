# `cmake --install` installs both components. The .deb holds only `server`.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS strew_binary COMPONENT server)
install(FILES ${PROJECT_SOURCE_DIR}/docs/strew.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT server)
install(FILES strew.service DESTINATION lib/systemd/system COMPONENT server)
install(PROGRAMS strew-mounts.sh DESTINATION lib/systemd/system-generators RENAME strew-mounts COMPONENT server)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/strew COMPONENT server
        FILES_MATCHING PATTERN *.toml PATTERN *.yml PATTERN *.yaml PATTERN embed EXCLUDE PATTERN strew-data EXCLUDE
        PATTERN certs EXCLUDE)
install(FILES strew.env DESTINATION ${CMAKE_INSTALL_DATADIR}/strew COMPONENT server)
install(CODE "set(manual_folder [[${CMAKE_INSTALL_DOCDIR}]])" COMPONENT server)
install(SCRIPT manual.cmake COMPONENT server)
# Outside the prefix, so only the .deb has it.
install(FILES strew.env DESTINATION /etc/strew COMPONENT settings EXCLUDE_FROM_ALL)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/strew)
install(TARGETS strew_embed strew_node strew_gateway strew_actors strew_storage strew_messages strew_codec strew_base
        EXPORT strew-targets COMPONENT library)
install(EXPORT strew-targets NAMESPACE strew:: DESTINATION ${package_folder} COMPONENT library)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/actors/embed/include/ TYPE INCLUDE COMPONENT library)
write_basic_package_version_file(strew-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES strew-config.cmake dependencies.cmake ${CMAKE_CURRENT_BINARY_DIR}/strew-config-version.cmake
        DESTINATION ${package_folder} COMPONENT library)

# The two programs of the tarball, which tarball.py puts together. Strew's own libraries are named first, so that these
# archives answer for them before the shared libraries that they bring along do. OpenSSL, zlib and the C++ library stay
# shared, since libraries that have no archive load them anyway.
foreach(library rocksdb snappy lz4 bz2 gflags capnp kj pugixml boost_filesystem tcmalloc_minimal)
  find_library(${library}_archive lib${library}.a)
  if(${library}_archive AND (tcmalloc_library OR NOT library STREQUAL tcmalloc_minimal))
    list(APPEND archives ${${library}_archive})
  endif()
endforeach()
file(CONFIGURE OUTPUT archives.txt CONTENT "@archives@" @ONLY)
add_executable(strew_portable EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/actors/cli/main.cpp)
target_link_options(strew_portable PRIVATE -s LINKER:--as-needed)
target_link_libraries(strew_portable PRIVATE strew_cli strew_node strew_gateway strew_actors strew_storage strew_messages
                                             strew_codec ${archives} z zstd)
add_executable(strew_launcher EXCLUDE_FROM_ALL launcher.cpp)
target_link_options(strew_launcher PRIVATE -s -static LINKER:--gc-sections)
add_custom_target(strew_tarball_parts DEPENDS strew_portable strew_launcher)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Strew developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "self-healing, erasure-coded S3 object store")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "One binary that keeps objects, and their index, spread over drives and hosts.")
set(CPACK_COMPONENTS_ALL server settings)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "adduser, ca-certificates")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
foreach(file conffiles postinst prerm postrm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/${file})
endforeach()
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
