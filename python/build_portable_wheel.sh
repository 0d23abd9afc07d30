#!/usr/bin/env bash
# Builds the wheel for glibc 2.28 and later, with conda-forge's compilers and libraries, and has
# auditwheel check it. It exits with 3 if those cannot be had.
# Usage: build_portable_wheel.sh PYTHON WORK_FOLDER OUTPUT_FOLDER
set -euo pipefail
mkdir -p "$2"
python=$(realpath -s "$1") work=$(realpath "$2") output=$3
source=$(realpath "$(dirname "$0")/..")
tools=$work/tools old_tools=$work/old-tools build=$work/build
compiler=bin/x86_64-conda-linux-gnu

conda=$(command -v micromamba || command -v mamba || command -v conda) || exit 3
[[ $(uname -m) == x86_64 ]] || exit 3
# Makes an environment, unless that very list is there already. Its packages must run on any x86-64,
# whatever this machine has.
environment() {
  [[ -f $1/list && $(<"$1/list") == "${*:2}" ]] && return 0
  echo "Installing into $1: ${*:2}"
  rm -rf "$1" "$build"
  CONDA_OVERRIDE_ARCHSPEC=x86_64 "$conda" create --yes --quiet --prefix "$1" \
    --override-channels --channel conda-forge "${@:2}" >/dev/null || exit 3
  echo "${*:2}" >"$1/list"
}
# Later versions of SuiteSparse would bring the Fortran and OpenMP runtimes with them.
environment "$tools" gxx_linux-64=12 sysroot_linux-64=2.28 libhwy=1.1 metis=5.1.0 suitesparse=5.10 \
  ampl-asl=1.0 zlib nlohmann_json
# Our own libraries hold their C++ runtime. The CasADi plug-in must share the system's with CasADi,
# so it gets a compiler that is as old as the oldest of those.
environment "$old_tools" gxx_linux-64=8 sysroot_linux-64=2.17

"$python" "$source/python/casadi_headers.py" "$build/casadi"
export CC=$tools/$compiler-gcc CXX=$tools/$compiler-g++ CMAKE_PREFIX_PATH=$tools
cmake -S "$source" -B "$build" -G Ninja --log-level=WARNING -DTRICYCLE_WITH_MPI=OFF \
  -DTRICYCLE_STATIC_RUNTIME=ON -DTRICYCLE_CASADI_COMPILER="$old_tools/$compiler-g++" >/dev/null
cmake --build "$build"

rm -rf "$work"/{packed,unpacked,checked}
"$source/python/build_wheel.sh" "$python" "$build" "$work/packed" \
  --config-settings=cmake.define.CMAKE_PREFIX_PATH="$tools"
PATH=$(dirname "$python"):$PATH
wheel unpack --dest "$work/unpacked" "$work"/packed/*.whl >/dev/null
cp "$tools/share/licenses/libstdc++/RUNTIME.LIBRARY.EXCEPTION" \
  "$(echo "$work"/unpacked/*/tricycle_solver/licenses)/libstdc++"
# These compilers put their own folder on the search path of all that they link.
find "$work/unpacked" -type f \( -name '*.so*' -o -name tricycle \) | while read -r file; do
  relative=$(patchelf --print-rpath "$file" | tr : '\n' | { grep '^\$ORIGIN' || true; } | paste -sd:)
  patchelf --force-rpath --set-rpath "${relative:-\$ORIGIN}" "$file"
done
wheel pack --dest-dir "$work/packed" "$work"/unpacked/* >/dev/null

auditwheel repair --plat manylinux_2_28_x86_64 --only-plat --wheel-dir "$work/checked" \
  "$work"/packed/*.whl
if "$python" -m zipfile --list "$work"/checked/*.whl | grep '\.libs/'; then
  echo "auditwheel had to add these libraries, whose licences the wheel lacks" >&2
  exit 1
fi
mkdir -p "$output"
cp "$work"/checked/*.whl "$output"
