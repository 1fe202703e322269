! LSRT's Fortran interface, served by trs. Compile galahad_gltr.f90 and then this file with your program, in place of
! GALAHAD's modules, and link with libtrs_galahad. galahad_lsrt.h explains the controls and statuses.
module TRS_LSRT_double
  use, intrinsic :: iso_c_binding
  use TRS_GALAHAD_HANDLE_double
  implicit none
  private

  public :: LSRT_initialize, LSRT_read_specfile, LSRT_solve, LSRT_terminate
  public :: LSRT_full_initialize, LSRT_import_control, LSRT_solve_problem, LSRT_information, LSRT_full_terminate

  type, public :: LSRT_control_type
    integer(ip) :: error = 6
    integer(ip) :: out = 6
    integer(ip) :: print_level = 0
    integer(ip) :: start_print = -1
    integer(ip) :: stop_print = -1
    integer(ip) :: print_gap = 1
    integer(ip) :: itmin = -1
    integer(ip) :: itmax = -1
    integer(ip) :: bitmax = -1
    integer(ip) :: extra_vectors = 0
    integer(ip) :: stopping_rule = 1
    integer(ip) :: freq = 1
    real(wp) :: stop_relative = epsilon(1.0_wp)
    real(wp) :: stop_absolute = 0
    real(wp) :: fraction_opt = 1
    real(wp) :: time_limit = -1
    logical :: space_critical = .false.
    logical :: deallocate_error_fatal = .false.
    character(len=30) :: prefix = '""'
  end type

  type, public :: LSRT_inform_type
    integer(ip) :: status = 0
    integer(ip) :: alloc_status = 0
    character(len=80) :: bad_alloc = ''
    integer(ip) :: iter = -1
    integer(ip) :: iter_pass2 = -1
    integer(ip) :: biters = -1
    integer(ip) :: biter_min = -1
    integer(ip) :: biter_max = -1
    real(wp) :: obj = huge(1.0_wp)
    real(wp) :: multiplier = 0
    real(wp) :: x_norm = 0
    real(wp) :: r_norm = huge(1.0_wp)
    real(wp) :: Atr_norm = huge(1.0_wp)
    real(wp) :: biter_mean = -1
  end type

  ! Made on first use, and freed by LSRT_terminate or at the end of its scope. A copy starts empty.
  type, public :: LSRT_data_type
    private
    type(handle_type) :: handle
  contains
    procedure, private :: assign
    generic :: assignment(=) => assign
    final :: empty
  end type

  type, public :: LSRT_full_data_type
    logical :: f_indexing = .true.
    type(LSRT_data_type) :: LSRT_data
    type(LSRT_control_type) :: LSRT_control
    type(LSRT_inform_type) :: LSRT_inform
  end type

  interface LSRT_initialize
    module procedure initialize, LSRT_full_initialize
  end interface

  interface LSRT_terminate
    module procedure terminate, LSRT_full_terminate
  end interface

  type, bind(c) :: c_control_type
    logical(c_bool) :: f_indexing
    integer(c_int64_t) :: error, out, print_level, start_print, stop_print, print_gap, itmin, itmax, bitmax, &
      extra_vectors, stopping_rule, freq
    real(c_double) :: stop_relative, stop_absolute, fraction_opt, time_limit
    logical(c_bool) :: space_critical, deallocate_error_fatal
    character(kind=c_char) :: prefix(31)
  end type

  type, bind(c) :: c_inform_type
    integer(c_int64_t) :: status, alloc_status
    character(kind=c_char) :: bad_alloc(81)
    integer(c_int64_t) :: iter, iter_pass2, biters, biter_min, biter_max
    real(c_double) :: obj, multiplier, x_norm, r_norm, Atr_norm, biter_mean
  end type

  procedure(initialize_call), bind(c, name='trs_lsrt_initialize_64') :: c_initialize
  procedure(read_text_call), bind(c, name='trs_lsrt_read_text_64') :: c_read_text
  procedure(information_call), bind(c, name='trs_lsrt_information_64') :: c_information
  procedure(import_call), bind(c, name='trs_lsrt_import_control_64') :: c_import_control
  procedure(terminate_call), bind(c, name='trs_lsrt_terminate_64') :: c_terminate

  interface
    subroutine c_solve_problem(data, status, m, n, power, weight, x, u, v) bind(c, name='trs_lsrt_solve_problem_64')
      import
      type(c_ptr), intent(in) :: data
      integer(c_int64_t), intent(inout) :: status
      integer(c_int64_t), value :: m, n
      real(c_double), value :: power, weight
      real(c_double), intent(inout) :: x(*), u(*), v(*)
    end subroutine
  end interface

