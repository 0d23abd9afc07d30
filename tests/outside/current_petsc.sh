#!/usr/bin/env bash
# Builds and tests Tricycle against MPICH and the newest PETSc, in build-petsc/. PETSc's source comes
# from PyPI. Debian's MUMPS is linked with Open MPI, so MUMPS is built from Debian's source package.
# Nothing is optimized, to keep the builds short, and each dependency is built only once.
# PETSc has its strict error codes, to which no plain integer converts.
#
# PETSC_VERSION picks another release, JOBS the number of compilers, and TARGETS what to build.
# The arguments go to ctest.
set -euo pipefail
cd "$(dirname "$0")/../.."
source=$PWD
work=$source/build-petsc
jobs=${JOBS:-$(nproc)}
petsc=$work/petsc-${PETSC_VERSION:-newest}
mumps=$work/mumps
mkdir -p "$work"

# Runs a command with its output in a log, whose end is shown if the command fails.
logged() {
  local log=$work/$1.log
  echo "Running $1; see $log"
  "${@:2}" >"$log" 2>&1 || { tail -n 30 "$log" >&2; return 1; }
}

build_petsc() {
  rm -rf "$petsc"
  mkdir -p "$petsc"
  cd "$petsc"
  "${PIP:-$source/.venv/bin/pip}" download -q --disable-pip-version-check --no-deps \
    --no-binary petsc "petsc${PETSC_VERSION:+==$PETSC_VERSION}"
  tar -xzf petsc-*.tar.gz --strip-components=1
  export PETSC_DIR=$petsc PETSC_ARCH=mpich
  logged petsc-configure python3 configure --with-cc=mpicc.mpich --with-mpiexec=mpiexec.mpich \
    --with-cxx=0 --with-fc=0 --with-x=0 --with-debugging=0 --with-strict-petscerrorcode COPTFLAGS=-O0
  logged petsc-make make "MAKE_NP=$jobs" all
  touch finished
}

build_mumps() {
  rm -rf "$mumps"
  mkdir -p "$mumps/lists/partial"
  cd "$mumps"
  # The system's list of source packages is usually switched off, so apt gets a private one.
  # shellcheck disable=SC2016
  apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) $(COMPONENT)' \
    "Origin: $(dpkg-vendor --query Vendor)" | sort -u >sources.list
  local apt=(apt-get -qq -o "Dir::Etc::SourceList=$mumps/sources.list" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$mumps/lists" -o "Dir::Cache=$mumps")
  logged mumps-index "${apt[@]}" update
  logged mumps-source "${apt[@]}" source --download-only mumps
  tar -xf mumps_*.orig.tar.* --strip-components=1
  cp Make.inc/Makefile.inc.generic Makefile.inc
  logged mumps-make make -j "$jobs" -C src d CC=mpicc.mpich FC=mpifort.mpich INCPAR= \
    ORDERINGSF= ORDERINGSC= IORDERINGSC= 'AR=ar rc ' RANLIB=ranlib \
    'OPTF=-O0 -fPIC -w -fallow-argument-mismatch' 'OPTC=-O0 -fPIC'
  mpifort.mpich -shared -o lib/libdmumps.so -Wl,--whole-archive lib/libdmumps.a \
    lib/libmumps_common.a -Wl,--no-whole-archive -lscalapack-mpich -llapack -lblas
  touch finished
}

[[ -e $mumps/finished ]] || (build_mumps)
[[ -e $petsc/finished ]] || (build_petsc)

build=$petsc-tricycle
logged configure cmake -S "$source" -B "$build" -G Ninja -DCMAKE_BUILD_TYPE=None \
  -DTRICYCLE_WERROR=ON -DPETSC_DIR="$petsc" -DPETSC_ARCH=mpich -DMPI_EXECUTABLE_SUFFIX=.mpich \
  -DTRICYCLE_mumps_LIBRARY="$mumps/lib/libdmumps.so" -DTRICYCLE_mumps_INCLUDE_DIR="$mumps/include" \
  -DTRICYCLE_scalapack_LIBRARY="$(gcc -print-file-name=libscalapack-mpich.so)"
# shellcheck disable=SC2086
cmake --build "$build" -j "$jobs" --target ${TARGETS:-all}

# MPICH's ranks spin while they wait, so more of them than cores would take very long. The other
# suites start Open MPI's mpirun, or use Debian's PETSc.
(($#)) || set -- -R '^unit$|^(mpi|petsc|example)\..*np[12]$'
ctest --test-dir "$build" --output-on-failure --no-tests=error "$@"
