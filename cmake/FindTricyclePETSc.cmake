# Finds MPI and PETSc, which Tricycle's public headers include, as the target tricycle::petsc.
# PETSC_DIR and PETSC_ARCH, as CMake or environment variables, come before pkg-config's own paths.

set(MPI_CXX_SKIP_MPICXX ON)
find_package(PkgConfig REQUIRED)
get_property(_tricycle_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
foreach(_tricycle_language Fortran C CXX)
  if(_tricycle_language IN_LIST _tricycle_languages)
    set(_tricycle_mpi ${_tricycle_language})
  endif()
endforeach()
find_package(MPI REQUIRED COMPONENTS ${_tricycle_mpi})

foreach(_tricycle_name PETSC_DIR PETSC_ARCH)
  if(NOT ${_tricycle_name})
    set(${_tricycle_name} "$ENV{${_tricycle_name}}")
  endif()
endforeach()
set(_tricycle_saved_path "$ENV{PKG_CONFIG_PATH}")
if(PETSC_DIR)
  file(GLOB _tricycle_pc "${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig/[pP][eE][tT][sS]c.pc"
       "${PETSC_DIR}/lib/pkgconfig/[pP][eE][tT][sS]c.pc")
  if(NOT _tricycle_pc)
    message(FATAL_ERROR "PETSC_DIR=${PETSC_DIR} and PETSC_ARCH=${PETSC_ARCH} lead to no lib/pkgconfig/PETSc.pc")
  endif()
  set(ENV{PKG_CONFIG_PATH}
      "${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig:${PETSC_DIR}/lib/pkgconfig:${_tricycle_saved_path}")
endif()
pkg_search_module(TRICYCLE_PETSC REQUIRED PETSc>=3.18 petsc>=3.18)
set(ENV{PKG_CONFIG_PATH} "${_tricycle_saved_path}")

if(NOT TARGET tricycle::petsc)
  add_library(tricycle::petsc INTERFACE IMPORTED GLOBAL)
  target_include_directories(tricycle::petsc INTERFACE ${TRICYCLE_PETSC_INCLUDE_DIRS}
                                                       ${MPI_${_tricycle_mpi}_INCLUDE_DIRS})
  target_compile_definitions(tricycle::petsc INTERFACE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  # A PETSc that was configured --with-cxx=0 leaves out two macros that its headers need in C++.
  find_file(_tricycle_conf petscconf.h PATHS ${TRICYCLE_PETSC_INCLUDE_DIRS} NO_DEFAULT_PATH NO_CACHE)
  if(_tricycle_conf)
    file(STRINGS ${_tricycle_conf} _tricycle_has_cxx REGEX "PETSC_FUNCTION_NAME_CXX")
    if(NOT _tricycle_has_cxx)
      target_compile_definitions(tricycle::petsc INTERFACE PETSC_FUNCTION_NAME_CXX=__func__
                                                           PETSC_CXX_RESTRICT=__restrict)
    endif()
  endif()
  target_link_libraries(tricycle::petsc INTERFACE ${TRICYCLE_PETSC_LINK_LIBRARIES}
                                                  ${MPI_${_tricycle_mpi}_LIBRARIES})
endif()
set(TricyclePETSc_FOUND TRUE)
