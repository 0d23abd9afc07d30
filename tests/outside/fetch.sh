#!/usr/bin/env bash
# Builds a user's project that takes Tricycle through FetchContent, from a git copy of the sources.
set -euo pipefail
source=$1
command -v git || exit 77
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

mkdir origin
cp -r "$source"/{CMakeLists.txt,LICENSE,README.md,cmake,docs,lib} origin
git -C origin init --quiet --initial-branch=main
git -C origin add .
git -C origin -c user.name=test -c user.email=test@example.invalid commit --quiet --message=sources

cmake -S "$source/tests/outside" -B user -DTRICYCLE_URL="file://$work/origin" -DEXAMPLES="$source/apps/examples"
cmake --build user --target solve_chain --parallel 2
mpirun -n 2 user/solve_chain | grep 'u = -0.618034'
