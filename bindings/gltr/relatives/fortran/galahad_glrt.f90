! GLRT's Fortran interface, served by trs. Compile galahad_gltr.f90 and then this file with your program, in place of
! GALAHAD's modules, and link with libtrs_galahad. galahad_glrt.h explains the controls and statuses.
module TRS_GLRT_double
  use, intrinsic :: iso_c_binding
  use TRS_GALAHAD_HANDLE_double
  implicit none
  private

  public :: GLRT_initialize, GLRT_read_specfile, GLRT_solve, GLRT_terminate
  public :: GLRT_full_initialize, GLRT_import_control, GLRT_solve_problem, GLRT_information, GLRT_full_terminate
  public :: TRS_GLRT_certify

  integer, parameter :: new_problem = 1, multiply_by_h = 3, new_weight = 6
  ! The statuses that come with a point.
  integer, parameter :: with_point(3) = [0, -16, -18]

  type, public :: GLRT_control_type
    integer(ip) :: error = 6
    integer(ip) :: out = 6
    integer(ip) :: print_level = 0
    integer(ip) :: itmax = -1
    integer(ip) :: stopping_rule = 1
    integer(ip) :: freq = 1
    integer(ip) :: extra_vectors = 0
    integer(ip) :: ritz_printout_device = 34
    real(wp) :: stop_relative = epsilon(1.0_wp)
    real(wp) :: stop_absolute = 0
    real(wp) :: fraction_opt = 1
    real(wp) :: rminvr_zero = 10 * epsilon(1.0_wp)
    real(wp) :: f_0 = 0
    logical :: unitm = .true.
    logical :: impose_descent = .false.
    logical :: space_critical = .false.
    logical :: deallocate_error_fatal = .false.
    logical :: print_ritz_values = .false.
    character(len=30) :: ritz_file_name = 'glrt_ritz.dat'
    character(len=30) :: prefix = '""'
  end type

  type, public :: GLRT_inform_type
    integer(ip) :: status = 0
    integer(ip) :: alloc_status = 0
    character(len=80) :: bad_alloc = ''
    integer(ip) :: iter = -1
    integer(ip) :: iter_pass2 = -1
    real(wp) :: obj = huge(1.0_wp)
    real(wp) :: obj_regularized = huge(1.0_wp)
    real(wp) :: multiplier = 0
    real(wp) :: xpo_norm = 0
    real(wp) :: leftmost = huge(1.0_wp)
    logical :: negative_curvature = .false.
    logical :: hard_case = .false.
  end type

  ! Made on first use, and freed by GLRT_terminate or at the end of its scope. A copy starts empty.
  type, public :: GLRT_data_type
    private
    type(handle_type) :: handle
    logical :: certify = .false.
    ! While the caller multiplies O by H, the status with which it entered; otherwise 0.
    integer(ip) :: entry = 0
    ! The quadratic's value at -O, less f_0.
    real(wp) :: at_offset = 0
    ! For a positive eps: X, R and VECTOR with one more entry, as columns.
    real(wp), allocatable :: padded(:, :)
  contains
    procedure, private :: assign
    generic :: assignment(=) => assign
    final :: empty
  end type

  type, public :: GLRT_full_data_type
    logical :: f_indexing = .true.
    type(GLRT_data_type) :: GLRT_data
    type(GLRT_control_type) :: GLRT_control
    type(GLRT_inform_type) :: GLRT_inform
  end type

  interface GLRT_initialize
    module procedure initialize, GLRT_full_initialize
  end interface

  interface GLRT_terminate
    module procedure terminate, GLRT_full_terminate
  end interface

  ! Not in GALAHAD: while on, status 0 means a certified global minimiser. GLRT_initialize turns it off.
  interface TRS_GLRT_certify
    module procedure certify, certify_full
  end interface

  type, bind(c) :: c_control_type
    logical(c_bool) :: f_indexing
    integer(c_int64_t) :: error, out, print_level, itmax, stopping_rule, freq, extra_vectors, ritz_printout_device
    real(c_double) :: stop_relative, stop_absolute, fraction_opt, rminvr_zero, f_0
    logical(c_bool) :: unitm, impose_descent, space_critical, deallocate_error_fatal, print_ritz_values
    character(kind=c_char) :: ritz_file_name(31), prefix(31)
  end type

  type, bind(c) :: c_inform_type
    integer(c_int64_t) :: status, alloc_status
    character(kind=c_char) :: bad_alloc(81)
    integer(c_int64_t) :: iter, iter_pass2
    real(c_double) :: obj, obj_regularized, multiplier, xpo_norm, leftmost
    logical(c_bool) :: negative_curvature, hard_case
  end type

  procedure(initialize_call), bind(c, name='trs_glrt_initialize_64') :: c_initialize
  procedure(read_text_call), bind(c, name='trs_glrt_read_text_64') :: c_read_text
  procedure(information_call), bind(c, name='trs_glrt_information_64') :: c_information
  procedure(import_call), bind(c, name='trs_glrt_import_control_64') :: c_import_control
  procedure(terminate_call), bind(c, name='trs_glrt_terminate_64') :: c_terminate
  procedure(switch_call), bind(c, name='trs_glrt_certify') :: c_certify

  interface
    subroutine c_solve_problem(data, status, n, power, weight, x, r, vector) bind(c, name='trs_glrt_solve_problem_64')
      import
      type(c_ptr), intent(in) :: data
      integer(c_int64_t), intent(inout) :: status
      integer(c_int64_t), value :: n
      real(c_double), value :: power, weight
      real(c_double), intent(inout) :: x(*), r(*), vector(*)
    end subroutine

    subroutine c_set_eps(data, eps) bind(c, name='trs_glrt_set_eps')
      import
      type(c_ptr), intent(in) :: data
      real(c_double), value :: eps
    end subroutine
  end interface

