# Compiles the sources of a folder as one unit. They then share the parsing of the standard headers
# and the templates that they instantiate, which is most of what a small source costs.
#
# So a name that is private to one source must not be used for something else in the same folder.
# Sources that Highway includes once for each instruction set, or that see ASL's macros, stay alone.
option(TRICYCLE_UNITY "Compile each folder as one unit: a faster first build, slower rebuilds" ON)

function(tricycle_unite_now)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "\\.cpp$")
    list(LENGTH sources count)
    if(count LESS 2)
      continue()
    endif()
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    foreach(source IN LISTS sources)
      file(STRINGS ${source} stays_alone REGEX "^#include <(hwy/foreach_target|asl|nlp|funcadd)")
      get_filename_component(folder ${source} DIRECTORY)
      get_filename_component(folder "${folder}" NAME)
      if(folder AND NOT stays_alone)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
      endif()
    endforeach()
  endforeach()
endfunction()

# Applies to all the targets of the calling directory, once it has been read to its end.
function(tricycle_unite_sources)
  if(TRICYCLE_UNITY)
    cmake_language(DEFER CALL tricycle_unite_now)
  endif()
endfunction()
