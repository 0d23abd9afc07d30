# src/ has three parts, and a layer is a folder of one of them. A header is included by the name of
# its layer. Each source is compiled once: the layers that need no MPI are object libraries, which
# serve the libraries for clusters and the one-process products alike.
set(parts src/linalg src/optimizer src/bridges)

function(tricycle_sources variable)
  list(TRANSFORM ARGN REPLACE "(.+)" "${CMAKE_CURRENT_SOURCE_DIR}/src/*/\\1/*.cpp")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# Moves the sources with the given names from the list `from` to the list `to`.
function(tricycle_split_sources from to)
  list(JOIN ARGN "|" names)
  set(${to} ${${from}})
  list(FILTER ${to} INCLUDE REGEX "/(${names})\\.cpp$")
  list(FILTER ${from} EXCLUDE REGEX "/(${names})\\.cpp$")
  set(${to} ${${to}} PARENT_SCOPE)
  set(${from} ${${from}} PARENT_SCOPE)
endfunction()

tricycle_unite_sources()

# Linking this opens the internal headers.
add_library(tricycle_headers INTERFACE)
target_include_directories(tricycle_headers INTERFACE ${parts} include)

# The kernels are built for AVX-512, AVX2 and the portable form.
add_library(tricycle_highway INTERFACE)
target_link_libraries(tricycle_highway INTERFACE hwy::hwy)
set(unused_targets "HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128")
if(hwy_VERSION VERSION_GREATER_EQUAL 1.1)
  string(APPEND unused_targets "|HWY_AVX3_ZEN4|HWY_AVX3_SPR")
endif()
target_compile_definitions(tricycle_highway INTERFACE "HWY_DISABLED_TARGETS=(${unused_targets})")
set(numerical_options -fno-semantic-interposition -fno-math-errno)

tricycle_sources(solver_sources core matrix kernels analysis structure solver)
add_library(tricycle_solver OBJECT ${solver_sources})
target_compile_options(tricycle_solver PRIVATE ${numerical_options})
target_compile_definitions(tricycle_solver PRIVATE TRICYCLE_VERSION="${PROJECT_VERSION}")
target_link_libraries(tricycle_solver PRIVATE tricycle_headers tricycle_highway tricycle::camd
                                              tricycle::amd tricycle::metis)

tricycle_sources(optimizer_sources problem step check ipm mpcc model)
tricycle_split_sources(optimizer_sources optimizer_api_sources optimizer derivative_check)
add_library(tricycle_optimizer OBJECT ${optimizer_sources})
target_compile_options(tricycle_optimizer PRIVATE ${numerical_options})
target_link_libraries(tricycle_optimizer PRIVATE tricycle_headers)

if(TRICYCLE_WITH_MPI)
  tricycle_sources(linalg_sources mpi backends api petsc)
  add_library(tricycle_linalg SHARED ${linalg_sources} $<TARGET_OBJECTS:tricycle_solver>)
  add_library(tricycle::linalg ALIAS tricycle_linalg)
  set_target_properties(
    tricycle_linalg PROPERTIES OUTPUT_NAME tricycle EXPORT_NAME linalg VERSION ${PROJECT_VERSION}
                               SOVERSION ${PROJECT_VERSION_MAJOR})
  target_include_directories(
    tricycle_linalg
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${parts})
  target_compile_features(tricycle_linalg PUBLIC cxx_std_20)
  target_compile_options(tricycle_linalg PRIVATE ${numerical_options})
  target_link_options(tricycle_linalg PRIVATE LINKER:-Bsymbolic-functions)
  target_link_libraries(
    tricycle_linalg
    PUBLIC tricycle::petsc
    PRIVATE tricycle::mumps tricycle::scalapack tricycle::camd tricycle::amd tricycle::metis
            hwy::hwy Threads::Threads ${CMAKE_DL_LIBS})

  add_library(tricycle_nlp SHARED ${optimizer_api_sources} $<TARGET_OBJECTS:tricycle_optimizer>)
  add_library(tricycle::nlp ALIAS tricycle_nlp)
  set_target_properties(tricycle_nlp PROPERTIES EXPORT_NAME nlp VERSION ${PROJECT_VERSION}
                                                SOVERSION ${PROJECT_VERSION_MAJOR})
  target_include_directories(tricycle_nlp PRIVATE ${parts})
  target_compile_options(tricycle_nlp PRIVATE ${numerical_options})
  target_link_libraries(tricycle_nlp PUBLIC tricycle::linalg)
endif()

if(NOT TRICYCLE_BUILD_APPS)
  return()
endif()

# The linear solver for one process, with no MPI, PETSc, MUMPS or BLAS.
tricycle_sources(lone_sources lone)
if(TRICYCLE_metis_LIBRARY MATCHES "\\.a$")
  # An archive becomes part of each product, where no other METIS can be mistaken for it.
  list(FILTER lone_sources EXCLUDE REGEX "private_metis")
  set(lone_metis ${TRICYCLE_metis_LIBRARY})
