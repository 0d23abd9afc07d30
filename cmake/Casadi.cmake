# The CasADi plug-in, in lib/casadi: one library for each release whose headers are at hand, and the
# loader that picks among them. python/casadi_headers.py fetches the headers.
set(TRICYCLE_CASADI_HEADERS ${PROJECT_BINARY_DIR}/casadi
    CACHE PATH "Has a folder with the internal headers of each release of CasADi to build for")
set(TRICYCLE_CASADI_COMPILER "" CACHE FILEPATH "Another C++ compiler for the CasADi plug-in")
file(GLOB releases CONFIGURE_DEPENDS RELATIVE ${TRICYCLE_CASADI_HEADERS} ${TRICYCLE_CASADI_HEADERS}/3.*)
tricycle_sources(plugin_sources casadi)
tricycle_split_sources(plugin_sources loader_sources loader)

function(tricycle_casadi_library target)
  add_library(${target} MODULE ${ARGN})
  # As C++17 they can be built by a compiler as old as the C++ runtime that they share with CasADi.
  set_target_properties(
    ${target} PROPERTIES CXX_STANDARD 17 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/casadi
                         BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH $ORIGIN/..)
  target_link_options(${target} PRIVATE
                      LINKER:--version-script=${PROJECT_SOURCE_DIR}/lib/src/bridges/casadi/exports.map)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  if(TRICYCLE_CASADI_COMPILER)
    # CMake knows one compiler for a language, so a launcher puts the other in its place.
    set(launcher sh ${PROJECT_SOURCE_DIR}/cmake/swap_compiler.sh ${TRICYCLE_CASADI_COMPILER})
    set_target_properties(${target} PROPERTIES CXX_COMPILER_LAUNCHER "${launcher}"
                                               CXX_LINKER_LAUNCHER "${launcher}")
  endif()
endfunction()

tricycle_casadi_library(casadi_nlpsol_tricycle ${loader_sources})
list(JOIN releases " " listed)
target_compile_definitions(casadi_nlpsol_tricycle PRIVATE TRICYCLE_CASADI_RELEASES="${listed}")
target_link_libraries(casadi_nlpsol_tricycle PRIVATE ${CMAKE_DL_LIBS})

foreach(release IN LISTS releases)
  set(plugin tricycle-${release})
  tricycle_casadi_library(${plugin} ${plugin_sources})
  set_target_properties(${plugin} PROPERTIES PREFIX "")
  target_include_directories(${plugin} SYSTEM PRIVATE ${TRICYCLE_CASADI_HEADERS}/${release})
  # These are the settings of PyPI's builds. Those of 3.7 have the strings of before C++11.
  target_compile_definitions(
    ${plugin} PRIVATE CASADI_VERSION=31 CASADI_SNPRINTF=snprintf CASADI_WITH_THREAD
                      CASADI_WITH_THREADSAFE_SYMBOLICS WITH_DEEPBIND WITH_DEPRECATED_FEATURES WITH_DL
                      _GLIBCXX_USE_CXX11_ABI=$<VERSION_GREATER_EQUAL:${release},3.8>)
  target_link_libraries(${plugin} PRIVATE tricycle_headers tricycle_optimize)
  add_dependencies(casadi_nlpsol_tricycle ${plugin})
endforeach()
