find_package(GTest REQUIRED)
find_package(LAPACK REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(ZLIB REQUIRED)
tricycle_unite_sources()
# The work is done in the libraries, and optimizing GoogleTest's macros takes long.
add_compile_options($<$<CONFIG:Release>:-O1>)

# Tests run as any user, on one machine, with more ranks than cores.
set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_odls_base_sigkill_timeout=0 OPENBLAS_NUM_THREADS=1
    # Open MPI leaks by design; the memory tests look for our own leaks.
    ASAN_OPTIONS=detect_leaks=0)

function(tricycle_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  # Tests that start together would race for Open MPI's scratch folder.
  set(scratch OMPI_MCA_orte_top_session_dir=${CMAKE_CURRENT_BINARY_DIR}/ompi.${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment};${scratch}" TIMEOUT 600)
endfunction()

function(tricycle_mpi_test name ranks)
  tricycle_test(${name}.np${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${ARGN})
  set_tests_properties(${name}.np${ranks} PROPERTIES PROCESSORS ${ranks})
endfunction()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC tricycle_io GTest::gtest LAPACK::LAPACK
                                          nlohmann_json::nlohmann_json)
target_compile_definitions(
  test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}" BINARY_DIR="${PROJECT_BINARY_DIR}"
                      MPIEXEC="${MPIEXEC_EXECUTABLE}")

# unit/ needs no MPI, mpi/ runs on several rank counts, and cli/ starts the executables.
foreach(suite unit mpi cli)
  file(GLOB sources CONFIGURE_DEPENDS ${suite}/*.cpp)
  add_executable(${suite}_tests ${sources})
  target_link_libraries(${suite}_tests PRIVATE test_support)
  set_target_properties(${suite}_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()
target_link_libraries(unit_tests PRIVATE GTest::gtest_main ZLIB::ZLIB tricycle_nl)
target_link_libraries(mpi_tests PRIVATE tricycle::nlp hwy::hwy)
target_link_libraries(cli_tests PRIVATE GTest::gtest_main)

# Counts the calls of MPI, which it does by replacing them.
add_executable(traffic_tests traffic/collectives_test.cpp mpi/main.cpp ../apps/bench/traffic.cpp)
target_include_directories(traffic_tests PRIVATE ../apps ../bench)
target_link_libraries(traffic_tests PRIVATE test_support tricycle::nlp)
set_target_properties(traffic_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
foreach(ranks 1 4 8)
  tricycle_mpi_test(traffic ${ranks} $<TARGET_FILE:traffic_tests>)
endforeach()

# The plug-in, on the rank counts at which multigrid leaves ranks idle. Its registration is also
# tested alone, in a PETSc that has made no Mat yet, both by a call and by loading the library.
file(GLOB sources CONFIGURE_DEPENDS petsc/*.cpp)
add_executable(petsc_tests ${sources} mpi/main.cpp)
target_link_libraries(petsc_tests PRIVATE test_support)
set_target_properties(petsc_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
foreach(ranks 1 2 4)
  tricycle_mpi_test(petsc ${ranks} $<TARGET_FILE:petsc_tests>)
endforeach()
tricycle_mpi_test(petsc.called 1 $<TARGET_FILE:petsc_tests> --gtest_filter=Registration.*)
tricycle_mpi_test(petsc.loaded 1 $<TARGET_FILE:petsc_tests> --gtest_filter=Registration.*
                  -dll_append $<TARGET_LINKER_FILE:tricycle_linalg>)

# Built only so that it stays compilable and is linted; fuzz/run.sh links it with libFuzzer.
add_library(fuzz_entry OBJECT fuzz/fuzz_readers.cpp)
target_link_libraries(fuzz_entry PRIVATE tricycle_io)

# For the benchmark of the same name.
add_executable(write_hard_cases tools/write_hard_cases.cpp)
target_link_libraries(write_hard_cases PRIVATE test_support)
set_target_properties(write_hard_cases PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# For the benchmark `evaluation`, and for the tests in pyomo/.
if(TARGET tricycle_ampl)
  add_executable(compare_evaluators tools/compare_evaluators.cpp)
  target_include_directories(compare_evaluators SYSTEM PRIVATE ${TRICYCLE_ASL_INCLUDE_DIR})
  target_link_libraries(compare_evaluators PRIVATE tricycle_ampl tricycle_app tricycle::nlp)
  add_library(imported_functions MODULE tools/imported_functions.c)
  target_include_directories(imported_functions SYSTEM PRIVATE ${TRICYCLE_ASL_INCLUDE_DIR})
  set_target_properties(
    compare_evaluators imported_functions
    PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
               LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endif()

# It replaces operator new, which the sanitizers do too.
if(NOT TRICYCLE_SANITIZE)
  add_executable(memory_tests memory/memory_test.cpp mpi/main.cpp)
  target_link_libraries(memory_tests PRIVATE test_support)
  set_target_properties(memory_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  foreach(ranks 1 3)
    tricycle_mpi_test(memory ${ranks} $<TARGET_FILE:memory_tests>)
  endforeach()
  add_executable(warm_solve_tests memory/warm_solve_test.cpp)
  target_link_libraries(warm_solve_tests PRIVATE tricycle::optimize GTest::gtest_main)
  set_target_properties(warm_solve_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  tricycle_test(memory.warm_solve warm_solve_tests)
endif()

# The dense kernels, as the one-process products link them.
add_executable(lone_tests lone/dense_kernels_test.cpp)
target_link_libraries(lone_tests PRIVATE tricycle_lone hwy::hwy GTest::gtest_main)
set_target_properties(lone_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
tricycle_test(lone lone_tests)

# Threads, without MPI, so that they can fork and run under the thread sanitizer.
add_executable(thread_tests threads/pool_test.cpp threads/solver_test.cpp)
target_include_directories(thread_tests PRIVATE .)
target_link_libraries(thread_tests PRIVATE tricycle_lone GTest::gtest_main)
set_target_properties(thread_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
tricycle_test(threads thread_tests)

tricycle_test(unit unit_tests)
tricycle_test(cli cli_tests)
foreach(ranks 1 2 3 5 8)
  tricycle_mpi_test(mpi ${ranks} $<TARGET_FILE:mpi_tests>)
endforeach()

# Each example solves one system, whose first control is -(sqrt(5) - 1) / 2.
set(plugin -dll_append $<TARGET_LINKER_FILE:tricycle_linalg> -pc_factor_mat_solver_type tricycle)
foreach(example solve_chain solve_chain_c solve_chain_fortran petsc_ksp)
  if(NOT TARGET ${example})
    continue()
  endif()
  foreach(ranks 1 3)
    tricycle_mpi_test(example.${example} ${ranks} $<TARGET_FILE:${example}> ${plugin})
    set_tests_properties(example.${example}.np${ranks} PROPERTIES PASS_REGULAR_EXPRESSION
                         "00 negative eigenvalues; u = -0.618034" FAIL_REGULAR_EXPRESSION "ERROR|non-zero")
  endforeach()
endforeach()

tricycle_test(example.optimize_c optimize_c)
set_tests_properties(example.optimize_c PROPERTIES PASS_REGULAR_EXPRESSION "optimal.* to 0.0000")

# What the Fortran example does not call.
if(TARGET solve_chain_fortran)
  enable_language(Fortran)
  find_package(MPI REQUIRED COMPONENTS Fortran)
  add_executable(fortran_tests ${PROJECT_SOURCE_DIR}/lib/include/tricycle/tricycle.f90 fortran/module_test.f90)
  target_link_libraries(fortran_tests PRIVATE tricycle::linalg MPI::MPI_Fortran)
  set_target_properties(fortran_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  tricycle_mpi_test(fortran 1 $<TARGET_FILE:fortran_tests>)
endif()

foreach(ranks 1 2)
  tricycle_mpi_test(example.nmpc_loop ${ranks} $<TARGET_FILE:nmpc_loop>)
endforeach()

# ./dev test makes this environment.
find_program(TRICYCLE_PYTEST pytest HINTS ${PROJECT_SOURCE_DIR}/.venv/bin NO_DEFAULT_PATH)
if(TRICYCLE_PYTEST AND TARGET tricycle)
  foreach(suite pyomo studies docs bench)
    tricycle_test(${suite} env PATH=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}:$ENV{PATH}
                  PYTHONPATH=${PROJECT_SOURCE_DIR}/apps/examples ${TRICYCLE_PYTEST} -q
                  -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/${suite})
  endforeach()
endif()

# petsc4py must be the one built with our PETSc, which on Debian belongs to the system's Python.
find_path(PETSC4PY_DIR petsc4py/__init__.py HINTS ${TRICYCLE_PETSC_LIBRARY_DIRS}
          PATH_SUFFIXES python3/dist-packages NO_DEFAULT_PATH)
find_program(PETSC4PY_PYTHON python3 HINTS /usr/bin)
if(PETSC4PY_DIR AND PETSC4PY_PYTHON AND NOT TRICYCLE_SANITIZE)
  tricycle_mpi_test(petsc4py 2 env PYTHONPATH=${PETSC4PY_DIR} ${PETSC4PY_PYTHON}
                    ${CMAKE_CURRENT_SOURCE_DIR}/outside/unmodified.py ${plugin})
endif()

if(TRICYCLE_SANITIZE)
  # A program that was built without the sanitizers cannot load a library that has them.
  return()
endif()

if(TRICYCLE_PYTEST AND TARGET tricycle)
  tricycle_test(outside.wheel ${CMAKE_CURRENT_SOURCE_DIR}/outside/wheel.sh ${PROJECT_SOURCE_DIR}
                ${PROJECT_BINARY_DIR} ${PROJECT_SOURCE_DIR}/.venv/bin/python)
  set_tests_properties(outside.wheel PROPERTIES LABELS outside)
endif()

foreach(way install fetch)
  tricycle_test(outside.${way} ${CMAKE_CURRENT_SOURCE_DIR}/outside/${way}.sh ${PROJECT_SOURCE_DIR}
                ${PROJECT_BINARY_DIR})
  set_tests_properties(outside.${way} PROPERTIES LABELS outside SKIP_RETURN_CODE 77)
endforeach()
