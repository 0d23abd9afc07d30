cmake_minimum_required(VERSION 3.21)
project(
  tricycle
  VERSION 0.1.0
  DESCRIPTION "Parallel solver for block-tridiagonal KKT systems"
  LANGUAGES C CXX)

option(TRICYCLE_BUILD_APPS "Build the executables and examples" ${PROJECT_IS_TOP_LEVEL})
option(TRICYCLE_WITH_MPI "Build the libraries and executables that need MPI and PETSc" ON)
option(TRICYCLE_BUILD_TESTS "Build the tests (needs the executables and MPI)" ${TRICYCLE_BUILD_APPS})
option(TRICYCLE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(TRICYCLE_FIND_RACES "Build with the thread sanitizer" OFF)
option(TRICYCLE_STATIC_RUNTIME "Link the C++ runtime into the one-process products" OFF)
option(TRICYCLE_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
add_compile_options(-Wall -Wextra $<$<BOOL:${TRICYCLE_WERROR}>:-Werror>)

if(TRICYCLE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=address,undefined)
elseif(TRICYCLE_FIND_RACES)
  add_compile_options(-fsanitize=thread -O1 -g1)
  add_link_options(-fsanitize=thread)
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Unity.cmake)

# Installed files find each other wherever the tree is moved, and PETSc where it was at build time.
file(RELATIVE_PATH bin_to_lib /${CMAKE_INSTALL_BINDIR} /${CMAKE_INSTALL_LIBDIR})
set(CMAKE_INSTALL_RPATH $ORIGIN $ORIGIN/${bin_to_lib})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# Where a wheel keeps the shared libraries that it carries, as seen from bin/ or lib/.
set(carried_libraries ../lib/tricycle)
# Makes a target look there first, so that a wheel can take it as it was built. The older kind of
# search path is used because it also holds for what those libraries need in turn.
function(tricycle_make_packable target)
  set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON
                                             INSTALL_RPATH $ORIGIN/${carried_libraries})
  target_link_options(${target} PRIVATE LINKER:--disable-new-dtags,--as-needed)
  if(TRICYCLE_STATIC_RUNTIME)
    # The runtime's debugging information would triple the size.
    target_link_options(${target} PRIVATE -static-libstdc++ LINKER:--strip-debug)
  endif()
endfunction()

if(SKBUILD)
  include(cmake/Wheel.cmake)
  return()
endif()

add_subdirectory(lib)
if(TRICYCLE_BUILD_APPS)
  add_subdirectory(apps)
endif()
include(cmake/Install.cmake)
if(PROJECT_IS_TOP_LEVEL)
  # Everything but the tests.
  add_custom_target(product)
  function(tricycle_add_to_product folder)
    get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
    get_directory_property(folders DIRECTORY ${folder} SUBDIRECTORIES)
    if(targets)
      add_dependencies(product ${targets})
    endif()
    foreach(below IN LISTS folders)
      tricycle_add_to_product(${below})
    endforeach()
  endfunction()
  tricycle_add_to_product(lib)
  if(TRICYCLE_BUILD_APPS)
    tricycle_add_to_product(apps)
  endif()
endif()
if(TRICYCLE_BUILD_TESTS AND TRICYCLE_WITH_MPI)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
