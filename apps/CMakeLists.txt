find_package(nlohmann_json 3.9 REQUIRED)
tricycle_unite_sources()
# It defines MPI functions, whose names PETSc's headers turn into macros.
set_source_files_properties(bench/traffic.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Nothing here is hot, and optimizing Boost's options and the JSON writer takes long.
add_compile_options($<$<CONFIG:Release>:-O1>)

add_library(tricycle_program STATIC common/program.cpp)
target_include_directories(tricycle_program PUBLIC .)
target_link_libraries(tricycle_program PUBLIC tricycle_headers)

# `tricycle` is one process without MPI. It hands over to `tricycle-mpi` when that is needed.
if(TARGET tricycle_ampl)
  file(GLOB nlp_app_sources CONFIGURE_DEPENDS nlp/*.cpp)
  list(FILTER nlp_app_sources EXCLUDE REGEX "main\\.cpp$")
  add_library(tricycle_nlp_app STATIC ${nlp_app_sources})
  target_link_libraries(tricycle_nlp_app PUBLIC tricycle_program tricycle_ampl
                                         PRIVATE nlohmann_json::nlohmann_json)

  add_executable(tricycle nlp/main.cpp $<TARGET_OBJECTS:tricycle_solver>)
  target_link_libraries(tricycle PRIVATE tricycle_nlp_app tricycle_optimizer tricycle_lone)
  tricycle_make_packable(tricycle)
endif()

if(NOT TRICYCLE_WITH_MPI)
  return()
endif()
find_package(Boost 1.66 REQUIRED COMPONENTS program_options)

add_library(tricycle_app STATIC common/mpi_program.cpp)
target_link_libraries(tricycle_app PUBLIC tricycle_program tricycle_io)

add_executable(tricycle-kkt kkt/main.cpp kkt/arguments.cpp kkt/run.cpp kkt/system.cpp)
target_link_libraries(tricycle-kkt PRIVATE tricycle_app Boost::program_options
                                           nlohmann_json::nlohmann_json)

add_executable(tricycle-bench bench/main.cpp bench/arguments.cpp bench/machine.cpp
                              bench/measurement.cpp bench/results.cpp bench/traffic.cpp)
target_link_libraries(tricycle-bench PRIVATE tricycle_app Boost::program_options
                                             nlohmann_json::nlohmann_json)

if(TARGET tricycle)
  add_executable(tricycle-mpi nlp/mpi_main.cpp)
  target_link_libraries(tricycle-mpi PRIVATE tricycle_nlp_app tricycle_app tricycle::nlp)
endif()

add_subdirectory(examples)
