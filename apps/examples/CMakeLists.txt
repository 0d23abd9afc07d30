set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)

add_executable(solve_chain solve_chain.cpp)
target_link_libraries(solve_chain PRIVATE tricycle::linalg)
