! The kinds that GLTR's callers take from GALAHAD. Compile this file only if your program uses the module and has no
! GALAHAD to take it from. Like GALAHAD's, it passes on the two intrinsic modules.
module GALAHAD_KINDS_double
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env
  implicit none
  public

  ! By size in bytes, and then by name. A final c means the kind for C.
  integer, parameter :: i4_ = int32, i8_ = int64, r4_ = real32, r8_ = real64, c4_ = real32, c8_ = real64
  integer, parameter :: sp_ = real32, dp_ = real64, long_ = int64, lp_ = kind(.true.)
  integer, parameter :: spc_ = c_float, dpc_ = c_double, longc_ = c_int64_t, clong_ = longc_

  ! The working kinds.
  integer, parameter :: ip_ = kind(0), rp_ = real64, cp_ = real64, real_bytes_ = 8
  integer, parameter :: ipc_ = ip_, rpc_ = c_double, c_ip_ = ipc_, c_rp_ = rpc_
end module
