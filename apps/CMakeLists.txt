find_package(Boost 1.66 REQUIRED COMPONENTS program_options)
find_package(nlohmann_json 3.9 REQUIRED)

add_library(tricycle_app STATIC common/program.cpp)
target_include_directories(tricycle_app PUBLIC .)
target_link_libraries(tricycle_app PUBLIC tricycle_io)

add_executable(tricycle-kkt kkt/main.cpp kkt/arguments.cpp kkt/run.cpp kkt/system.cpp)
target_link_libraries(tricycle-kkt PRIVATE tricycle_app Boost::program_options
                                           nlohmann_json::nlohmann_json)

add_executable(tricycle-bench bench/main.cpp bench/arguments.cpp bench/machine.cpp
                              bench/measurement.cpp bench/results.cpp)
target_link_libraries(tricycle-bench PRIVATE tricycle_app Boost::program_options
                                             nlohmann_json::nlohmann_json)

if(TARGET tricycle_ampl)
  file(GLOB nlp_app_sources CONFIGURE_DEPENDS nlp/*.cpp)
  add_executable(tricycle ${nlp_app_sources})
  target_link_libraries(tricycle PRIVATE tricycle_app tricycle_ampl nlohmann_json::nlohmann_json)
endif()

add_subdirectory(examples)
