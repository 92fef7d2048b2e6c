#!/usr/bin/env bash
# Prints those of the named Debian packages whose equivalents this system lacks, a line each, with what was looked for.
# `dev` runs it on other distributions. It passes over a package that it has no sign for.
set -euo pipefail

# A program, or a <header>.
declare -A signs=(
  [g++]=c++ [cmake]=cmake [ninja-build]=ninja [pkgconf]=pkg-config [capnproto]=capnp
  [libcapnp-dev]='<capnp/message.h>' [libcaf-dev]='<caf/all.hpp>' [libisal-dev]='<isa-l/erasure_code.h>'
  [libboost1.81-dev]='<boost/beast.hpp>' [libboost-filesystem1.81-dev]='<boost/filesystem.hpp>'
  [libssl-dev]='<openssl/ssl.h>' [librocksdb-dev]='<rocksdb/db.h>' [libpugixml-dev]='<pugixml.hpp>'
  [libtomlplusplus-dev]='<toml++/toml.h>' [libcli11-dev]='<CLI/App.hpp>' [libfmt-dev]='<fmt/core.h>'
  [libspdlog-dev]='<spdlog/logger.h>' [nlohmann-json3-dev]='<nlohmann/json.hpp>'
  [prometheus-cpp-dev]='<prometheus/registry.h>' [libgoogle-perftools-dev]='<gperftools/malloc_extension.h>'
  [libcurl4-openssl-dev]='<curl/curl.h>' [catch2]='<catch2/catch.hpp>'
)

has_header() {
  local prefix prefixes
  IFS=: read -r -a prefixes <<<"${CMAKE_PREFIX_PATH:-}:/usr/local:/usr"
  for prefix in "${prefixes[@]}"; do
    if [[ -n $prefix && -f $prefix/include/$1 ]]; then return 0; fi
  done
  printf '#if !__has_include(<%s>)\n#error\n#endif\n' "$1" | c++ -E -x c++ - >/dev/null 2>&1
}

for package; do
  sign=${signs[$package]:-}
  case $sign in
    "") continue ;;
    "<"*) if has_header "${sign:1:-1}"; then continue; fi ;;
    *) if command -v "$sign" >/dev/null; then continue; fi ;;
  esac
  printf '  %-34s in Debian: %s\n' "$sign" "$package"
done
