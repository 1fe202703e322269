# Tests an installed copy of trs on any system, with the harness and with the C tests of the replacements for GALAHAD's solvers:
#
#   cmake -S ffi-tests -B build -DCMAKE_PREFIX_PATH=PREFIX -DCMAKE_BUILD_TYPE=Release
#   cmake --build build --config Release
#   ctest --test-dir build -C Release --output-on-failure
#
# On Windows, PREFIX/bin must be on the PATH.
cmake_minimum_required(VERSION 3.20)
project(trs_tests C)
find_package(trs 0.1 REQUIRED)
enable_testing()

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
if(MSVC)
  add_compile_options(/W3 /utf-8)
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS _CRT_NONSTDC_NO_WARNINGS)
  include_directories(msvc)
else()
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Werror)
endif()
if(UNIX)
  find_package(Threads REQUIRED)
  link_libraries(Threads::Threads m)
endif()

# Wine runs a program at the processor's own speed, but qemu does not.
if(CMAKE_CROSSCOMPILING_EMULATOR MATCHES qemu)
  add_compile_definitions(EMULATED)
endif()

file(GLOB sources *.c)
add_library(groups OBJECT ${sources})
set_target_properties(groups PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(groups PUBLIC trs::trs)
add_executable(harness)
target_link_libraries(harness groups)

file(STRINGS harness.h groups REGEX "^void test_")
list(TRANSFORM groups REPLACE "^void test_([a-z_]+).*" "\\1")
# These limit the address space. Only Linux enforces that, and qemu does not pass the limit on.
if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux OR CMAKE_CROSSCOMPILING_EMULATOR)
  list(REMOVE_ITEM groups memory address_space)
endif()
foreach(group ${groups})
  add_test(NAME ${group} COMMAND harness ${group})
  # A group prints only when it fails, apart from the one that reports a measurement.
  if(NOT group STREQUAL stack)
    set_tests_properties(${group} PROPERTIES FAIL_REGULAR_EXPRESSION .)
  endif()
endforeach()

# The host can list what is loaded only on these systems.
if((WIN32 OR CMAKE_SYSTEM_NAME STREQUAL Linux) AND NOT trs_USE_STATIC_LIBS)
  add_library(plugin MODULE)
  target_link_libraries(plugin groups)
  if(MSVC)
    target_link_options(plugin PRIVATE /EXPORT:follow_every_route)
  endif()
  add_executable(unload unload/host.c)
  target_link_libraries(unload ${CMAKE_DL_LIBS})
  add_test(NAME unload COMMAND unload $<TARGET_FILE:plugin>)
endif()

function(add_replacement_tests library folder)
  file(GLOB sources ${folder}/*.c)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    foreach(test ${library}_${name} ${library}_${name}_64)
      add_executable(${test} ${source})
      target_link_libraries(${test} trs::${library})
      add_test(NAME ${test} COMMAND ${test})
      # They write files of the same names, so they run one at a time.
      set_tests_properties(${test} PROPERTIES RESOURCE_LOCK files)
    endforeach()
    target_compile_definitions(${library}_${name}_64 PRIVATE INTEGER_64)
  endforeach()
endfunction()

add_replacement_tests(gltr ../bindings/gltr/tests)
add_replacement_tests(galahad ../bindings/gltr/tests/relatives)

add_executable(dgqt_contract ../bindings/dgqt/tests/contract.c)
target_link_libraries(dgqt_contract trs::dgqt)
add_test(NAME dgqt_contract COMMAND dgqt_contract)
