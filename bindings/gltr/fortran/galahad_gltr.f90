! GLTR's Fortran interface, served by trs. Compile this file with your program, in place of GALAHAD's
! module, and link with libtrs_gltr. galahad_gltr.h explains the controls and statuses.
!
! Everything is in modules of our own names, and GALAHAD_GLTR_double only passes one on. So no symbol is the same as one
! of GALAHAD's, and its compiled packages keep their own GLTR in the same program.

! What GLTR shares with GLRT, LSTR and LSRT. It is here so that this file is all that a caller of GLTR compiles.
module TRS_GALAHAD_HANDLE_double
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: initialize_call, read_text_call, import_call, information_call, terminate_call, switch_call
  public :: imported, read_specification, release, to_c, from_c

  integer, parameter, public :: ip = kind(0)
  integer, parameter, public :: wp = kind(1.0d0)
  integer, parameter, public :: out_of_memory = -1, bad_argument = -3

  ! A package's calls in C, for 64-bit integers. `control` and `inform` are the addresses of its structs.
  abstract interface
    subroutine initialize_call(data, control, status) bind(c)
      import
      type(c_ptr), intent(out) :: data
      type(c_ptr), value :: control
      integer(c_int64_t), intent(out) :: status
    end subroutine

    subroutine read_text_call(data, control, text, length, block) bind(c)
      import
      type(c_ptr), intent(in) :: data
      type(c_ptr), value :: control
      character(kind=c_char), intent(in) :: text(*), block(*)
      integer(c_size_t), value :: length
    end subroutine

    subroutine import_call(control, data, status) bind(c)
      import
      type(c_ptr), value :: control
      type(c_ptr), intent(in) :: data
      integer(c_int64_t), intent(out) :: status
    end subroutine

    subroutine information_call(data, inform, status) bind(c)
      import
      type(c_ptr), intent(in) :: data
      type(c_ptr), value :: inform
      integer(c_int64_t), intent(out) :: status
    end subroutine

    subroutine terminate_call(data, control, inform) bind(c)
      import
      type(c_ptr), intent(inout) :: data
      type(c_ptr), value :: control, inform
    end subroutine

    subroutine switch_call(data, on) bind(c)
      import
      type(c_ptr), intent(in) :: data
      logical(c_bool), value :: on
    end subroutine
  end interface

  type, public :: package_type
    procedure(initialize_call), pointer, nopass :: initialize
    procedure(read_text_call), pointer, nopass :: read_text
    procedure(import_call), pointer, nopass :: import_control
    procedure(terminate_call), pointer, nopass :: terminate
  end type

  ! Each package's data holds one, and releases it when it is finalised or assigned to.
  type, public :: handle_type
    private
    type(c_ptr) :: handle = c_null_ptr
    ! The address of the variable that made the handle. Any other holds a copy, and must not free it.
    type(c_ptr) :: owner = c_null_ptr
  end type

  ! The start of a handle: struct trs_gltr_host.
  type, bind(c) :: c_host_type
    type(c_funptr) :: write_line
  end type

