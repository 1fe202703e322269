! GLTR's Fortran interface, served by trs. Compile this file with your program, in place of GALAHAD's
! module, and link with libtrs_gltr. galahad_gltr.h explains the controls and statuses.
module GALAHAD_GLTR_double
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: GLTR_initialize, GLTR_read_specfile, GLTR_solve, GLTR_terminate
  public :: GLTR_full_initialize, GLTR_import_control, GLTR_solve_problem, GLTR_information, GLTR_full_terminate
  public :: TRS_GLTR_certify

  integer, parameter :: wp = kind(1.0d0)
  integer, parameter :: out_of_memory = -1, bad_argument = -3

  type, public :: GLTR_control_type
    integer :: error = 6
    integer :: out = 6
    integer :: print_level = 0
    integer :: itmax = -1
    integer :: Lanczos_itmax = -1
    integer :: extra_vectors = 0
    integer :: ritz_printout_device = 34
    real(wp) :: stop_relative = epsilon(1.0_wp)
    real(wp) :: stop_absolute = 0
    real(wp) :: fraction_opt = 1
    real(wp) :: f_min = -huge(1.0_wp) / 2
    real(wp) :: rminvr_zero = 10 * epsilon(1.0_wp)
    real(wp) :: f_0 = 0
    logical :: unitm = .true.
    logical :: steihaug_toint = .false.
    logical :: boundary = .false.
    logical :: equality_problem = .false.
    logical :: space_critical = .false.
    logical :: deallocate_error_fatal = .false.
    logical :: print_ritz_values = .false.
    character(len=30) :: ritz_file_name = 'gltr_ritz.dat'
    character(len=30) :: prefix = '""'
  end type

  type, public :: GLTR_inform_type
    integer :: status = 0
    integer :: alloc_status = 0
    character(len=80) :: bad_alloc = ''
    integer :: iter = -1
    integer :: iter_pass2 = -1
    real(wp) :: obj = huge(1.0_wp)
    real(wp) :: multiplier = 0
    real(wp) :: mnormx = 0
    real(wp) :: piv = huge(1.0_wp)
    real(wp) :: curv = huge(1.0_wp)
    real(wp) :: rayleigh = huge(1.0_wp)
    real(wp) :: leftmost = huge(1.0_wp)
    logical :: negative_curvature = .false.
    logical :: hard_case = .false.
  end type

  type, public, extends(GLTR_inform_type) :: GLTR_info_type
  end type

  ! Made on first use, and freed by GLTR_terminate or at the end of its scope. A copy starts empty.
  type, public :: GLTR_data_type
    private
    type(c_ptr) :: handle = c_null_ptr
    ! The address of the variable that made the handle. Any other holds a copy, and must not free it.
    type(c_ptr) :: owner = c_null_ptr
    logical :: certify = .false.
  contains
    procedure, private :: assign
    generic :: assignment(=) => assign
    final :: release
  end type

  type, public :: GLTR_full_data_type
    logical :: f_indexing = .true.
    type(GLTR_data_type) :: GLTR_data
    type(GLTR_control_type) :: GLTR_control
    type(GLTR_inform_type) :: GLTR_inform
  end type

  interface GLTR_initialize
    module procedure initialize, initialize_with_info, GLTR_full_initialize
  end interface

  interface GLTR_solve
    module procedure solve, solve_with_info
  end interface

  interface GLTR_terminate
    module procedure terminate, terminate_with_info, GLTR_full_terminate
  end interface

  ! Not in GALAHAD: while on, status 0 means a certified global minimiser. GLTR_initialize turns it off.
  interface TRS_GLTR_certify
    module procedure certify, certify_full
  end interface

  type, bind(c) :: c_control_type
    logical(c_bool) :: f_indexing
    integer(c_int32_t) :: error, out, print_level, itmax, Lanczos_itmax, extra_vectors, ritz_printout_device
    real(c_double) :: stop_relative, stop_absolute, fraction_opt, f_min, rminvr_zero, f_0
    logical(c_bool) :: unitm, steihaug_toint, boundary, equality_problem, space_critical
    logical(c_bool) :: deallocate_error_fatal, print_ritz_values
    character(kind=c_char) :: ritz_file_name(31), prefix(31)
  end type

  type, bind(c) :: c_inform_type
    integer(c_int32_t) :: status, alloc_status
    character(kind=c_char) :: bad_alloc(81)
    integer(c_int32_t) :: iter, iter_pass2
    real(c_double) :: obj, multiplier, mnormx, piv, curv, rayleigh, leftmost
    logical(c_bool) :: negative_curvature, hard_case
  end type

  ! The start of a handle: struct trs_gltr_host.
  type, bind(c) :: c_host_type
    type(c_funptr) :: write_line, read_specification
  end type

  abstract interface
    subroutine c_read_specification(host, control, text, length, block) bind(c)
      import
      type(c_host_type), intent(in) :: host
      type(c_control_type), intent(inout) :: control
      character(kind=c_char), intent(in) :: text(*), block(*)
      integer(c_size_t), value :: length
    end subroutine
  end interface

  interface
    subroutine c_initialize(data, control, status) bind(c, name='gltr_initialize')
      import
      type(c_ptr), intent(out) :: data
      type(c_control_type), intent(out) :: control
      integer(c_int32_t), intent(out) :: status
    end subroutine

    subroutine c_import_control(control, data, status) bind(c, name='gltr_import_control')
      import
      type(c_control_type), intent(in) :: control
      type(c_ptr), intent(in) :: data
      integer(c_int32_t), intent(out) :: status
    end subroutine

    subroutine c_solve_problem(data, status, n, radius, x, r, vector) bind(c, name='gltr_solve_problem')
      import
      type(c_ptr), intent(in) :: data
      integer(c_int32_t), intent(inout) :: status
      integer(c_int32_t), value :: n
      real(c_double), value :: radius
      real(c_double), intent(inout) :: x(*), r(*), vector(*)
    end subroutine

    subroutine c_information(data, inform, status) bind(c, name='gltr_information')
      import
      type(c_ptr), intent(in) :: data
      type(c_inform_type), intent(out) :: inform
      integer(c_int32_t), intent(out) :: status
    end subroutine

    subroutine c_terminate(data, control, inform) bind(c, name='gltr_terminate')
      import
      type(c_ptr), intent(inout) :: data
      type(c_ptr), value :: control, inform
    end subroutine

    subroutine c_certify(data, on) bind(c, name='trs_gltr_certify')
      import
      type(c_ptr), intent(in) :: data
      logical(c_bool), value :: on
    end subroutine
  end interface

