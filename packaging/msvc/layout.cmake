# Installs the files that are the same on every system: those of ../layout.txt, and the Fortran modules for 64-bit
# integers.

set(widening ${gltr}/fortran/widen.sed)
file(GLOB modules CONFIGURE_DEPENDS ${gltr}/fortran/galahad_*.f90)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${root}/packaging/layout.txt ${widening} ${modules})

file(STRINGS ${root}/packaging/layout.txt rows REGEX "^[a-z]")
foreach(row ${rows})
  string(REGEX MATCH "^([^ ]*)/([^/ ]*) +(.*)" row "${row}")
  set(folder ${CMAKE_MATCH_1})
  set(new_name ${CMAKE_MATCH_2})
  set(files ${root}/${CMAKE_MATCH_3})
  if(files MATCHES "[*]")
    file(GLOB files CONFIGURE_DEPENDS ${files})
  endif()
  if(new_name)
    install(FILES ${files} DESTINATION ${folder} RENAME ${new_name})
  else()
    install(FILES ${files} DESTINATION ${folder})
  endif()
endforeach()

# Applies a sed script of commands s/OLD/NEW/ or s/OLD/NEW/g to the text in `variable`. Unlike sed without the g, it
# replaces every match on a line.
function(substitute script variable)
  set(text "${${variable}}")
  file(STRINGS ${script} commands REGEX "^[^#]")
  foreach(command ${commands})
    if(NOT command MATCHES "^s/([^/+?|{}^$]+)/([^/&]*)/g?$")
      message(FATAL_ERROR "${script}: only sed can apply ${command}")
    endif()
    set(old "${CMAKE_MATCH_1}")
    set(new "${CMAKE_MATCH_2}")
    # sed marks a group's parentheses with a backslash, and CMake marks the literal ones.
    string(REGEX REPLACE "([()])" "\\\\\\1" old "${old}")
    string(REGEX REPLACE "\\\\\\\\([()])" "\\1" old "${old}")
    string(REGEX REPLACE "${old}" "${new}" text "${text}")
  endforeach()
  set(${variable} "${text}" PARENT_SCOPE)
endfunction()

foreach(module ${modules})
  get_filename_component(name ${module} NAME_WE)
  file(READ ${module} text)
  substitute(${widening} text)
  file(WRITE ${PROJECT_BINARY_DIR}/${name}_64.f90 "${text}")
  install(FILES ${PROJECT_BINARY_DIR}/${name}_64.f90 DESTINATION share/trs/fortran)
endforeach()
