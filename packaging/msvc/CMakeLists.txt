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
file(GLOB sources CONFIGURE_DEPENDS ${gltr}/src/*.c)
file(READ ${gltr}/src/exports.txt names)
file(CONFIGURE OUTPUT exports.def CONTENT "EXPORTS\n${names}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${gltr}/src/exports.txt)

# In every configuration, the C code must use the same C library as the solver does.
if(SYSTEM_LIBS MATCHES libcmt)
  set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreaded)
else()
  set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreadedDLL)
endif()
add_library(objects OBJECT ${sources})
target_include_directories(objects PRIVATE ${root}/include ${gltr}/include)
# The tests add /WX. They cannot run Microsoft's compiler, so one of its warnings must not stop an installation.
target_compile_options(objects PRIVATE /W3 /utf-8)
# Without this, the standard fopen and strerror draw a warning.
target_compile_definitions(objects PRIVATE _CRT_SECURE_NO_WARNINGS)

add_library(trs_gltr_static STATIC $<TARGET_OBJECTS:objects>)
add_library(trs_gltr SHARED $<TARGET_OBJECTS:objects> ${PROJECT_BINARY_DIR}/exports.def)
string(REPLACE "/defaultlib:" "-defaultlib:" needs "${SYSTEM_LIBS}")
separate_arguments(needs)
target_link_libraries(trs_gltr PRIVATE ${solver}/trs.lib ${needs})

install(TARGETS trs_gltr trs_gltr_static RUNTIME DESTINATION bin ARCHIVE DESTINATION lib)
install(PROGRAMS ${solver}/trs.dll DESTINATION bin)
install(FILES ${solver}/trs.dll.lib DESTINATION lib RENAME trs.lib)
install(FILES ${solver}/trs.lib DESTINATION lib RENAME trs_static.lib)
install(FILES ${solver}/trs.lib.libs DESTINATION lib RENAME trs_static.lib.libs)

# What the templates ask for, besides SYSTEM_LIBS. MSVC's linker cannot wrap a name, so there are no WRAP_FLAGS.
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