endif()
if(NOT CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 OR hwy_VERSION VERSION_GREATER_EQUAL 1.2)
  list(FILTER lone_sources EXCLUDE REGEX "cpu_dispatch")
endif()
add_library(tricycle_lone STATIC ${lone_sources} $<TARGET_OBJECTS:tricycle_solver>)
target_compile_options(tricycle_lone PRIVATE ${numerical_options})
target_compile_definitions(tricycle_lone PRIVATE TRICYCLE_METIS_PATH="${TRICYCLE_METIS_FILE}"
                                                 TRICYCLE_CARRIED_LIBRARIES="${carried_libraries}")
target_include_directories(tricycle_lone SYSTEM PRIVATE ${TRICYCLE_metis_INCLUDE_DIR})
target_link_libraries(tricycle_lone PUBLIC tricycle_headers
                      PRIVATE tricycle_highway tricycle::camd tricycle::amd ${lone_metis} Threads::Threads
                              ${CMAKE_DL_LIBS})

# A library that is loaded into other people's programs exports only its own entry points. It also
# stays in memory: IPOPT closes its library after every solve, and the next would load it again.
function(tricycle_export_only target exports)
  target_link_options(${target} PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete
                      $<$<NOT:$<BOOL:${TRICYCLE_SANITIZE}>>:LINKER:--no-undefined>)
  set_target_properties(${target} PROPERTIES LINK_DEPENDS ${exports})
  tricycle_make_packable(${target})
endfunction()

foreach(host ipopt python)
  tricycle_sources(sources ${host})
  add_library(tricycle_${host} MODULE ${sources})
  target_link_libraries(tricycle_${host} PRIVATE tricycle_lone)
  tricycle_export_only(tricycle_${host} ${CMAKE_CURRENT_SOURCE_DIR}/src/bridges/${host}/exports.map)
endforeach()

# The same library under the name that IPOPT opens if it is told no other, in a folder of its own.
add_library(hsl MODULE src/bridges/ipopt/hsl_name.c)
add_dependencies(hsl tricycle_ipopt)
set_target_properties(hsl PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/tricycle-hsl
                                     BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH $ORIGIN/..)
target_link_libraries(hsl PRIVATE -Wl,--no-as-needed -L${PROJECT_BINARY_DIR}/lib -ltricycle_ipopt)

# The static libraries below are for the executables and tests. They leave the solver unresolved, and
# each program adds either tricycle_lone or the libraries for clusters.
find_package(ZLIB REQUIRED)
tricycle_sources(io_sources io)
tricycle_split_sources(io_sources file_sources byte_source line_reader output_file)
add_library(tricycle_files STATIC ${file_sources})
target_link_libraries(tricycle_files PUBLIC tricycle_headers PRIVATE ZLIB::ZLIB)
if(TRICYCLE_WITH_MPI)
  add_library(tricycle_io STATIC ${io_sources})
  target_link_libraries(tricycle_io PUBLIC tricycle_files tricycle::linalg PRIVATE ZLIB::ZLIB)
endif()

# The .nl parser and the evaluator, which need no ASL.
tricycle_sources(nl_sources terms nl)
add_library(tricycle_nl STATIC ${nl_sources})
target_compile_options(tricycle_nl PRIVATE ${numerical_options} -fno-trapping-math)
target_link_libraries(tricycle_nl PUBLIC tricycle_files PRIVATE tricycle_highway)

# The optimizer for one process, behind tricycle/optimize.h.
tricycle_sources(embed_sources embed)
add_library(tricycle_optimize SHARED ${embed_sources} $<TARGET_OBJECTS:tricycle_optimizer>
                                     $<TARGET_OBJECTS:tricycle_solver>)
add_library(tricycle::optimize ALIAS tricycle_optimize)
set_target_properties(tricycle_optimize PROPERTIES EXPORT_NAME optimize SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(tricycle_optimize PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                                    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(tricycle_optimize PRIVATE tricycle_nl tricycle_lone)
tricycle_export_only(tricycle_optimize ${CMAKE_CURRENT_SOURCE_DIR}/src/bridges/embed/exports.map)

include(../cmake/Casadi.cmake)

if(TRICYCLE_ASL_INCLUDE_DIR AND TRICYCLE_ASL_LIBRARY)
  tricycle_sources(ampl_sources ampl)
  add_library(tricycle_ampl STATIC ${ampl_sources})
  target_include_directories(tricycle_ampl SYSTEM PRIVATE ${TRICYCLE_ASL_INCLUDE_DIR})
  target_link_libraries(tricycle_ampl PUBLIC tricycle_nl PRIVATE ${TRICYCLE_ASL_LIBRARY} ${CMAKE_DL_LIBS})
else()
  message(WARNING "The AMPL Solver Library was not found, so the executable tricycle is left out")
endif()
