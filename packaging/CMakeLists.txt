# `cmake --install` installs both components. The .deb holds only `server`.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS strew_binary COMPONENT server)
install(FILES ${PROJECT_SOURCE_DIR}/docs/strew.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT server)
install(FILES strew.service DESTINATION lib/systemd/system COMPONENT server)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/strew COMPONENT server
        FILES_MATCHING PATTERN *.toml PATTERN *.yml PATTERN embed EXCLUDE PATTERN strew-data EXCLUDE
        PATTERN certs EXCLUDE)
install(FILES strew.env DESTINATION ${CMAKE_INSTALL_DATADIR}/strew COMPONENT server)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT server)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT server PATTERN *.1 EXCLUDE)
# Outside the prefix, so only the .deb has it.
install(FILES strew.env DESTINATION /etc/strew COMPONENT settings EXCLUDE_FROM_ALL)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/strew)
install(TARGETS strew_embed strew_node strew_gateway strew_actors strew_storage strew_messages strew_codec strew_base
        EXPORT strew-targets COMPONENT library)
install(EXPORT strew-targets NAMESPACE strew:: DESTINATION ${package_folder} COMPONENT library)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/actors/embed/include/ TYPE INCLUDE COMPONENT library)
write_basic_package_version_file(strew-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES strew-config.cmake dependencies.cmake ${CMAKE_CURRENT_BINARY_DIR}/strew-config-version.cmake
        DESTINATION ${package_folder} COMPONENT library)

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
foreach(file conffiles postinst prerm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/${file})
endforeach()
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
