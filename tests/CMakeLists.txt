find_package(GTest REQUIRED)
find_package(LAPACK REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(ZLIB REQUIRED)

# Tests run as any user, on one machine, with more ranks than cores.
set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_odls_base_sigkill_timeout=0 OPENBLAS_NUM_THREADS=1)

function(tricycle_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 600)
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
target_link_libraries(unit_tests PRIVATE GTest::gtest_main ZLIB::ZLIB)
target_link_libraries(mpi_tests PRIVATE hwy::hwy)
target_link_libraries(cli_tests PRIVATE GTest::gtest_main)

tricycle_test(unit unit_tests)
tricycle_test(cli cli_tests)
foreach(ranks 1 2 3 5 8)
  tricycle_mpi_test(mpi ${ranks} $<TARGET_FILE:mpi_tests>)
endforeach()
tricycle_mpi_test(example.solve_chain 3 $<TARGET_FILE:solve_chain>)
