# Builds the installed examples, in each language that has a compiler:
#
#   cmake -S PREFIX/share/trs/examples -B build -DCMAKE_PREFIX_PATH=PREFIX [-Dtrs_USE_STATIC_LIBS=ON]
#   cmake --build build && (cd build && ctest)
#
# On Windows, PREFIX/bin must be on the PATH.
cmake_minimum_required(VERSION 3.16)
project(trs_examples C)
find_package(trs 0.1 REQUIRED)
include(CheckLanguage)
enable_testing()

function(example name library)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE ${library} $<$<BOOL:${UNIX}>:m>)
  add_test(NAME ${name} COMMAND ${name})
endfunction()

example(trs_c trs::trs example.c)
example(gltr_c trs::gltr gltr_example.c)
example(lstr_c trs::galahad lstr_example.c)
example(dgqt_c trs::dgqt dgqt_example.c)

check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  example(trs_cpp trs::trs example.cpp)
  target_compile_features(trs_cpp PRIVATE cxx_std_17)
endif()

check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  example(trs_fortran trs::trs example.f90 "${trs_FORTRAN_SOURCE}")
  example(gltr_fortran trs::gltr gltr_example.f90 "${trs_GLTR_FORTRAN_SOURCE}")
  example(glrt_fortran trs::galahad glrt_example.f90 ${trs_GALAHAD_FORTRAN_SOURCES})
  example(dgqt_fortran trs::dgqt dgqt_example.f)
  # These two both compile GLTR's module.
  set_target_properties(gltr_fortran PROPERTIES Fortran_MODULE_DIRECTORY gltr_modules)
  set_target_properties(glrt_fortran PROPERTIES Fortran_MODULE_DIRECTORY glrt_modules)
endif()
