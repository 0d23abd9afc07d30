#!/usr/bin/env bash
# Fuzzes the parsers for a number of seconds, in build-fuzz/. Copy whatever it finds into corpus/,
# which the unit tests replay.
set -euo pipefail
cd "$(dirname "$0")/../.."
mkdir -p build-fuzz/corpus
sources=(tests/fuzz/fuzz_readers.cpp lib/src/*/{nl,terms}/*.cpp lib/src/linalg/structure/name_times.cpp
  lib/src/linalg/core/{text,memory,option_table,communicator,route}.cpp lib/src/linalg/matrix/block_list.cpp
  lib/src/bridges/io/{byte_source,line_reader,table_reader,entry_sink,system_files,symmetry,generators}.cpp
  lib/src/bridges/io/{matrix_market,petsc_binary,rutherford_boeing,plain_text}.cpp)
# shellcheck disable=SC2046
clang++ -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -DOMPI_SKIP_MPICXX -Ilib/include -Ilib/src/{linalg,optimizer,bridges} $(pkg-config --cflags mpi) "${sources[@]}" \
  $(pkg-config --libs mpi) -lz -lhwy -o build-fuzz/fuzz_readers
build-fuzz/fuzz_readers -max_total_time="${1:-60}" -timeout=5 -malloc_limit_mb=256 -max_len=1024 \
  -artifact_prefix=build-fuzz/ build-fuzz/corpus tests/fuzz/corpus
