# The contents of the Python wheel, when scikit-build-core runs the build.
#
#   package   tricycle_solver/lib/*.so        the library for IPOPT, and those behind the module
#             tricycle_solver/lib/casadi/     the CasADi plug-in
#             tricycle_solver/lib/tricycle/   the shared libraries that those need
#   prefix    bin/tricycle                    the executable itself, since a wrapper would be slow
#             lib/tricycle/                   the shared libraries that it needs
set(TRICYCLE_PREBUILT "" CACHE PATH "A finished build folder to pack, in place of compiling")

if(TRICYCLE_PREBUILT)
  set(built ${TRICYCLE_PREBUILT})
else()
  set(built ${PROJECT_BINARY_DIR})
  add_subdirectory(lib)
  add_subdirectory(apps)
  if(NOT TARGET tricycle)
    message(FATAL_ERROR "The wheel needs the AMPL Solver Library (Debian: libamplsolver-dev)")
  endif()
endif()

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
      get_filename_component(name \${library} NAME)
      file(REAL_PATH \${library} library)
      file(INSTALL \${library} DESTINATION ${carried} RENAME \${name})
    endforeach()")
endfunction()

set(package ${SKBUILD_PLATLIB_DIR}/tricycle_solver)
tricycle_pack(${package}/lib ${package}/lib/tricycle ${built}/lib/libtricycle_ipopt.so
              ${built}/lib/libtricycle_python.so ${built}/lib/libtricycle_optimize.so.0)
install(DIRECTORY ${built}/lib/casadi DESTINATION ${package}/lib USE_SOURCE_PERMISSIONS)
tricycle_pack(${SKBUILD_SCRIPTS_DIR} ${SKBUILD_DATA_DIR}/lib/tricycle ${built}/bin/tricycle)

# The terms of what the wheel carries of others' work, where the system has them in Debian's place.
foreach(part libamd2 libcamd2 libmetis5 libhwy1 libamplsolver0 zlib1g nlohmann-json3-dev)
  if(EXISTS /usr/share/doc/${part}/copyright)
    install(FILES /usr/share/doc/${part}/copyright DESTINATION ${package}/licenses RENAME ${part})
  endif()
endforeach()
