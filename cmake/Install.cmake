# The installed tree, its CMake package and pkg-config file, and the Debian package.
include(CMakePackageConfigHelpers)

foreach(program tricycle-kkt tricycle tricycle-mpi tricycle-bench tricycle_ipopt)
  if(TARGET ${program})
    install(TARGETS ${program} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
  endif()
endforeach()
install(FILES LICENSE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
if(NOT TRICYCLE_WITH_MPI)
  return()
endif()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/tricycle)
install(TARGETS tricycle_linalg tricycle_nlp EXPORT tricycleTargets)
install(DIRECTORY lib/include/tricycle TYPE INCLUDE)
install(EXPORT tricycleTargets NAMESPACE tricycle:: DESTINATION ${package_dir})
configure_package_config_file(cmake/tricycleConfig.cmake.in tricycleConfig.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(tricycleConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/tricycleConfig.cmake ${PROJECT_BINARY_DIR}/tricycleConfigVersion.cmake
              cmake/FindTricyclePETSc.cmake DESTINATION ${package_dir})

# The paths in the pkg-config file are relative to it, so that the tree can be moved.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(TRANSFORM MPI_CXX_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_flags)
list(JOIN mpi_flags " " mpi_flags)
list(JOIN MPI_CXX_LIBRARIES " " mpi_libraries)
configure_file(cmake/tricycle.pc.in tricycle.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/tricycle.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The Tricycle contributors")
  set(CPACK_PACKAGE_DESCRIPTION "Cyclic reduction with exact inertia on MPI and PETSc.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0, libpetsc-real-dev, openmpi-bin, pkg-config")
  include(CPack)
endif()
