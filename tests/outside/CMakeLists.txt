# A user's project. It takes Tricycle from an installed tree or, given TRICYCLE_URL, from git.
cmake_minimum_required(VERSION 3.21)
project(outside CXX)

if(TRICYCLE_URL)
  include(FetchContent)
  FetchContent_Declare(tricycle GIT_REPOSITORY ${TRICYCLE_URL} GIT_TAG main)
  FetchContent_MakeAvailable(tricycle)
else()
  find_package(tricycle 0.1 REQUIRED)
endif()

add_executable(solve_chain ${EXAMPLES}/solve_chain.cpp)
target_link_libraries(solve_chain PRIVATE tricycle::linalg)
