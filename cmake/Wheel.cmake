# The contents of the Python wheel, when scikit-build-core runs the build.
#
#   package   tricycle_solver/lib/*.so*         the library for IPOPT, and those behind the module
#             tricycle_solver/lib/casadi/       the CasADi plug-in
#             tricycle_solver/lib/tricycle-hsl/ the library for IPOPT under HSL's name
#             tricycle_solver/lib/tricycle/     the shared libraries that those need
#             tricycle_solver/licenses/         the terms of all that is others' work
#   prefix    bin/tricycle                      the executable itself, since a wrapper would be slow
#             lib/tricycle/                     the shared libraries that it needs
set(TRICYCLE_PREBUILT "" CACHE PATH "A finished build folder to pack, in place of compiling")
set(TRICYCLE_LICENCES "" CACHE PATH "Has the licences of libraries that no package manager knows")
find_package(Python REQUIRED COMPONENTS Interpreter)

if(TRICYCLE_PREBUILT)
  set(built ${TRICYCLE_PREBUILT})
else()
  set(built ${PROJECT_BINARY_DIR})
  # pip hides itself from the build that it runs, by way of PYTHONPATH.
  execute_process(COMMAND ${CMAKE_COMMAND} -E env --unset=PYTHONPATH ${Python_EXECUTABLE}
                          ${PROJECT_SOURCE_DIR}/python/casadi_headers.py ${built}/casadi
                  RESULT_VARIABLE failed)
  if(failed)
    message(WARNING "CasADi's headers could not be fetched, so its plug-in will refuse to load")
  endif()
  add_subdirectory(lib)
  add_subdirectory(apps)
  if(NOT TARGET tricycle)
    message(FATAL_ERROR "The wheel needs the AMPL Solver Library (Debian: libamplsolver-dev)")
  endif()
endif()

# What is compiled into the products: two libraries of headers, and any static archives.
find_file(TRICYCLE_HIGHWAY_HEADER hwy/highway.h REQUIRED)
find_file(TRICYCLE_JSON_HEADER nlohmann/json.hpp REQUIRED)
find_package(ZLIB REQUIRED)
set(compiled_in ${TRICYCLE_metis_LIBRARY} ${TRICYCLE_amd_LIBRARY} ${TRICYCLE_camd_LIBRARY}
                ${TRICYCLE_ASL_LIBRARY} ${ZLIB_LIBRARIES})
list(FILTER compiled_in INCLUDE REGEX "\\.a$")
install(CODE "set(others_work ${compiled_in} ${TRICYCLE_HIGHWAY_HEADER} ${TRICYCLE_JSON_HEADER})")

# Installs `files` in `folder`, and in `carried` what they load beyond the C and C++ runtimes.
function(tricycle_pack folder carried)
  install(PROGRAMS ${ARGN} DESTINATION ${folder})
  set(opened "")
  if(NOT TRICYCLE_METIS_FILE MATCHES "\\.a$")
    set(opened ${TRICYCLE_METIS_FILE})
  endif()
  install(CODE "
    file(GET_RUNTIME_DEPENDENCIES MODULES ${ARGN} ${opened} RESOLVED_DEPENDENCIES_VAR needed
         PRE_EXCLUDE_REGEXES \"^(ld-.*|lib(c|m|dl|rt|pthread|gcc_s|stdc[+][+]))[.]so\")
    foreach(library IN LISTS needed ITEMS ${opened})
      list(APPEND others_work \${library})
      get_filename_component(name \${library} NAME)
      file(REAL_PATH \${library} library)
      file(INSTALL \${library} DESTINATION ${carried} RENAME \${name})
    endforeach()")
endfunction()

set(package ${SKBUILD_PLATLIB_DIR}/tricycle_solver)
tricycle_pack(${package}/lib ${package}/lib/tricycle ${built}/lib/libtricycle_ipopt.so
              ${built}/lib/libtricycle_python.so ${built}/lib/libtricycle_optimize.so.0)
install(DIRECTORY ${built}/lib/casadi ${built}/lib/tricycle-hsl DESTINATION ${package}/lib
        USE_SOURCE_PERMISSIONS)
# As data and not as a script, it finds its libraries even inside the wheel, where auditwheel looks.
tricycle_pack(${SKBUILD_DATA_DIR}/bin ${SKBUILD_DATA_DIR}/lib/tricycle ${built}/bin/tricycle)

install(CODE "
  execute_process(COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/python/licences.py
                          ${package}/licenses \"${TRICYCLE_LICENCES}\" \${others_work}
                  COMMAND_ERROR_IS_FATAL ANY)")
# The plug-in holds inline code from CasADi's headers.
file(GLOB casadi_licences ${built}/casadi/3.*/LICENSE.txt)
if(casadi_licences)
  list(GET casadi_licences -1 newest)
  install(FILES ${newest} DESTINATION ${package}/licenses RENAME casadi)
endif()