contains

  subroutine initialize(data, control, inform)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(out) :: control
    type(GLTR_inform_type), intent(out) :: inform
    call release(data)
    data%certify = .false.
    control%stop_relative = sqrt(epsilon(1.0_wp))
    inform%status = 0
  end subroutine

  subroutine initialize_with_info(data, control, info)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(out) :: control
    type(GLTR_info_type), intent(out) :: info
    call initialize(data, control, info%GLTR_inform_type)
  end subroutine

  subroutine GLTR_full_initialize(data, control, inform)
    type(GLTR_full_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(out) :: control
    type(GLTR_inform_type), intent(out) :: inform
    call initialize(data%GLTR_data, control, inform)
  end subroutine

  subroutine GLTR_read_specfile(control, device, alt_specname)
    type(GLTR_control_type), intent(inout) :: control
    integer, intent(in) :: device
    character(len=*), intent(in), optional :: alt_specname
    type(GLTR_data_type) :: data
    type(c_host_type), pointer :: host
    procedure(c_read_specification), pointer :: read_specification
    type(c_control_type) :: c_control
    character(len=:), allocatable :: text, block

    if (.not. acquired(data)) return
    block = 'GLTR'
    if (present(alt_specname)) block = trim(adjustl(alt_specname))
    call read_unit(device, text)
    c_control = control_to_c(control)
    call c_f_pointer(data%handle, host)
    call c_f_procpointer(host%read_specification, read_specification)
    call read_specification(host, c_control, text, len(text, c_size_t), block // c_null_char)
    control = control_from_c(c_control)
  end subroutine

  subroutine solve(n, radius, f, X, R, VECTOR, data, control, inform)
    integer, intent(in) :: n
    real(wp), intent(in) :: radius
    real(wp), intent(inout) :: f, X(n), R(n), VECTOR(n)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_inform_type), intent(inout) :: inform
    type(c_inform_type) :: c_inform
    integer(c_int32_t) :: status

    if (.not. acquired(data)) then
      inform = GLTR_inform_type(status=out_of_memory, alloc_status=1, bad_alloc='the handle')
      return
    end if
    call c_import_control(control_to_c(control), data%handle, status)
    call c_certify(data%handle, logical(data%certify, c_bool))
    status = int(inform%status, c_int32_t)
    call c_solve_problem(data%handle, status, int(n, c_int32_t), radius, X, R, VECTOR)
    call c_information(data%handle, c_inform, status)
    inform = inform_from_c(c_inform)
    f = inform%obj
  end subroutine

  subroutine solve_with_info(n, radius, f, X, R, VECTOR, data, control, info)
    integer, intent(in) :: n
    real(wp), intent(in) :: radius
    real(wp), intent(inout) :: f, X(n), R(n), VECTOR(n)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_info_type), intent(inout) :: info
    call solve(n, radius, f, X, R, VECTOR, data, control, info%GLTR_inform_type)
  end subroutine

  subroutine GLTR_import_control(control, data, status)
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_full_data_type), intent(inout) :: data
    integer, intent(out) :: status
    data%GLTR_control = control
    status = 1
  end subroutine

  subroutine GLTR_solve_problem(data, status, n, radius, X, R, VECTOR)
    type(GLTR_full_data_type), intent(inout) :: data
    integer, intent(inout) :: status
    integer, intent(in) :: n
    real(wp), intent(in) :: radius
    real(wp), intent(inout) :: X(:), R(:), VECTOR(:)
    real(wp) :: f

    if (min(size(X), size(R), size(VECTOR)) < n) then
      data%GLTR_inform%status = bad_argument
    else
      data%GLTR_inform%status = status
      call solve(n, radius, f, X(:n), R(:n), VECTOR(:n), data%GLTR_data, data%GLTR_control, data%GLTR_inform)
    end if
    status = data%GLTR_inform%status
  end subroutine

  subroutine GLTR_information(data, inform, status)
    type(GLTR_full_data_type), intent(in) :: data
    type(GLTR_inform_type), intent(out) :: inform
    integer, intent(out) :: status
    inform = data%GLTR_inform
    status = 0
  end subroutine

  subroutine terminate(data, control, inform)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_inform_type), intent(inout) :: inform
    ! No control matters here; this only keeps compilers from warning of it.
    associate (unused => control)
    end associate
    call release(data)
    inform%status = 0
  end subroutine

  subroutine terminate_with_info(data, control, info)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_info_type), intent(inout) :: info
    call terminate(data, control, info%GLTR_inform_type)
  end subroutine

  subroutine GLTR_full_terminate(data, control, inform)
    type(GLTR_full_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_inform_type), intent(inout) :: inform
    call terminate(data%GLTR_data, control, inform)
  end subroutine

  subroutine certify(data, on)
    type(GLTR_data_type), intent(inout) :: data
    logical, intent(in) :: on
    data%certify = on
  end subroutine

  subroutine certify_full(data, on)
    type(GLTR_full_data_type), intent(inout) :: data
    logical, intent(in) :: on
    call certify(data%GLTR_data, on)
  end subroutine

  ! Gives the variable a handle of its own, if it has none; false for want of memory.
  logical function acquired(data)
    type(GLTR_data_type), intent(inout), target :: data
    type(c_host_type), pointer :: host
    type(c_control_type) :: defaults
    integer(c_int32_t) :: status

    acquired = c_associated(data%owner, c_loc(data%handle))
    if (acquired) return
    call c_initialize(data%handle, defaults, status)
    acquired = status == 0
    if (.not. acquired) return
    data%owner = c_loc(data%handle)
    call c_f_pointer(data%handle, host)
    host%write_line = c_funloc(write_line)
  end function

  impure elemental subroutine release(data)
    type(GLTR_data_type), intent(inout), target :: data
    if (c_associated(data%owner, c_loc(data%handle))) call c_terminate(data%handle, c_null_ptr, c_null_ptr)
    data%handle = c_null_ptr
    data%owner = c_null_ptr
  end subroutine

  impure elemental subroutine assign(to, from)
    class(GLTR_data_type), intent(inout) :: to
    type(GLTR_data_type), intent(in) :: from
    to%certify = from%certify
    call release(to)
  end subroutine

  subroutine write_line(unit, line, length) bind(c, name='')
    integer(c_int32_t), value :: unit
    integer(c_size_t), value :: length
    character(kind=c_char), intent(in) :: line(length)
    integer :: ignored
    write (unit, '(*(a))', iostat=ignored) line
  end subroutine

  ! All lines of a unit, from its start; none if it is not open.
  subroutine read_unit(unit, text)
    integer, intent(in) :: unit
    character(len=:), allocatable, intent(out) :: text
    character(len=256) :: piece
    integer :: status, length
    logical :: is_open

    text = ''
    inquire (unit, opened=is_open, iostat=status)
    if (status /= 0 .or. .not. is_open) return
    rewind (unit, iostat=status)
    do
      read (unit, '(a)', advance='no', size=length, iostat=status) piece
      if (status /= 0 .and. .not. is_iostat_eor(status)) exit
      text = text // piece(:length)
      if (is_iostat_eor(status)) text = text // c_new_line
    end do
  end subroutine

  type(c_control_type) function control_to_c(c)
    type(GLTR_control_type), intent(in) :: c
    control_to_c = c_control_type(.true., c%error, c%out, c%print_level, c%itmax, c%Lanczos_itmax, c%extra_vectors, &
      c%ritz_printout_device, c%stop_relative, c%stop_absolute, c%fraction_opt, c%f_min, c%rminvr_zero, c%f_0, &
      c%unitm, c%steihaug_toint, c%boundary, c%equality_problem, c%space_critical, c%deallocate_error_fatal, &
      c%print_ritz_values, transfer(c%ritz_file_name // c_null_char, 'a', 31), &
      transfer(c%prefix // c_null_char, 'a', 31))
  end function

  type(GLTR_control_type) function control_from_c(c)
    type(c_control_type), intent(in) :: c
    control_from_c = GLTR_control_type(c%error, c%out, c%print_level, c%itmax, c%Lanczos_itmax, c%extra_vectors, &
      c%ritz_printout_device, c%stop_relative, c%stop_absolute, c%fraction_opt, c%f_min, c%rminvr_zero, c%f_0, &
      c%unitm, c%steihaug_toint, c%boundary, c%equality_problem, c%space_critical, c%deallocate_error_fatal, &
      c%print_ritz_values, transfer(c%ritz_file_name, repeat(' ', 30)), transfer(c%prefix, repeat(' ', 30)))
  end function

  type(GLTR_inform_type) function inform_from_c(c)
    type(c_inform_type), intent(in) :: c
    inform_from_c = GLTR_inform_type(c%status, c%alloc_status, transfer(c%bad_alloc, repeat(' ', 80)), c%iter, &
      c%iter_pass2, c%obj, c%multiplier, c%mnormx, c%piv, c%curv, c%rayleigh, c%leftmost, c%negative_curvature, &
      c%hard_case)
  end function

end module
