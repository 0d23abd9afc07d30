# Programs that only the benchmarks run. Their suites build them on first use.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_executable(petsc_solve peers/native/petsc_solve.c)
target_link_libraries(petsc_solve PRIVATE tricycle::petsc)

add_executable(petsc_lu peers/native/petsc_lu.c)
target_include_directories(petsc_lu PRIVATE .)
target_link_libraries(petsc_lu PRIVATE tricycle::petsc tricycle::mumps)

add_executable(inverse_times inverse/main.cpp ../apps/bench/traffic.cpp)
target_include_directories(inverse_times PRIVATE ../apps)
target_link_libraries(inverse_times PRIVATE tricycle::linalg)

# Its peer is OpenBLAS in particular, whichever BLAS the library uses.
find_library(TRICYCLE_OPENBLAS_LIBRARY openblas HINTS ${TRICYCLE_PETSC_STATIC_LIBRARY_DIRS})
if(TRICYCLE_OPENBLAS_LIBRARY)
  add_executable(
    dense_blocks
    dense_blocks/blasfeo_contender.cpp dense_blocks/chain.cpp dense_blocks/main.cpp
    dense_blocks/openblas_sweep.cpp dense_blocks/settings.cpp dense_blocks/tricycle_contender.cpp)
  set_target_properties(dense_blocks PROPERTIES UNITY_BUILD ${TRICYCLE_UNITY})
  target_include_directories(dense_blocks PRIVATE .)
  target_link_libraries(dense_blocks PRIVATE tricycle::linalg ${TRICYCLE_OPENBLAS_LIBRARY}
                                             ${CMAKE_DL_LIBS})
endif()

# The same program for the real MPI and for SimGrid's, which loads it as a library. Only its
# transport sees MPI, so both take the solver's objects as they are.
set(run_sources simulator/main.cpp simulator/metered_transport.cpp
                ../lib/src/linalg/mpi/mpi_transport.cpp ../lib/src/bridges/io/generators.cpp)
add_executable(scaling_run ${run_sources})
target_include_directories(scaling_run PRIVATE .)
target_link_libraries(scaling_run PRIVATE tricycle_optimizer tricycle_lone tricycle::petsc)

find_path(TRICYCLE_SMPI_INCLUDE_DIR smpi/smpi.h)
find_library(TRICYCLE_SIMGRID_LIBRARY simgrid)
if(TRICYCLE_SMPI_INCLUDE_DIR AND TRICYCLE_SIMGRID_LIBRARY)
  add_library(simulated_run MODULE EXCLUDE_FROM_ALL ${run_sources})
  target_include_directories(simulated_run PRIVATE .)
  target_include_directories(simulated_run SYSTEM PRIVATE ${TRICYCLE_SMPI_INCLUDE_DIR}/smpi
                                                          ${TRICYCLE_SMPI_INCLUDE_DIR})
  target_link_libraries(simulated_run PRIVATE tricycle_optimizer tricycle_lone
                                              ${TRICYCLE_SIMGRID_LIBRARY})
  target_link_options(simulated_run PRIVATE LINKER:-Bsymbolic)
endif()
