# A layer is a folder of src/, and all its sources belong to it.
function(tricycle_sources variable)
  list(TRANSFORM ARGN REPLACE "(.+)" "${CMAKE_CURRENT_SOURCE_DIR}/src/\\1/*.cpp")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

tricycle_sources(linalg_sources core matrix kernels analysis structure solver mpi backends api petsc)
add_library(tricycle_linalg SHARED ${linalg_sources})
add_library(tricycle::linalg ALIAS tricycle_linalg)
set_target_properties(
  tricycle_linalg PROPERTIES OUTPUT_NAME tricycle EXPORT_NAME linalg VERSION ${PROJECT_VERSION}
                             SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(
  tricycle_linalg
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE src)
target_compile_features(tricycle_linalg PUBLIC cxx_std_20)
target_compile_options(tricycle_linalg PRIVATE -fno-semantic-interposition -fno-math-errno)
# The kernels are built for AVX-512, AVX2 and the portable form.
target_compile_definitions(
  tricycle_linalg PRIVATE TRICYCLE_VERSION="${PROJECT_VERSION}"
                          "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
target_link_options(tricycle_linalg PRIVATE LINKER:-Bsymbolic-functions)
target_link_libraries(
  tricycle_linalg
  PUBLIC tricycle::petsc
  PRIVATE tricycle::mumps tricycle::scalapack tricycle::camd tricycle::amd tricycle::metis tricycle::blas hwy::hwy ${CMAKE_DL_LIBS})

tricycle_sources(nlp_sources ipm mpcc model)
add_library(tricycle_nlp SHARED ${nlp_sources})
add_library(tricycle::nlp ALIAS tricycle_nlp)
set_target_properties(tricycle_nlp PROPERTIES EXPORT_NAME nlp VERSION ${PROJECT_VERSION}
                                              SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(tricycle_nlp PRIVATE src)
target_compile_options(tricycle_nlp PRIVATE -fno-semantic-interposition -fno-math-errno)
target_link_libraries(tricycle_nlp PUBLIC tricycle::linalg)

if(TRICYCLE_BUILD_APPS)
  # Files and generators, for the executables and tests. Linking it opens the internal headers.
  find_package(ZLIB REQUIRED)
  tricycle_sources(io_sources io)
  add_library(tricycle_io STATIC ${io_sources})
  target_include_directories(tricycle_io PUBLIC src)
  target_link_libraries(tricycle_io PUBLIC tricycle::linalg PRIVATE ZLIB::ZLIB)

  # The .nl parser and the evaluator, which need no ASL.
  tricycle_sources(nl_sources terms nl)
  add_library(tricycle_nl STATIC ${nl_sources})
  target_compile_options(tricycle_nl PRIVATE -fno-semantic-interposition -fno-math-errno
                                             -fno-trapping-math)
  get_target_property(linalg_definitions tricycle_linalg COMPILE_DEFINITIONS)
  list(FILTER linalg_definitions INCLUDE REGEX "^HWY_")
  target_compile_definitions(tricycle_nl PRIVATE ${linalg_definitions})
  target_link_libraries(tricycle_nl PUBLIC tricycle_io PRIVATE hwy::hwy)

  find_path(TRICYCLE_ASL_INCLUDE_DIR asl_pfgh.h PATH_SUFFIXES ampl-netlib-solvers asl ampl)
  find_library(TRICYCLE_ASL_LIBRARY NAMES amplsolver asl)
  if(TRICYCLE_ASL_INCLUDE_DIR AND TRICYCLE_ASL_LIBRARY)
    tricycle_sources(ampl_sources ampl)
    add_library(tricycle_ampl STATIC ${ampl_sources})
    target_include_directories(tricycle_ampl SYSTEM PRIVATE ${TRICYCLE_ASL_INCLUDE_DIR})
    target_link_libraries(tricycle_ampl PUBLIC tricycle::nlp tricycle_nl
                                        PRIVATE ${TRICYCLE_ASL_LIBRARY} ${CMAKE_DL_LIBS})
  else()
    message(WARNING "The AMPL Solver Library was not found, so the executable tricycle is left out")
  endif()
endif()