contains

  subroutine initialize(data, control, inform)
    type(GLRT_data_type), intent(inout) :: data
    type(GLRT_control_type), intent(out) :: control
    type(GLRT_inform_type), intent(out) :: inform
    call empty(data)
    data%certify = .false.
    control%stop_relative = sqrt(epsilon(1.0_wp))
    inform%status = 0
  end subroutine

  subroutine GLRT_full_initialize(data, control, inform)
    type(GLRT_full_data_type), intent(inout) :: data
    type(GLRT_control_type), intent(out) :: control
    type(GLRT_inform_type), intent(out) :: inform
    call initialize(data%GLRT_data, control, inform)
  end subroutine

  subroutine GLRT_read_specfile(control, device, alt_specname)
    type(GLRT_control_type), intent(inout) :: control
    integer(ip), intent(in) :: device
    character(len=*), intent(in), optional :: alt_specname
    type(c_control_type), target :: c_control
    c_control = control_to_c(control)
    call read_specification(package(), c_loc(c_control), device, 'GLRT', alt_specname)
    control = control_from_c(c_control)
  end subroutine

  ! The regularisation is sigma/p (||X + O||^2 + eps)^(p/2). With O, the solver's unknown is X + O. Its linear term
  ! takes one product to find, which is asked for first.
  subroutine GLRT_solve(n, p, sigma, X, R, VECTOR, data, control, inform, eps, O)
    integer(ip), intent(in) :: n
    real(wp), intent(in) :: p, sigma
    real(wp), intent(inout) :: X(n), R(n), VECTOR(n)
    type(GLRT_data_type), intent(inout) :: data
    type(GLRT_control_type), intent(in) :: control
    type(GLRT_inform_type), intent(inout) :: inform
    real(wp), intent(in), optional :: eps, O(n)
    real(wp) :: shift

    if (.not. present(O)) then
      data%entry = 0
      data%at_offset = 0
    else if (is_entry(inform%status)) then
      data%entry = inform%status
      VECTOR = O
      inform = GLRT_inform_type(status=multiply_by_h, iter=0, iter_pass2=0)
      return
    else if (data%entry /= 0 .and. inform%status > 0) then
      data%at_offset = dot_product(O, VECTOR / 2 - R)
      R = R - VECTOR
      inform%status = data%entry
      data%entry = 0
    end if

    shift = 0
    if (present(eps)) shift = eps
    if (shift > 0 .and. n > 0) then
      call padded_step(n, p, sigma, shift, X, R, VECTOR, data, control, inform)
    else
      call step(int(n, c_int64_t), p, sigma, shift, X, R, VECTOR, data%handle, data%certify, data%at_offset, &
        control, inform)
    end if
    if (present(O) .and. any(inform%status == with_point)) X = X - O
  end subroutine

  logical function is_entry(status)
    integer(ip), intent(in) :: status
    is_entry = status == new_problem .or. status == new_weight
  end function

  ! One more unknown, which the library holds at sqrt(eps). It has 0 in g and H, and 1 in M.
  subroutine padded_step(n, p, sigma, eps, X, R, VECTOR, data, control, inform)
    integer(ip), intent(in) :: n
    real(wp), intent(in) :: p, sigma, eps
    real(wp), intent(inout) :: X(n), R(n), VECTOR(n)
    type(GLRT_data_type), intent(inout) :: data
    type(GLRT_control_type), intent(in) :: control
    type(GLRT_inform_type), intent(inout) :: inform
    integer(c_int64_t) :: length
    integer :: failure

    length = int(n, c_int64_t) + 1
    if (allocated(data%padded)) then
      if (size(data%padded, 1, c_int64_t) /= length) deallocate (data%padded)
    end if
    failure = 0
    if (.not. allocated(data%padded)) allocate (data%padded(length, 3), source=0.0_wp, stat=failure)
    if (failure /= 0) then
      inform = GLRT_inform_type(status=out_of_memory, alloc_status=failure, bad_alloc='the vectors for eps')
      return
    end if
    data%padded(:n, 2) = R
    data%padded(length, 2) = 0
    if (.not. is_entry(inform%status)) data%padded(:n, 3) = VECTOR
    call step(length, p, sigma, eps, data%padded(:, 1), data%padded(:, 2), data%padded(:, 3), data%handle, &
      data%certify, data%at_offset, control, inform)
    if (inform%status == multiply_by_h) data%padded(length, 3) = 0
    if (inform%status > 0) then
      VECTOR = data%padded(:n, 3)
    else
      X = data%padded(:n, 1)
      R = data%padded(:n, 2)
    end if
  end subroutine

  subroutine step(n, p, sigma, eps, X, R, VECTOR, data, certified, constant, control, inform)
    integer(c_int64_t), intent(in) :: n
    real(wp), intent(in) :: p, sigma, eps, constant
    real(wp), intent(inout) :: X(n), R(n), VECTOR(n)
    type(handle_type), intent(inout) :: data
    logical, intent(in) :: certified
    type(GLRT_control_type), intent(in) :: control
    type(GLRT_inform_type), intent(inout) :: inform
    type(c_control_type), target :: c_control
    type(c_inform_type), target :: c_inform
    type(c_ptr) :: handle
    integer(c_int64_t) :: status

    c_control = control_to_c(control)
    c_control%f_0 = c_control%f_0 + constant
    if (.not. imported(data, package(), c_loc(c_control), handle)) then
      inform = GLRT_inform_type(status=out_of_memory, alloc_status=1, bad_alloc='the handle')
      return
    end if
    call c_certify(handle, logical(certified, c_bool))
    call c_set_eps(handle, eps)
    status = int(inform%status, c_int64_t)
    call c_solve_problem(handle, status, n, p, sigma, X, R, VECTOR)
    call c_information(handle, c_loc(c_inform), status)
    inform = inform_from_c(c_inform)
  end subroutine

  subroutine GLRT_import_control(control, data, status)
    type(GLRT_control_type), intent(in) :: control
    type(GLRT_full_data_type), intent(inout) :: data
    integer(ip), intent(out) :: status
    data%GLRT_control = control
    status = 1
  end subroutine

  subroutine GLRT_solve_problem(data, status, n, power, weight, X, R, VECTOR)
    type(GLRT_full_data_type), intent(inout) :: data
    integer(ip), intent(inout) :: status
    integer(ip), intent(in) :: n
    real(wp), intent(in) :: power, weight
    real(wp), intent(inout) :: X(:), R(:), VECTOR(:)

    if (min(size(X), size(R), size(VECTOR)) < n) then
      data%GLRT_inform%status = bad_argument
    else
      data%GLRT_inform%status = status
      call GLRT_solve(n, power, weight, X(:n), R(:n), VECTOR(:n), data%GLRT_data, data%GLRT_control, data%GLRT_inform)
    end if
    status = data%GLRT_inform%status
  end subroutine

  subroutine GLRT_information(data, inform, status)
    type(GLRT_full_data_type), intent(in) :: data
    type(GLRT_inform_type), intent(out) :: inform
    integer(ip), intent(out) :: status
    inform = data%GLRT_inform
    status = 0
  end subroutine

  subroutine terminate(data, control, inform)
    type(GLRT_data_type), intent(inout) :: data
    type(GLRT_control_type), intent(in) :: control
    type(GLRT_inform_type), intent(inout) :: inform
    ! No control matters here; this only keeps compilers from warning of it.
    associate (unused => control)
    end associate
    call empty(data)
    inform%status = 0
  end subroutine

  subroutine GLRT_full_terminate(data, control, inform)
    type(GLRT_full_data_type), intent(inout) :: data
    type(GLRT_control_type), intent(in) :: control
    type(GLRT_inform_type), intent(inout) :: inform
    call terminate(data%GLRT_data, control, inform)
  end subroutine

  subroutine certify(data, on)
    type(GLRT_data_type), intent(inout) :: data
    logical, intent(in) :: on
    data%certify = on
  end subroutine

  subroutine certify_full(data, on)
    type(GLRT_full_data_type), intent(inout) :: data
    logical, intent(in) :: on
    call certify(data%GLRT_data, on)
  end subroutine

  impure elemental subroutine empty(data)
    type(GLRT_data_type), intent(inout) :: data
    call release(data%handle, package())
    if (allocated(data%padded)) deallocate (data%padded)
    data%entry = 0
  end subroutine

  impure elemental subroutine assign(to, from)
    class(GLRT_data_type), intent(inout) :: to
    type(GLRT_data_type), intent(in) :: from
    to%certify = from%certify
    call empty(to)
  end subroutine

  type(package_type) function package()
    package = package_type(c_initialize, c_read_text, c_import_control, c_terminate)
  end function

  type(c_control_type) function control_to_c(c)
    type(GLRT_control_type), intent(in) :: c
    control_to_c = c_control_type(.true., c%error, c%out, c%print_level, c%itmax, c%stopping_rule, c%freq, &
      c%extra_vectors, c%ritz_printout_device, c%stop_relative, c%stop_absolute, c%fraction_opt, c%rminvr_zero, &
      c%f_0, c%unitm, c%impose_descent, c%space_critical, c%deallocate_error_fatal, c%print_ritz_values, &
      to_c(c%ritz_file_name), to_c(c%prefix))
  end function

  type(GLRT_control_type) function control_from_c(c)
    type(c_control_type), intent(in) :: c
    control_from_c = GLRT_control_type(int(c%error, ip), int(c%out, ip), int(c%print_level, ip), int(c%itmax, ip), &
      int(c%stopping_rule, ip), int(c%freq, ip), int(c%extra_vectors, ip), int(c%ritz_printout_device, ip), &
      c%stop_relative, c%stop_absolute, c%fraction_opt, c%rminvr_zero, c%f_0, c%unitm, c%impose_descent, &
      c%space_critical, c%deallocate_error_fatal, c%print_ritz_values, from_c(c%ritz_file_name), from_c(c%prefix))
  end function

  type(GLRT_inform_type) function inform_from_c(c)
    type(c_inform_type), intent(in) :: c
    inform_from_c = GLRT_inform_type(int(c%status, ip), int(c%alloc_status, ip), from_c(c%bad_alloc), &
      int(c%iter, ip), int(c%iter_pass2, ip), c%obj, c%obj_regularized, c%multiplier, c%xpo_norm, c%leftmost, &
      c%negative_curvature, c%hard_case)
  end function

end module

module GALAHAD_GLRT_double
  use TRS_GLRT_double
  implicit none
  public
end module
