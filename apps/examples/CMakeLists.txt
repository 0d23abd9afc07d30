set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)

add_executable(solve_chain solve_chain.cpp)
target_link_libraries(solve_chain PRIVATE tricycle::linalg)

add_executable(solve_chain_c solve_chain.c)
target_link_libraries(solve_chain_c PRIVATE tricycle::linalg)

add_executable(petsc_ksp petsc_ksp.c)
target_link_libraries(petsc_ksp PRIVATE tricycle::petsc)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  find_package(MPI COMPONENTS Fortran)
endif()
if(MPI_Fortran_HAVE_F90_MODULE)
  add_executable(solve_chain_fortran ${PROJECT_SOURCE_DIR}/lib/include/tricycle/tricycle.f90
                                     solve_chain.f90)
  target_link_libraries(solve_chain_fortran PRIVATE tricycle::linalg MPI::MPI_Fortran)
endif()

add_executable(nmpc_loop nmpc_loop.cpp)
target_link_libraries(nmpc_loop PRIVATE tricycle::nlp)

add_executable(optimize_c optimize.c)
target_link_libraries(optimize_c PRIVATE tricycle::optimize m)
