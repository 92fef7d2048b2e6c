enable_language(C)  # Cap'n Proto's package file runs a check in C
include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/strew-targets.cmake)
