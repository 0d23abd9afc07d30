#!/usr/bin/env bash
# Installs the build, moves the tree, and uses it by CMake, by pkg-config and from the shell.
set -euo pipefail
source=$1 build=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

cmake --install "$build" --prefix "$work/first"
mv first moved

cmake -S "$source/tests/outside" -B user -DCMAKE_PREFIX_PATH="$work/moved" -DEXAMPLES="$source/apps/examples"
cmake --build user
mpirun -n 2 user/solve_chain | grep 'u = -0.618034'

PKG_CONFIG_PATH=$(dirname "$(find "$work/moved" -name tricycle.pc)"):${PKG_CONFIG_PATH:-}
export PKG_CONFIG_PATH
# shellcheck disable=SC2046
cc "$source/apps/examples/solve_chain.c" $(pkg-config --cflags --libs tricycle) \
  -Wl,-rpath,"$(pkg-config --variable=libdir tricycle)" -o from_c
mpirun -n 2 ./from_c | grep 'u = -0.618034'

cc "$source/apps/examples/optimize.c" -Imoved/include -L"$(pkg-config --variable=libdir tricycle)" \
  -Wl,-rpath,"$(pkg-config --variable=libdir tricycle)" -ltricycle_optimize -lm -o optimize
./optimize | grep 'optimal'

ldd moved/bin/tricycle-kkt | grep "$work/moved"
moved/bin/tricycle-kkt --generate control | grep 'solved'

if command -v dpkg-shlibdeps; then
  cpack --config "$build/CPackConfig.cmake" -B "$work"
  dpkg-deb --contents tricycle_*.deb | grep './usr/bin/tricycle-kkt'
  dpkg-deb --field tricycle_*.deb Depends | grep libpetsc
fi
