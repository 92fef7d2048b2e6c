#!/usr/bin/env bash
# Builds the fuzzers in build-fuzz, and runs each for a while: run.sh [SECONDS [NAME...]].
# What they learn stays in build-fuzz/corpus for the next run. An input that fails is left in build-fuzz/findings.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$here/../.." && pwd)
folder=$root/build-fuzz
seconds=${1:-60}
if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 [SECONDS [NAME...]]" >&2
  exit 2
fi
names=("${@:2}")
if [[ ${#names[@]} -eq 0 ]]; then
  for source in "$here"/*_fuzz.cpp; do names+=("$(basename "$source" _fuzz.cpp)"); done
fi

cmake -S "$root" -B "$folder" -G Ninja --log-level=WARNING -DSTREW_FUZZERS=ON -DCMAKE_CXX_COMPILER=clang++-19 \
  -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="-O1 -gline-tables-only" >/dev/null
cmake --build "$folder" -j "${STREW_JOBS:-$(nproc)}" --target "${names[@]/#/fuzz_}" >&2

failed=0
for name in "${names[@]}"; do
  mkdir -p "$folder/corpus/$name" "$folder/findings"
  log=$folder/$name.log
  if "$folder/tests/fuzz/fuzz_$name" -max_total_time="$seconds" -timeout=25 -artifact_prefix="$folder/findings/$name-" \
    "$folder/corpus/$name" "$here/seeds/$name" >"$log" 2>&1; then
    awk -v name="$name" '$2 == "DONE" { print name ": clean after " substr($1, 2) " inputs, which reached " $4 " edges" }' "$log"
  else
    tail -n 60 "$log"
    echo "$name: FAILED; see $log"
    failed=$((failed + 1))
  fi
done
echo "$((${#names[@]} - failed)) passed, $failed failed"
[[ $failed -eq 0 ]]
