# Builds the solver with cargo. It sets `solver` to the folder of the libraries, and SYSTEM_LIBS to what the static
# one needs. This happens as the project is configured, because the link lines depend on that list.

set(machine_x64 x86_64)
set(machine_ARM64 aarch64)
set(machine_X86 i686)
set(TRS_TARGET ${machine_${CMAKE_C_COMPILER_ARCHITECTURE_ID}}-pc-windows-msvc CACHE STRING "The Rust target triple")
set(TRS_CARGO cargo CACHE STRING "Cargo, and any arguments for it, as a list")
set(TRS_CARGO_TARGET_DIR ${PROJECT_BINARY_DIR}/cargo CACHE PATH "The folder that cargo builds in")
set(solver ${TRS_CARGO_TARGET_DIR}/${TRS_TARGET}/release)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/src/*.rs)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
  ${sources} ${root}/build.rs ${root}/Cargo.toml ${root}/Cargo.lock)
execute_process(
  COMMAND ${TRS_CARGO} build --release --lib --target ${TRS_TARGET} --target-dir ${TRS_CARGO_TARGET_DIR}
  WORKING_DIRECTORY ${root} COMMAND_ERROR_IS_FATAL ANY)

# The Makefile asks rustc in the same way, and says why.
set(rustc rustc)
if(DEFINED ENV{RUSTC})
  set(rustc $ENV{RUSTC})
endif()
set(toolchain ${TRS_CARGO})
list(FILTER toolchain INCLUDE REGEX "^[+]")
separate_arguments(flags NATIVE_COMMAND "$ENV{RUSTFLAGS}")
execute_process(
  COMMAND ${rustc} ${toolchain} packaging/native_libs.rs --target ${TRS_TARGET} ${flags}
    --extern trs=${solver}/libtrs.rlib -L dependency=${solver}/deps -L dependency=${TRS_CARGO_TARGET_DIR}/release/deps
    --print native-static-libs=${solver}/trs.lib.libs -o ${PROJECT_BINARY_DIR}/native_libs.lib
  WORKING_DIRECTORY ${root} COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE ${PROJECT_BINARY_DIR}/native_libs.lib)
file(STRINGS ${solver}/trs.lib.libs SYSTEM_LIBS)