contains

  subroutine initialize(data, control, inform)
    type(LSRT_data_type), intent(inout) :: data
    type(LSRT_control_type), intent(out) :: control
    type(LSRT_inform_type), intent(out) :: inform
    call empty(data)
    control%stop_relative = sqrt(epsilon(1.0_wp))
    inform%status = 0
  end subroutine

  subroutine LSRT_full_initialize(data, control, inform)
    type(LSRT_full_data_type), intent(inout) :: data
    type(LSRT_control_type), intent(out) :: control
    type(LSRT_inform_type), intent(out) :: inform
    call initialize(data%LSRT_data, control, inform)
  end subroutine

  subroutine LSRT_read_specfile(control, device, alt_specname)
    type(LSRT_control_type), intent(inout) :: control
    integer(ip), intent(in) :: device
    character(len=*), intent(in), optional :: alt_specname
    type(c_control_type), target :: c_control
    c_control = control_to_c(control)
    call read_specification(package(), c_loc(c_control), device, 'LSRT', alt_specname)
    control = control_from_c(c_control)
  end subroutine

  subroutine LSRT_solve(m, n, p, sigma, X, U, V, data, control, inform)
    integer(ip), intent(in) :: m, n
    real(wp), intent(in) :: p, sigma
    real(wp), intent(inout) :: X(n), U(m), V(n)
    type(LSRT_data_type), intent(inout) :: data
    type(LSRT_control_type), intent(in) :: control
    type(LSRT_inform_type), intent(inout) :: inform
    type(c_control_type), target :: c_control
    type(c_inform_type), target :: c_inform
    type(c_ptr) :: handle
    integer(c_int64_t) :: status

    c_control = control_to_c(control)
    if (.not. imported(data%handle, package(), c_loc(c_control), handle)) then
      inform = LSRT_inform_type(status=out_of_memory, alloc_status=1, bad_alloc='the handle')
      return
    end if
    status = int(inform%status, c_int64_t)
    call c_solve_problem(handle, status, int(m, c_int64_t), int(n, c_int64_t), p, sigma, X, U, V)
    call c_information(handle, c_loc(c_inform), status)
    inform = inform_from_c(c_inform)
  end subroutine

  subroutine LSRT_import_control(control, data, status)
    type(LSRT_control_type), intent(in) :: control
    type(LSRT_full_data_type), intent(inout) :: data
    integer(ip), intent(out) :: status
    data%LSRT_control = control
    status = 1
  end subroutine

  subroutine LSRT_solve_problem(data, status, m, n, power, weight, X, U, V)
    type(LSRT_full_data_type), intent(inout) :: data
    integer(ip), intent(inout) :: status
    integer(ip), intent(in) :: m, n
    real(wp), intent(in) :: power, weight
    real(wp), intent(inout) :: X(:), U(:), V(:)

    if (min(size(X), size(V)) < n .or. size(U) < m) then
      data%LSRT_inform%status = bad_argument
    else
      data%LSRT_inform%status = status
      call LSRT_solve(m, n, power, weight, X(:n), U(:m), V(:n), data%LSRT_data, data%LSRT_control, data%LSRT_inform)
    end if
    status = data%LSRT_inform%status
  end subroutine

  subroutine LSRT_information(data, inform, status)
    type(LSRT_full_data_type), intent(in) :: data
    type(LSRT_inform_type), intent(out) :: inform
    integer(ip), intent(out) :: status
    inform = data%LSRT_inform
    status = 0
  end subroutine

  subroutine terminate(data, control, inform)
    type(LSRT_data_type), intent(inout) :: data
    type(LSRT_control_type), intent(in) :: control
    type(LSRT_inform_type), intent(inout) :: inform
    ! No control matters here; this only keeps compilers from warning of it.
    associate (unused => control)
    end associate
    call empty(data)
    inform%status = 0
  end subroutine

  subroutine LSRT_full_terminate(data, control, inform)
    type(LSRT_full_data_type), intent(inout) :: data
    type(LSRT_control_type), intent(in) :: control
    type(LSRT_inform_type), intent(inout) :: inform
    call terminate(data%LSRT_data, control, inform)
  end subroutine

  impure elemental subroutine empty(data)
    type(LSRT_data_type), intent(inout) :: data
    call release(data%handle, package())
  end subroutine

  impure elemental subroutine assign(to, from)
    class(LSRT_data_type), intent(inout) :: to
    type(LSRT_data_type), intent(in) :: from
    associate (unused => from)
    end associate
    call empty(to)
  end subroutine

  type(package_type) function package()
    package = package_type(c_initialize, c_read_text, c_import_control, c_terminate)
  end function

  type(c_control_type) function control_to_c(c)
    type(LSRT_control_type), intent(in) :: c
    control_to_c = c_control_type(.true., c%error, c%out, c%print_level, c%start_print, c%stop_print, c%print_gap, &
      c%itmin, c%itmax, c%bitmax, c%extra_vectors, c%stopping_rule, c%freq, c%stop_relative, c%stop_absolute, &
      c%fraction_opt, c%time_limit, c%space_critical, c%deallocate_error_fatal, to_c(c%prefix))
  end function

  type(LSRT_control_type) function control_from_c(c)
    type(c_control_type), intent(in) :: c
    control_from_c = LSRT_control_type(int(c%error, ip), int(c%out, ip), int(c%print_level, ip), &
      int(c%start_print, ip), int(c%stop_print, ip), int(c%print_gap, ip), int(c%itmin, ip), int(c%itmax, ip), &
      int(c%bitmax, ip), int(c%extra_vectors, ip), int(c%stopping_rule, ip), int(c%freq, ip), c%stop_relative, &
      c%stop_absolute, c%fraction_opt, c%time_limit, c%space_critical, c%deallocate_error_fatal, from_c(c%prefix))
  end function

  type(LSRT_inform_type) function inform_from_c(c)
    type(c_inform_type), intent(in) :: c
    inform_from_c = LSRT_inform_type(int(c%status, ip), int(c%alloc_status, ip), from_c(c%bad_alloc), &
      int(c%iter, ip), int(c%iter_pass2, ip), int(c%biters, ip), int(c%biter_min, ip), int(c%biter_max, ip), c%obj, &
      c%multiplier, c%x_norm, c%r_norm, c%Atr_norm, c%biter_mean)
  end function

end module

module GALAHAD_LSRT_double
  use TRS_LSRT_double
  implicit none
  public
end module
