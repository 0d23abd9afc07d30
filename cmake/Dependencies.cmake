# What the library is built on. MUMPS, ScaLAPACK, SuiteSparse and BLAS are looked for beside PETSc
# first, since they must be the ones that PETSc itself links.

include(CheckSymbolExists)
function(tricycle_require_petsc symbol wanted remedy)
  set(CMAKE_REQUIRED_INCLUDES ${TRICYCLE_PETSC_INCLUDE_DIRS})
  set(CMAKE_REQUIRED_QUIET ON)
  unset(TRICYCLE_HAS_${symbol} CACHE)
  check_symbol_exists(${symbol} petscconf.h TRICYCLE_HAS_${symbol})
  if((wanted AND NOT TRICYCLE_HAS_${symbol}) OR (NOT wanted AND TRICYCLE_HAS_${symbol}))
    message(FATAL_ERROR "Tricycle cannot use this build of PETSc: configure PETSc ${remedy}")
  endif()
endfunction()

# Makes the target tricycle::<name> from a header, which may be empty, and a library.
function(tricycle_find name header package remedy)
  find_library(TRICYCLE_${name}_LIBRARY NAMES ${ARGN} NAMES_PER_DIR
               HINTS ${TRICYCLE_PETSC_STATIC_LIBRARY_DIRS})
  if(header)
    find_path(TRICYCLE_${name}_INCLUDE_DIR ${header} HINTS ${TRICYCLE_PETSC_INCLUDE_DIRS}
              PATH_SUFFIXES suitesparse)
  endif()
  if(NOT TRICYCLE_${name}_LIBRARY OR (header AND NOT TRICYCLE_${name}_INCLUDE_DIR))
    message(FATAL_ERROR "${name} was not found: install the Debian package ${package}, add its "
                        "prefix to CMAKE_PREFIX_PATH, or configure PETSc with ${remedy}")
  endif()
  add_library(tricycle::${name} INTERFACE IMPORTED)
  target_link_libraries(tricycle::${name} INTERFACE ${TRICYCLE_${name}_LIBRARY})
  if(header)
    target_include_directories(tricycle::${name} INTERFACE ${TRICYCLE_${name}_INCLUDE_DIR})
  endif()
  # A static archive needs everything that PETSc lists after it.
  if(TRICYCLE_${name}_LIBRARY MATCHES "\\.a$")
    target_link_libraries(tricycle::${name} INTERFACE ${TRICYCLE_PETSC_STATIC_LDFLAGS})
  endif()
endfunction()

if(TRICYCLE_WITH_MPI)
  include(${CMAKE_CURRENT_LIST_DIR}/FindTricyclePETSc.cmake)
  tricycle_require_petsc(PETSC_USE_COMPLEX OFF "--with-scalar-type=real")
  tricycle_require_petsc(PETSC_USE_REAL_DOUBLE ON "--with-precision=double")
  tricycle_require_petsc(PETSC_HAVE_MPIUNI OFF "with a real MPI")
  tricycle_require_petsc(PETSC_HAVE_64BIT_BLAS_INDICES OFF "without --with-64-bit-blas-indices")
  tricycle_find(mumps dmumps_c.h libmumps-dev --download-mumps dmumps)
  tricycle_find(scalapack "" libscalapack-openmpi-dev --download-scalapack scalapack
                scalapack-openmpi scalapack-mpich mkl_scalapack_lp64)
  tricycle_find(blas "" libopenblas-dev --download-openblas blas openblas flexiblas mkl_rt fblas)
endif()
tricycle_find(camd camd.h libsuitesparse-dev --download-suitesparse camd)
tricycle_find(amd amd.h libsuitesparse-dev --download-suitesparse amd)
tricycle_find(metis metis.h libmetis-dev --download-metis metis)
find_package(hwy 1.0 REQUIRED)
find_package(Threads REQUIRED)
find_path(TRICYCLE_ASL_INCLUDE_DIR asl_pfgh.h PATH_SUFFIXES ampl-netlib-solvers asl ampl)
find_library(TRICYCLE_ASL_LIBRARY NAMES amplsolver asl)

# The one-process products open METIS by its path. Of the links that lead to it, this takes the one
# with the major version, which is there without the development files and outlasts an update.
file(GLOB TRICYCLE_METIS_FILE ${TRICYCLE_metis_LIBRARY}.[0-9])
if(NOT EXISTS "${TRICYCLE_METIS_FILE}")
  set(TRICYCLE_METIS_FILE ${TRICYCLE_metis_LIBRARY})
endif()