contains

  ! Gives the variable a handle of its own, if it has none; false for want of memory.
  logical function acquired(data, package)
    type(handle_type), intent(inout), target :: data
    type(package_type), intent(in) :: package
    type(c_host_type), pointer :: host
    integer(c_int64_t) :: status

    acquired = c_associated(data%owner, c_loc(data%handle))
    if (acquired) return
    call package%initialize(data%handle, c_null_ptr, status)
    acquired = status == 0
    if (.not. acquired) return
    data%owner = c_loc(data%handle)
    call c_f_pointer(data%handle, host)
    host%write_line = c_funloc(write_line)
  end function

  ! Copies the controls into the variable's handle, and gives that out; false for want of memory.
  logical function imported(data, package, control, handle)
    type(handle_type), intent(inout) :: data
    type(package_type), intent(in) :: package
    type(c_ptr), intent(in) :: control
    type(c_ptr), intent(out) :: handle
    integer(c_int64_t) :: status
    imported = acquired(data, package)
    handle = data%handle
    if (imported) call package%import_control(control, handle, status)
  end function

  subroutine release(data, package)
    type(handle_type), intent(inout), target :: data
    type(package_type), intent(in) :: package
    if (c_associated(data%owner, c_loc(data%handle))) call package%terminate(data%handle, c_null_ptr, c_null_ptr)
    data = handle_type()
  end subroutine

  subroutine read_specification(package, control, device, name, alt_specname)
    type(package_type), intent(in) :: package
    type(c_ptr), intent(in) :: control
    integer(ip), intent(in) :: device
    character(len=*), intent(in) :: name
    character(len=*), intent(in), optional :: alt_specname
    type(handle_type) :: data
    character(len=:), allocatable :: text, block

    if (.not. acquired(data, package)) return
    block = name
    if (present(alt_specname)) block = trim(adjustl(alt_specname))
    call read_unit(device, text)
    call package%read_text(data%handle, control, text, len(text, c_size_t), block // c_null_char)
    call release(data, package)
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
    integer(ip), intent(in) :: unit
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

  pure function to_c(text)
    character(len=*), intent(in) :: text
    character(kind=c_char) :: to_c(len(text) + 1)
    to_c = transfer(text // c_null_char, to_c)
  end function

  pure function from_c(text)
    character(kind=c_char), intent(in) :: text(:)
    character(len=size(text) - 1) :: from_c
    from_c = transfer(text, from_c)
  end function

end module

module TRS_GLTR_double
  use, intrinsic :: iso_c_binding
  use TRS_GALAHAD_HANDLE_double
  implicit none
  private

  public :: GLTR_initialize, GLTR_read_specfile, GLTR_solve, GLTR_terminate
  public :: GLTR_full_initialize, GLTR_import_control, GLTR_solve_problem, GLTR_information, GLTR_full_terminate
  public :: GLTR_leftmost_eigenvalue, GLTR_leftmost_eigenvector, GLTR_tridiagonal_solve
  public :: TRS_GLTR_certify, TRS_GLTR_strict

  ! The strict stop is kept in the unused ritz_printout_device, as a value that is no unit.
  integer(ip), parameter :: default_ritz_device = 34, strict_ritz_device = -huge(0_c_int32_t)

  type, public :: GLTR_control_type
    integer(ip) :: error = 6
    integer(ip) :: out = 6
    integer(ip) :: print_level = 0
    integer(ip) :: itmax = -1
    integer(ip) :: Lanczos_itmax = -1
    integer(ip) :: extra_vectors = 0
    integer(ip) :: ritz_printout_device = default_ritz_device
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
    integer(ip) :: status = 0
    integer(ip) :: alloc_status = 0
    character(len=80) :: bad_alloc = ''
    integer(ip) :: iter = -1
    integer(ip) :: iter_pass2 = -1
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
    type(handle_type) :: handle
    logical :: certify = .false., strict = .false.
  contains
    procedure, private :: assign
    generic :: assignment(=) => assign
    final :: empty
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

  ! Not in GALAHAD: while on, solves stop where GLTR's do. GLTR_initialize turns it off. Given the controls in place of
  ! the data, it also reaches a package that holds those, such as TRU.
  interface TRS_GLTR_strict
    module procedure strict, strict_full, strict_control
  end interface

  type, bind(c) :: c_control_type
    logical(c_bool) :: f_indexing
    integer(c_int64_t) :: error, out, print_level, itmax, Lanczos_itmax, extra_vectors, ritz_printout_device
    real(c_double) :: stop_relative, stop_absolute, fraction_opt, f_min, rminvr_zero, f_0
    logical(c_bool) :: unitm, steihaug_toint, boundary, equality_problem, space_critical
    logical(c_bool) :: deallocate_error_fatal, print_ritz_values
    character(kind=c_char) :: ritz_file_name(31), prefix(31)
  end type

  type, bind(c) :: c_inform_type
    integer(c_int64_t) :: status, alloc_status
    character(kind=c_char) :: bad_alloc(81)
    integer(c_int64_t) :: iter, iter_pass2
    real(c_double) :: obj, multiplier, mnormx, piv, curv, rayleigh, leftmost
    logical(c_bool) :: negative_curvature, hard_case
  end type

  procedure(initialize_call), bind(c, name='trs_gltr_initialize_64') :: c_initialize
  procedure(read_text_call), bind(c, name='trs_gltr_read_text_64') :: c_read_text
  procedure(information_call), bind(c, name='trs_gltr_information_64') :: c_information
  procedure(import_call), bind(c, name='trs_gltr_import_control_64') :: c_import_control
  procedure(terminate_call), bind(c, name='trs_gltr_terminate_64') :: c_terminate
  procedure(switch_call), bind(c, name='trs_gltr_certify') :: c_certify
  procedure(switch_call), bind(c, name='trs_gltr_strict') :: c_strict

  interface
    subroutine c_solve_problem(data, status, n, radius, x, r, vector) bind(c, name='trs_gltr_solve_problem_64')
      import
      type(c_ptr), intent(in) :: data
      integer(c_int64_t), intent(inout) :: status
      integer(c_int64_t), value :: n
      real(c_double), value :: radius
      real(c_double), intent(inout) :: x(*), r(*), vector(*)
    end subroutine

    real(c_double) function c_leftmost(n, diagonal, couplings, vector, factorizations) bind(c, name='trs_gltr_leftmost')
      import
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: diagonal(*), couplings(*)
      real(c_double), intent(out) :: vector(*)
      integer(c_int64_t), intent(out) :: factorizations
    end function
  end interface

contains

  subroutine initialize(data, control, inform)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(out) :: control
    type(GLTR_inform_type), intent(out) :: inform
    call empty(data)
    data%certify = .false.
    data%strict = .false.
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
    integer(ip), intent(in) :: device
    character(len=*), intent(in), optional :: alt_specname
    type(c_control_type), target :: c_control
    c_control = control_to_c(control)
    call read_specification(package(), c_loc(c_control), device, 'GLTR', alt_specname)
    control = control_from_c(c_control)
  end subroutine

  subroutine solve(n, radius, f, X, R, VECTOR, data, control, inform)
    integer(ip), intent(in) :: n
    real(wp), intent(in) :: radius
    real(wp), intent(inout) :: f, X(n), R(n), VECTOR(n)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_inform_type), intent(inout) :: inform
    type(c_control_type), target :: c_control
    type(c_inform_type), target :: c_inform
    type(c_ptr) :: handle
    integer(c_int64_t) :: status

    c_control = control_to_c(control)
    if (.not. imported(data%handle, package(), c_loc(c_control), handle)) then
      inform = GLTR_inform_type(status=out_of_memory, alloc_status=1, bad_alloc='the handle')
      return
    end if
    call c_certify(handle, logical(data%certify, c_bool))
    call c_strict(handle, logical(data%strict, c_bool))
    status = int(inform%status, c_int64_t)
    call c_solve_problem(handle, status, int(n, c_int64_t), radius, X, R, VECTOR)
    call c_information(handle, c_loc(c_inform), status)
    inform = inform_from_c(c_inform)
    f = inform%obj
  end subroutine

  subroutine solve_with_info(n, radius, f, X, R, VECTOR, data, control, info)
    integer(ip), intent(in) :: n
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
    integer(ip), intent(out) :: status
    data%GLTR_control = control
    status = 1
  end subroutine

  subroutine GLTR_solve_problem(data, status, n, radius, X, R, VECTOR)
    type(GLTR_full_data_type), intent(inout) :: data
    integer(ip), intent(inout) :: status
    integer(ip), intent(in) :: n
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
    integer(ip), intent(out) :: status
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
    call empty(data)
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

  subroutine strict(data, on)
    type(GLTR_data_type), intent(inout) :: data
    logical, intent(in) :: on
    data%strict = on
  end subroutine

  subroutine strict_full(data, on)
    type(GLTR_full_data_type), intent(inout) :: data
    logical, intent(in) :: on
    call strict(data%GLTR_data, on)
  end subroutine

  subroutine strict_control(control, on)
    type(GLTR_control_type), intent(inout) :: control
    logical, intent(in) :: on
    control%ritz_printout_device = merge(strict_ritz_device, default_ritz_device, on)
  end subroutine

  ! The next three serve GALAHAD's GLRT. D and OFFD are the diagonal and the subdiagonal of a symmetric tridiagonal T.

  ! The lowest eigenvalue of T, to rounding whatever tol is. iter counts factorisations.
  real(wp) function GLTR_leftmost_eigenvalue(n, D, OFFD, tol, use_old, old_leftmost, iter, debug, out, prefix)
    integer(ip), intent(in) :: n, out
    real(wp), intent(in) :: D(n), OFFD(n - 1), tol, old_leftmost
    logical, intent(in) :: use_old, debug
    integer(ip), intent(out) :: iter
    character(len=*), intent(in) :: prefix
    real(wp) :: vector(n)
    integer(c_int64_t) :: factorizations
    associate (unused => [tol, old_leftmost], unused_too => use_old)
    end associate
    GLTR_leftmost_eigenvalue = c_leftmost(int(n, c_int64_t), D, OFFD, vector, factorizations)
    iter = int(factorizations, ip)
    if (debug) write (out, '(2a, es22.14)') prefix, ' leftmost eigenvalue', GLTR_leftmost_eigenvalue
  end function

  ! A unit eigenvector U of that eigenvalue. It needs no estimate and no seed, which may have any type. D_fact and
  ! OFFD_fact are workspace in GALAHAD, and here receive T less that eigenvalue.
  subroutine GLTR_leftmost_eigenvector(n, est, D, OFFD, D_fact, OFFD_fact, U, iter, seed)
    integer(ip), intent(in) :: n
    real(wp), intent(in) :: est, D(n), OFFD(n - 1)
    real(wp), intent(out) :: D_fact(n), OFFD_fact(n - 1), U(n)
    integer(ip), intent(out) :: iter
    class(*), intent(inout) :: seed
    real(wp) :: eigenvalue
    integer(c_int64_t) :: factorizations
    associate (unused => est, unused_too => seed)
    end associate
    eigenvalue = c_leftmost(int(n, c_int64_t), D, OFFD, U, factorizations)
    D_fact = D - eigenvalue
    OFFD_fact = OFFD
    iter = int(factorizations, ip)
  end subroutine

  ! Solves (T + lambda I) X = B with itmax steps of iterative refinement, given the factors L diag(D_fact) L' of that
  ! matrix, where OFFD_fact is the subdiagonal of L. rxnorm2 is B'X before refinement, and W the final residual.
  subroutine GLTR_tridiagonal_solve(n, D, OFFD, lambda, D_fact, OFFD_fact, B, X, W, DX, itmax, rxnorm2, out, debug, &
    prefix)
    integer(ip), intent(in) :: n, itmax, out
    real(wp), intent(in) :: D(n), OFFD(n - 1), lambda, D_fact(n), OFFD_fact(n - 1), B(n)
    real(wp), intent(out) :: X(n), W(n), DX(n), rxnorm2
    logical, intent(in) :: debug
    character(len=*), intent(in) :: prefix
    integer(ip) :: step, i

    X = 0
    W = B
    do step = 0, max(itmax, 0_ip)
      do i = 2, n
        W(i) = W(i) - OFFD_fact(i - 1) * W(i - 1)
      end do
      DX = W / D_fact
      if (step == 0) rxnorm2 = sum(W * DX)
      do i = n, 2, -1
        DX(i - 1) = DX(i - 1) - OFFD_fact(i - 1) * DX(i)
      end do
      X = X + DX
      W = B - (D + lambda) * X
      W(2:) = W(2:) - OFFD * X(:n - 1)
      W(:n - 1) = W(:n - 1) - OFFD * X(2:)
      if (debug) write (out, '(2a, es11.4)') prefix, ' residual of the tridiagonal system', maxval(abs(W))
    end do
  end subroutine

  impure elemental subroutine empty(data)
    type(GLTR_data_type), intent(inout) :: data
    call release(data%handle, package())
  end subroutine

  impure elemental subroutine assign(to, from)
    class(GLTR_data_type), intent(inout) :: to
    type(GLTR_data_type), intent(in) :: from
    to%certify = from%certify
    to%strict = from%strict
    call empty(to)
  end subroutine

  type(package_type) function package()
    package = package_type(c_initialize, c_read_text, c_import_control, c_terminate)
  end function

  type(c_control_type) function control_to_c(c)
    type(GLTR_control_type), intent(in) :: c
    control_to_c = c_control_type(.true., c%error, c%out, c%print_level, c%itmax, c%Lanczos_itmax, c%extra_vectors, &
      c%ritz_printout_device, c%stop_relative, c%stop_absolute, c%fraction_opt, c%f_min, c%rminvr_zero, c%f_0, &
      c%unitm, c%steihaug_toint, c%boundary, c%equality_problem, c%space_critical, c%deallocate_error_fatal, &
      c%print_ritz_values, to_c(c%ritz_file_name), to_c(c%prefix))
  end function

  type(GLTR_control_type) function control_from_c(c)
    type(c_control_type), intent(in) :: c
    control_from_c = GLTR_control_type(int(c%error, ip), int(c%out, ip), int(c%print_level, ip), int(c%itmax, ip), &
      int(c%Lanczos_itmax, ip), int(c%extra_vectors, ip), int(c%ritz_printout_device, ip), &
      c%stop_relative, c%stop_absolute, c%fraction_opt, c%f_min, c%rminvr_zero, c%f_0, &
      c%unitm, c%steihaug_toint, c%boundary, c%equality_problem, c%space_critical, c%deallocate_error_fatal, &
      c%print_ritz_values, from_c(c%ritz_file_name), from_c(c%prefix))
  end function

  type(GLTR_inform_type) function inform_from_c(c)
    type(c_inform_type), intent(in) :: c
    inform_from_c = GLTR_inform_type(int(c%status, ip), int(c%alloc_status, ip), &
      from_c(c%bad_alloc), int(c%iter, ip), int(c%iter_pass2, ip), c%obj, c%multiplier, c%mnormx, &
      c%piv, c%curv, c%rayleigh, c%leftmost, c%negative_curvature, c%hard_case)
  end function

end module

module GALAHAD_GLTR_double
  use TRS_GLTR_double
  implicit none
  public
end module
