# Installs the manual in `manual_folder`, with links that work there. `cmake --install` and tarball.py both run this.
#
# The examples go beside the pages, as in the repository. The source is not installed, so a link into it becomes text.
cmake_path(GET CMAKE_CURRENT_LIST_DIR PARENT_PATH repository)
cmake_path(ABSOLUTE_PATH manual_folder BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")

file(INSTALL "${repository}/README.md" DESTINATION "${manual_folder}")
file(INSTALL "${repository}/docs" DESTINATION "${manual_folder}" MESSAGE_NEVER
     FILES_MATCHING PATTERN *.md PATTERN *.png)
file(INSTALL "${repository}/examples" DESTINATION "${manual_folder}" MESSAGE_NEVER
     FILES_MATCHING REGEX "\\.(toml|ya?ml|[ch]pp|txt)$" REGEX "/examples/(.*/)?(strew-data|certs|build)$" EXCLUDE)

file(GLOB pages RELATIVE "${repository}" "${repository}/docs/*.md")
foreach(page IN LISTS pages)
  file(READ "${repository}/${page}" text)
  # These expressions cannot say "except", so the links that stay are put aside.
  string(REGEX REPLACE "\\]\\(\\.\\./(examples|README\\.md)" "](<up>\\1" text "${text}")
  string(REGEX REPLACE "\\[([^][]*)\\]\\(\\.\\./([^)]*)\\)" "\\1 (`\\2` in the source)" text "${text}")
  string(REPLACE "](<up>" "](../" text "${text}")
  file(WRITE "$ENV{DESTDIR}${manual_folder}/${page}" "${text}")
endforeach()
