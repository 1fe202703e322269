# Builds and installs trs for MSVC, with no GNU tools. Every other system uses make.
#
#   cmake -S packaging/msvc -B build
#   cmake --build build --config Release
#   cmake --install build --config Release --prefix PREFIX
cmake_minimum_required(VERSION 3.20)
set(CMAKE_BUILD_TYPE Release CACHE STRING "The configuration, for a generator that has only one")
project(trs C)
if(NOT MSVC)
  message(FATAL_ERROR "This project is for MSVC and clang-cl. With ${CMAKE_C_COMPILER}, use make install.")
endif()
get_filename_component(root ../.. ABSOLUTE)

include(solver.cmake)

set(gltr ${root}/bindings/gltr)

# In every configuration, the C code must use the same C library as the solver does.
if(SYSTEM_LIBS MATCHES libcmt)
  set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreaded)
else()
  set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreadedDLL)
endif()
string(REPLACE "/defaultlib:" "-defaultlib:" needs "${SYSTEM_LIBS}")
separate_arguments(needs)

# Installs a static and a shared library. They have the code and the exported names of `folder`, added to any that are
# already in the variables `objects` and `names`. Further arguments are folders of headers.
macro(add_replacement library folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
  add_library(${library}_objects OBJECT ${sources})
  target_include_directories(${library}_objects PRIVATE ${root}/include ${ARGN})
  # The tests add /WX. They cannot run Microsoft's compiler, so one of its warnings must not stop an installation.
  target_compile_options(${library}_objects PRIVATE /W3 /utf-8)
  # Without this, the standard fopen and strerror draw a warning.
  target_compile_definitions(${library}_objects PRIVATE _CRT_SECURE_NO_WARNINGS)
  list(APPEND objects $<TARGET_OBJECTS:${library}_objects>)

  file(READ ${folder}/exports.txt own_names)
  string(APPEND names "${own_names}")
  file(CONFIGURE OUTPUT ${library}.def CONTENT "EXPORTS\n${names}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/exports.txt)

  add_library(${library}_static STATIC ${objects})
  add_library(${library} SHARED ${objects} ${PROJECT_BINARY_DIR}/${library}.def)
  target_link_libraries(${library} PRIVATE ${solver}/trs.lib ${needs})
  install(TARGETS ${library} ${library}_static RUNTIME DESTINATION bin ARCHIVE DESTINATION lib)
endmacro()

set(objects)
set(names)
add_replacement(trs_gltr ${gltr}/src ${gltr}/include)
add_replacement(trs_galahad ${gltr}/relatives/src ${gltr}/include ${gltr}/src ${gltr}/relatives/include)

set(objects)
set(names)
add_replacement(trs_dgqt ${root}/bindings/dgqt/src)

install(PROGRAMS ${solver}/trs.dll DESTINATION bin)
install(FILES ${solver}/trs.dll.lib DESTINATION lib RENAME trs.lib)
install(FILES ${solver}/trs.lib DESTINATION lib RENAME trs_static.lib)
install(FILES ${solver}/trs.lib.libs DESTINATION lib RENAME trs_static.lib.libs)

# What the templates ask for, besides SYSTEM_LIBS. MSVC's linker cannot wrap a name, so there are no flags for that.
file(STRINGS ${root}/Cargo.toml VERSION REGEX "^version = " LIMIT_COUNT 1)
string(REGEX REPLACE ".*\"(.*)\"" "\\1" VERSION "${VERSION}")
set(LIB_TO_PREFIX ..)
set(STATIC_FILE %_static.lib)
set(SHARED_FILE ../bin/%.dll)
set(IMPORT_FILE %.lib)
foreach(name trsConfig.cmake trsConfigVersion.cmake)
  configure_file(../${name}.in ${name} @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name} DESTINATION lib/cmake/trs)
endforeach()

include(layout.cmake)
