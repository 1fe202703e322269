! trs for Fortran 2008: global minimisers of g'x + x'Hx/2, for a symmetric H of any inertia, and of ||Ax - b||.
! Compile this one file with your program, `use trs`, and link with -ltrs.
!
! Every call that can fail is a function that returns a status. A negative one is an error, which
! changes nothing and whose cause is trs_last_error(). trs.h documents the problems, the options,
! the constants and the fields.
!
! `make header` writes the parts marked GENERATED from trs.h. Edit only what lies outside them.

!> The constants and records of trs.h.
module trs_types
  use, intrinsic :: iso_c_binding, only: c_double, c_int32_t, c_int64_t
  implicit none
  private :: c_double, c_int32_t, c_int64_t

  ! BEGIN GENERATED: constants
  integer, parameter :: TRS_TRANSPOSED = 16
  integer, parameter :: TRS_ONE_BASED = 1
  integer, parameter :: TRS_LOWER = 2
  integer, parameter :: TRS_UPPER = 4
  integer, parameter :: TRS_SYMMETRIZE = 8
  integer, parameter :: TRS_INTERIOR = 0
  integer, parameter :: TRS_BOUNDARY = 1
  integer, parameter :: TRS_HARD_CASE = 2
  integer, parameter :: TRS_LOCAL = 3
  integer, parameter :: TRS_INTERRUPTION_NONE = 0
  integer, parameter :: TRS_INTERRUPTION_PRODUCTS = 1
  integer, parameter :: TRS_INTERRUPTION_TIME = 2
  integer, parameter :: TRS_INTERRUPTION_ITERATIONS = 3
  integer, parameter :: TRS_INTERRUPTION_BOUNDARY_ITERATIONS = 4
  integer, parameter :: TRS_INTERRUPTION_MONITOR = 5
  integer, parameter :: TRS_INTERRUPTION_STEIHAUG_TOINT = 6
  integer, parameter :: TRS_INTERRUPTION_OBJECTIVE_FLOOR = 7
  integer, parameter :: TRS_INTERRUPTION_FRACTION = 8
  integer, parameter :: TRS_INTERRUPTION_GLTR_STOP = 9
  integer, parameter :: TRS_METHOD_AUTO = 0
  integer, parameter :: TRS_METHOD_LANCZOS = 1
  integer, parameter :: TRS_METHOD_BORDERED = 2
  integer, parameter :: TRS_METHOD_DIRECT = 3
  integer, parameter :: TRS_METHOD_PARAMETRIC = 4
  integer, parameter :: TRS_CASE_UNKNOWN = -1
  integer, parameter :: TRS_CASE_EASY = 0
  integer, parameter :: TRS_CASE_HARD_1 = 1
  integer, parameter :: TRS_CASE_HARD_2 = 2
  integer, parameter :: TRS_TASK_NONE = 0
  integer, parameter :: TRS_TASK_PRODUCT = 1
  integer, parameter :: TRS_TASK_SUM = 2
  integer, parameter :: TRS_ROLE_NONE = 0
  integer, parameter :: TRS_ROLE_HESSIAN = 1
  integer, parameter :: TRS_ROLE_NORM = 2
  integer, parameter :: TRS_ROLE_NORM_INVERSE = 3
  integer, parameter :: TRS_ROLE_CONSTRAINT = 4
  integer, parameter :: TRS_ROLE_PRECONDITIONER = 5
  integer, parameter :: TRS_ROLE_MATRIX = 6
  integer, parameter :: TRS_ROLE_TRANSPOSE = 7
  integer, parameter :: TRS_OK = 0
  integer, parameter :: TRS_LIMIT = 1
  integer, parameter :: TRS_STOPPED = 2
  integer, parameter :: TRS_INACCURATE = 3
  integer, parameter :: TRS_INFEASIBLE = 4
  integer, parameter :: TRS_UNBOUNDED = 5
  integer, parameter :: TRS_UNATTAINED = 6
  integer, parameter :: TRS_NO_LOCAL_MINIMIZER = 7
  integer, parameter :: TRS_REQUEST = 8
  integer, parameter :: TRS_UNCERTIFIED = 9
  integer, parameter :: TRS_UNDECIDED = 10
  integer, parameter :: TRS_NEGATIVE_CURVATURE = 11
  integer, parameter :: TRS_ERROR_ARGUMENT = -1
  integer, parameter :: TRS_ERROR_NOT_FINITE = -2
  integer, parameter :: TRS_ERROR_CALLBACK = -3
  integer, parameter :: TRS_ERROR_NOT_SYMMETRIC = -4
  integer, parameter :: TRS_ERROR_NORM = -5
  integer, parameter :: TRS_ERROR_MEMORY = -6
  integer, parameter :: TRS_ERROR_UNSUPPORTED = -7
  integer, parameter :: TRS_ERROR_INTERNAL = -8
  ! END GENERATED

  ! BEGIN GENERATED: records
  type, bind(c) :: trs_progress
    integer(c_int64_t) :: iteration
    integer(c_int64_t) :: products
    real(c_double) :: objective
    real(c_double) :: dual_bound
    real(c_double) :: multiplier
    real(c_double) :: residual
    real(c_double) :: t
    real(c_double) :: k
  end type

  type, bind(c) :: trs_result
    real(c_double) :: objective
    real(c_double) :: lower_bound
    real(c_double) :: multiplier
    real(c_double) :: halfspace_multiplier
    real(c_double) :: constraint
    real(c_double) :: residual
    integer(c_int64_t) :: products
    integer(c_int64_t) :: constraint_products
    integer(c_int64_t) :: factorizations
    integer(c_int64_t) :: iterations
    integer(c_int32_t) :: kind
    integer(c_int32_t) :: certified
    integer(c_int32_t) :: status
    integer(c_int32_t) :: callback_code
    integer(c_int64_t) :: preconditioner_products
    real(c_double) :: curvature_lowest
    real(c_double) :: curvature_pivot
    real(c_double) :: curvature_along_direction
    real(c_double) :: curvature_rayleigh
    integer(c_int32_t) :: interruption
    integer(c_int32_t) :: method
    integer(c_int32_t) :: strong_duality
    integer(c_int32_t) :: problem_case
    real(c_double) :: t
    real(c_double) :: definite_shift
    real(c_double) :: duality_gap
    real(c_double) :: definite_lower
    real(c_double) :: definite_upper
    integer(c_int64_t) :: null_directions
    integer(c_int32_t) :: has_all_minimizers
    integer(c_int64_t) :: basis_size
    real(c_double) :: misfit
    integer(c_int64_t) :: transpose_products
  end type
  ! END GENERATED
end module trs_types

!> The calls of trs.h, with c_ in place of trs_.
module trs_c
  use, intrinsic :: iso_c_binding
  implicit none

  ! BEGIN GENERATED: records with pointers
  type, bind(c) :: c_task
    integer(c_int32_t) :: kind
    integer(c_int32_t) :: role
    integer(c_int64_t) :: count
    integer(c_int64_t) :: length
    type(c_ptr) :: input
    type(c_ptr) :: output
    type(c_ptr) :: inputs
    type(c_ptr) :: outputs
    integer(c_int64_t) :: output_length
  end type
  ! END GENERATED

  interface
    ! BEGIN GENERATED: interfaces
    integer(c_int32_t) function c_solve(solver, x) bind(c, name='trs_solve')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int32_t) function c_solve_local(solver, x) bind(c, name='trs_solve_local')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int32_t) function c_check_curvature(solver, tolerance, direction) bind(c, name='trs_check_curvature')
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
      real(c_double), intent(inout) :: direction(*)
    end function
    integer(c_int32_t) function c_minimize_dense(n, h, leading_dimension, flags, g, radius, x, multiplier, objective) &
      bind(c, name='trs_minimize_dense')
      import
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: h(*)
      integer(c_int64_t), value :: leading_dimension
      integer(c_int32_t), value :: flags
      real(c_double), intent(in) :: g(*)
      real(c_double), value :: radius
      real(c_double), intent(inout) :: x(*)
      type(c_ptr), value :: multiplier
      type(c_ptr), value :: objective
    end function
    integer(c_int32_t) function c_minimize_batch(n, count, h, flags, g, radii, x, multipliers, objectives, statuses) &
      bind(c, name='trs_minimize_batch')
      import
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: h(*)
      integer(c_int32_t), value :: flags
      real(c_double), intent(in) :: g(*)
      real(c_double), intent(in) :: radii(*)
      real(c_double), intent(inout) :: x(*)
      type(c_ptr), value :: multipliers
      type(c_ptr), value :: objectives
      type(c_ptr), value :: statuses
    end function
    integer(c_int32_t) function c_solver_new(n, out) bind(c, name='trs_solver_new')
      import
      integer(c_int64_t), value :: n
      type(c_ptr), intent(out) :: out
    end function
    subroutine c_solver_free(solver) bind(c, name='trs_solver_free')
      import
      type(c_ptr), value :: solver
    end subroutine
    integer(c_int32_t) function c_set_objective(solver, h, g) bind(c, name='trs_set_objective')
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: h
      real(c_double), intent(in) :: g(*)
    end function
    integer(c_int32_t) function c_set_gradient(solver, g) bind(c, name='trs_set_gradient')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: g(*)
    end function
    integer(c_int32_t) function c_set_least_squares(solver, a, b) bind(c, name='trs_set_least_squares')
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: a
      real(c_double), intent(in) :: b(*)
    end function
    integer(c_int32_t) function c_set_misfit(solver, level) bind(c, name='trs_set_misfit')
      import
      type(c_ptr), value :: solver
      real(c_double), value :: level
    end function
    integer(c_int32_t) function c_set_norm(solver, m, m_inverse) bind(c, name='trs_set_norm')
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: m
      type(c_ptr), value :: m_inverse
    end function
    integer(c_int32_t) function c_set_ball(solver, radius) bind(c, name='trs_set_ball')
      import
      type(c_ptr), value :: solver
      real(c_double), value :: radius
    end function
    integer(c_int32_t) function c_set_sphere(solver, radius) bind(c, name='trs_set_sphere')
      import
      type(c_ptr), value :: solver
      real(c_double), value :: radius
    end function
    integer(c_int32_t) function c_set_regularization(solver, weight, power) bind(c, name='trs_set_regularization')
      import
      type(c_ptr), value :: solver
      real(c_double), value :: weight
      real(c_double), value :: power
    end function
    integer(c_int32_t) function c_set_general(solver, b_matrix, b, lower, upper) bind(c, name='trs_set_general')
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: b_matrix
      type(c_ptr), value :: b
      real(c_double), value :: lower
      real(c_double), value :: upper
    end function
    integer(c_int32_t) function c_set_halfspace(solver, normal, offset) bind(c, name='trs_set_halfspace')
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: normal
      real(c_double), value :: offset
    end function
    integer(c_int32_t) function c_set_equalities(solver, count, rows, c) bind(c, name='trs_set_equalities')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: rows(*)
      real(c_double), intent(in) :: c(*)
    end function
    integer(c_int32_t) function c_set_equalities_csr(solver, count, row_start, columns, values, flags, c) &
      bind(c, name='trs_set_equalities_csr')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: row_start(*)
      integer(c_int64_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      real(c_double), intent(in) :: c(*)
    end function
    integer(c_int32_t) function c_set_equalities_csr32(solver, count, row_start, columns, values, flags, c) &
      bind(c, name='trs_set_equalities_csr32')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      integer(c_int32_t), intent(in) :: row_start(*)
      integer(c_int32_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      real(c_double), intent(in) :: c(*)
    end function
    integer(c_int32_t) function c_set_preconditioner(solver, preconditioner) bind(c, name='trs_set_preconditioner')
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: preconditioner
    end function
    integer(c_int32_t) function c_set_start(solver, start) bind(c, name='trs_set_start')
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: start
    end function
    integer(c_int32_t) function c_operator_rectangular_callback(m, n, apply, apply_transpose, context, out) &
      bind(c, name='trs_operator_rectangular_callback')
      import
      integer(c_int64_t), value :: m
      integer(c_int64_t), value :: n
      type(c_funptr), value :: apply
      type(c_funptr), value :: apply_transpose
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_rectangular_external(m, n, out) &
      bind(c, name='trs_operator_rectangular_external')
      import
      integer(c_int64_t), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_rectangular_dense(m, n, values, leading_dimension, flags, out) &
      bind(c, name='trs_operator_rectangular_dense')
      import
      integer(c_int64_t), value :: m
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: leading_dimension
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_rectangular_csr(m, n, row_start, columns, values, flags, out) &
      bind(c, name='trs_operator_rectangular_csr')
      import
      integer(c_int64_t), value :: m
      integer(c_int64_t), value :: n
      integer(c_int64_t), intent(in) :: row_start(*)
      integer(c_int64_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_rectangular_csr32(m, n, row_start, columns, values, flags, out) &
      bind(c, name='trs_operator_rectangular_csr32')
      import
      integer(c_int64_t), value :: m
      integer(c_int64_t), value :: n
      integer(c_int32_t), intent(in) :: row_start(*)
      integer(c_int32_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_callback(n, apply, context, out) bind(c, name='trs_operator_callback')
      import
      integer(c_int64_t), value :: n
      type(c_funptr), value :: apply
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_block(n, apply_block, context, out) bind(c, name='trs_operator_block')
      import
      integer(c_int64_t), value :: n
      type(c_funptr), value :: apply_block
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_external(n, out) bind(c, name='trs_operator_external')
      import
      integer(c_int64_t), value :: n
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_diagonal(n, values, out) bind(c, name='trs_operator_diagonal')
      import
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: values(*)
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_dense(n, values, leading_dimension, flags, out) &
      bind(c, name='trs_operator_dense')
      import
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: leading_dimension
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_csr(n, row_start, columns, values, flags, out) &
      bind(c, name='trs_operator_csr')
      import
      integer(c_int64_t), value :: n
      integer(c_int64_t), intent(in) :: row_start(*)
      integer(c_int64_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_csr32(n, row_start, columns, values, flags, out) &
      bind(c, name='trs_operator_csr32')
      import
      integer(c_int64_t), value :: n
      integer(c_int32_t), intent(in) :: row_start(*)
      integer(c_int32_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_coo(n, count, rows, columns, values, flags, out) &
      bind(c, name='trs_operator_coo')
      import
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: rows(*)
      integer(c_int64_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_coo32(n, count, rows, columns, values, flags, out) &
      bind(c, name='trs_operator_coo32')
      import
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      integer(c_int32_t), intent(in) :: rows(*)
      integer(c_int32_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      type(c_ptr), intent(out) :: out
    end function
    integer(c_int32_t) function c_operator_with_values(op, count, values, out) bind(c, name='trs_operator_with_values')
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: values(*)
      type(c_ptr), intent(out) :: out
    end function
    subroutine c_operator_free(op) bind(c, name='trs_operator_free')
      import
      type(c_ptr), value :: op
    end subroutine
    integer(c_int32_t) function c_set_real(solver, option, value) bind(c, name='trs_set_real')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: option(*)
      real(c_double), value :: value
    end function
    integer(c_int32_t) function c_set_integer(solver, option, value) bind(c, name='trs_set_integer')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: option(*)
      integer(c_int64_t), value :: value
    end function
    integer(c_int32_t) function c_set_string(solver, option, value) bind(c, name='trs_set_string')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: option(*)
      character(kind=c_char), intent(in) :: value(*)
    end function
    integer(c_int32_t) function c_set_monitor(solver, monitor, context) bind(c, name='trs_set_monitor')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: monitor
      type(c_ptr), value :: context
    end function
    integer(c_int32_t) function c_set_log(solver, write_line, context) bind(c, name='trs_set_log')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: write_line
      type(c_ptr), value :: context
    end function
    integer(c_int32_t) function c_set_distribution(solver, offset, global_size, sum, context) &
      bind(c, name='trs_set_distribution')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: offset
      integer(c_int64_t), value :: global_size
      type(c_funptr), value :: sum
      type(c_ptr), value :: context
    end function
    type(c_ptr) function c_get_result(solver) bind(c, name='trs_get_result')
      import
      type(c_ptr), value :: solver
    end function
    integer(c_int32_t) function c_get_gradient(solver, out) bind(c, name='trs_get_gradient')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: out(*)
    end function
    integer(c_int32_t) function c_get_equality_multipliers(solver, count, out) &
      bind(c, name='trs_get_equality_multipliers')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(inout) :: out(*)
    end function
    integer(c_int32_t) function c_get_minimizers(solver, least_norm, count, directions) &
      bind(c, name='trs_get_minimizers')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: least_norm(*)
      integer(c_int64_t), value :: count
      real(c_double), intent(inout) :: directions(*)
    end function
    type(c_ptr) function c_kind_name(kind) bind(c, name='trs_kind_name')
      import
      integer(c_int32_t), value :: kind
    end function
    type(c_ptr) function c_method_name(method) bind(c, name='trs_method_name')
      import
      integer(c_int32_t), value :: method
    end function
    integer(c_int32_t) function c_begin(solver, x) bind(c, name='trs_begin')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int32_t) function c_begin_local(solver, x) bind(c, name='trs_begin_local')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int32_t) function c_begin_check_curvature(solver, tolerance, direction) &
      bind(c, name='trs_begin_check_curvature')
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
      real(c_double), intent(inout) :: direction(*)
    end function
    type(c_ptr) function c_get_task(solver) bind(c, name='trs_get_task')
      import
      type(c_ptr), value :: solver
    end function
    integer(c_int32_t) function c_resume(solver, x) bind(c, name='trs_resume')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int32_t) function c_fail(solver, code, x) bind(c, name='trs_fail')
      import
      type(c_ptr), value :: solver
      integer(c_int32_t), value :: code
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int32_t) function c_cancel(solver) bind(c, name='trs_cancel')
      import
      type(c_ptr), value :: solver
    end function
    integer(c_int32_t) function c_border_eigenvalues(b_matrix, u, v, t, re, im, thresholds, critical_points) &
      bind(c, name='trs_border_eigenvalues')
      import
      type(c_ptr), value :: b_matrix
      real(c_double), intent(in) :: u(*)
      real(c_double), intent(in) :: v(*)
      real(c_double), value :: t
      real(c_double), intent(inout) :: re(*)
      real(c_double), intent(inout) :: im(*)
      real(c_double), intent(inout) :: thresholds(*)
      real(c_double), intent(inout) :: critical_points(*)
    end function
    type(c_ptr) function c_last_error() bind(c, name='trs_last_error')
      import
    end function
    subroutine c_set_last_error(message) bind(c, name='trs_set_last_error')
      import
      character(kind=c_char), intent(in) :: message(*)
    end subroutine
    type(c_ptr) function c_status_name(status) bind(c, name='trs_status_name')
      import
      integer(c_int32_t), value :: status
    end function
    pure integer(c_int) function c_status_has_point(status) bind(c, name='trs_status_has_point')
      import
      integer(c_int32_t), value :: status
    end function
    type(c_ptr) function c_version() bind(c, name='trs_version')
      import
    end function
    ! END GENERATED
  end interface
end module trs_c

!> Statuses and messages.
module trs_statuses
  use, intrinsic :: iso_fortran_env, only: error_unit
  use trs_c
  use trs_types
  implicit none
  private
  public :: trs_check, trs_has_point, trs_last_error, trs_status_name, trs_kind_name, trs_method_name, trs_version
  public :: refuse, refuse_for_memory, require_size, allocate_matrix, read_string

contains

  !> Stops the program with the cause if the status is an error: call trs_check(solver%set_ball(radius)).
  subroutine trs_check(status)
    integer, intent(in) :: status
    if (status >= 0) return
    write (error_unit, '(3a)') trs_status_name(status), ': ', trs_last_error()
    flush (error_unit)
    error stop 1
  end subroutine

  !> Whether a solve with this status wrote a feasible x.
  elemental logical function trs_has_point(status)
    integer, intent(in) :: status
    trs_has_point = c_status_has_point(int(status, c_int32_t)) /= 0
  end function

  !> Why this thread's last call that returned neither TRS_OK nor TRS_REQUEST did so.
  function trs_last_error() result(text)
    character(:), allocatable :: text
    call read_string(c_last_error(), text)
  end function

  function trs_status_name(status) result(text)
    integer, intent(in) :: status
    character(:), allocatable :: text
    call read_string(c_status_name(int(status, c_int32_t)), text)
  end function

  function trs_kind_name(kind) result(text)
    integer(c_int32_t), intent(in) :: kind
    character(:), allocatable :: text
    call read_string(c_kind_name(kind), text)
  end function

  function trs_method_name(method) result(text)
    integer(c_int32_t), intent(in) :: method
    character(:), allocatable :: text
    call read_string(c_method_name(method), text)
  end function

  function trs_version() result(text)
    character(:), allocatable :: text
    call read_string(c_version(), text)
  end function

  integer function refuse(message) result(status)
    character(*), intent(in) :: message
    call c_set_last_error(trim(message)//c_null_char)
    status = TRS_ERROR_ARGUMENT
  end function

  !> Leaves an earlier error in status alone, so that checks can follow one another.
  subroutine require_size(name, actual, needed, status)
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: actual, needed
    integer, intent(inout) :: status
    character(128) :: message
    if (status /= TRS_OK .or. actual == needed) return
    write (message, '(2a,i0,a,i0,a)') name, ' has ', actual, ' entries, but ', needed, ' are needed'
    status = refuse(message)
  end subroutine

  subroutine allocate_matrix(matrix, rows, columns, status)
    real(c_double), allocatable, intent(out) :: matrix(:, :)
    integer(c_int64_t), intent(in) :: rows, columns
    integer, intent(out) :: status
    allocate (matrix(rows, columns), stat=status)
    if (status /= 0) status = refuse_for_memory()
  end subroutine

  integer function refuse_for_memory() result(status)
    call c_set_last_error('cannot allocate memory for a copy of the data'//c_null_char)
    status = TRS_ERROR_MEMORY
  end function

  subroutine read_string(string, text)
    type(c_ptr), intent(in) :: string
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    interface
      integer(c_size_t) function strlen(start) bind(c)
        import
        type(c_ptr), value :: start
      end function
    end interface
    call c_f_pointer(string, letters, [strlen(string)])
    allocate (character(size(letters)) :: text)
    if (size(letters) > 0) text = transfer(letters, text)
  end subroutine
end module trs_statuses

!> Linear maps, symmetric or rectangular: the caller's procedures, and stored matrices with indices from 1.
module trs_operators
  use trs_c
  use trs_statuses
  use trs_types
  implicit none
  private
  public :: trs_operator, trs_map, trs_rectangular_map, trs_product, trs_apply, trs_apply_block
  public :: trs_callback, trs_block_callback, trs_rectangular_callback, trs_external, trs_border_eigenvalues
  public :: borrow_handle, borrow_rectangular_handle, return_handle, is_same_procedure, check_rows, view_products
  public :: flags

  !> Set output to the operator times input, which is only to be read.
  type :: trs_product
    real(c_double), pointer, contiguous :: input(:) => null(), output(:) => null()
  end type

  !> Extend this for an operator that carries its own data.
  type, abstract :: trs_map
  contains
    procedure(apply_map), deferred :: apply
  end type

  !> The same for the A of least squares: apply sets y = A x, and apply_transpose sets y = A'x.
  type, abstract, extends(trs_map) :: trs_rectangular_map
  contains
    procedure(apply_map_transpose), deferred :: apply_transpose
  end type

  ! In each of these, code arrives as 0; any other value ends the solve with TRS_ERROR_CALLBACK.
  abstract interface
    subroutine trs_apply(x, y, code)
      import
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: y(:)
      integer, intent(inout) :: code
    end subroutine
    subroutine trs_apply_block(products, code)
      import
      type(trs_product), intent(in) :: products(:)
      integer, intent(inout) :: code
    end subroutine
    subroutine apply_map(self, x, y, code)
      import
      class(trs_map), intent(inout) :: self
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: y(:)
      integer, intent(inout) :: code
    end subroutine
    subroutine apply_map_transpose(self, x, y, code)
      import
      class(trs_rectangular_map), intent(inout) :: self
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: y(:)
      integer, intent(inout) :: code
    end subroutine
  end interface

  !> A stored matrix is a handle, to be freed once; a solver that uses it keeps it alive.
  !> The other kinds are plain values, which take their size from the solver, and the rows of an A from b.
  type :: trs_operator
    private
    type(c_ptr) :: matrix = c_null_ptr
    !> The rows and columns of a stored matrix.
    integer(c_int64_t) :: m = 0, n = 0
    logical :: is_dense = .false., is_external = .false.
    procedure(trs_apply), pointer, nopass :: apply => null(), apply_transpose => null()
    procedure(trs_apply_block), pointer, nopass :: apply_block => null()
    class(trs_map), pointer :: map => null()
    class(trs_rectangular_map), pointer :: rectangular_map => null()
  contains
    procedure :: diagonal, dense, rectangular_dense, free
    procedure, private :: csr32, csr64, coo32, coo64, rectangular_csr32, rectangular_csr64, with_entries, with_columns
    generic :: csr => csr32, csr64
    generic :: rectangular_csr => rectangular_csr32, rectangular_csr64
    generic :: coo => coo32, coo64
    generic :: with_values => with_entries, with_columns
  end type

  interface trs_callback
    module procedure procedure_callback, map_callback
  end interface

  interface trs_rectangular_callback
    module procedure rectangular_procedure_callback, rectangular_map_callback
  end interface

contains

  type(trs_operator) function procedure_callback(apply) result(op)
    procedure(trs_apply) :: apply
    op%apply => apply
  end function

  !> The map needs the target attribute, and must outlive the solvers that use it.
  type(trs_operator) function map_callback(map) result(op)
    class(trs_map), target :: map
    op%map => map
  end function

  !> A procedure that multiplies one or more vectors in a sweep.
  type(trs_operator) function trs_block_callback(apply_block) result(op)
    procedure(trs_apply_block) :: apply_block
    op%apply_block => apply_block
  end function

  !> The A of least squares: apply sets y = A x, and apply_transpose sets y = A'x.
  type(trs_operator) function rectangular_procedure_callback(apply, apply_transpose) result(op)
    procedure(trs_apply) :: apply, apply_transpose
    op%apply => apply
    op%apply_transpose => apply_transpose
  end function

  !> The map needs the target attribute, and must outlive the solvers that use it.
  type(trs_operator) function rectangular_map_callback(map) result(op)
    class(trs_rectangular_map), target :: map
    op%map => map
    op%rectangular_map => map
  end function

  logical function has_transpose(op)
    type(trs_operator), intent(in) :: op
    has_transpose = associated(op%apply_transpose) .or. associated(op%rectangular_map)
  end function

  !> A map, symmetric or the A of least squares, that the caller applies on request: see the solver's begin.
  type(trs_operator) function trs_external() result(op)
    op%is_external = .true.
  end function

  integer function diagonal(self, values) result(status)
    class(trs_operator), intent(inout) :: self
    real(c_double), intent(in) :: values(:)
    type(c_ptr) :: matrix
    status = c_operator_diagonal(size(values, kind=c_int64_t), values, matrix)
    if (status == TRS_OK) call adopt(self, matrix, size(values, kind=c_int64_t))
  end function

  !> triangle is TRS_LOWER or TRS_UPPER, to read only that part, or TRS_SYMMETRIZE, to average the two.
  integer function dense(self, values, triangle) result(status)
    class(trs_operator), intent(inout) :: self
    real(c_double), intent(in) :: values(:, :)
    integer, intent(in), optional :: triangle
    integer(c_int64_t) :: n
    type(c_ptr) :: matrix
    n = size(values, 1, c_int64_t)
    status = TRS_OK
    call require_size('a row of values', size(values, 2, c_int64_t), n, status)
    if (status == TRS_OK) status = c_operator_dense(n, values, n, flags(triangle), matrix)
    if (status == TRS_OK) call adopt(self, matrix, n, is_dense=.true.)
  end function

  !> Row i has the columns and values from row_start(i) to row_start(i + 1) - 1.
  integer function csr32(self, row_start, columns, values, triangle) result(status)
    class(trs_operator), intent(inout) :: self
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: triangle
    integer(c_int64_t) :: n
    type(c_ptr) :: matrix
    n = size(row_start, kind=c_int64_t) - 1
    status = check_rows(int(row_start(::max(n, 1_c_int64_t)), c_int64_t), size(columns, kind=c_int64_t), values)
    if (status == TRS_OK) status = c_operator_csr32(n, row_start, columns, values, flags(triangle), matrix)
    if (status == TRS_OK) call adopt(self, matrix, n)
  end function

  integer function csr64(self, row_start, columns, values, triangle) result(status)
    class(trs_operator), intent(inout) :: self
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: triangle
    integer(c_int64_t) :: n
    type(c_ptr) :: matrix
    n = size(row_start, kind=c_int64_t) - 1
    status = check_rows(row_start(::max(n, 1_c_int64_t)), size(columns, kind=c_int64_t), values)
    if (status == TRS_OK) status = c_operator_csr(n, row_start, columns, values, flags(triangle), matrix)
    if (status == TRS_OK) call adopt(self, matrix, n)
  end function

  !> ends holds the first and the last entry of row_start.
  integer function check_rows(ends, column_count, values) result(status)
    integer(c_int64_t), intent(in) :: ends(:), column_count
    real(c_double), intent(in) :: values(:)
    status = TRS_OK
    if (size(ends) == 0) then
      status = refuse('row_start is empty, but n + 1 entries are needed')
    else if (ends(1) /= 1) then
      status = refuse('row_start(1) must be 1: indices count from 1')
    else
      call require_size('columns', column_count, ends(size(ends)) - 1, status)
      call require_size('values', size(values, kind=c_int64_t), column_count, status)
    end if
  end function

  !> The entries (rows(k), columns(k), values(k)), in any order. Duplicates add up.
  integer function coo32(self, n, rows, columns, values, triangle) result(status)
    class(trs_operator), intent(inout) :: self
    integer(c_int32_t), intent(in) :: n, rows(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: triangle
    integer(c_int64_t) :: count
    type(c_ptr) :: matrix
    count = size(values, kind=c_int64_t)
    status = check_entries(size(rows, kind=c_int64_t), size(columns, kind=c_int64_t), count)
    if (status == TRS_OK) &
      status = c_operator_coo32(int(n, c_int64_t), count, rows, columns, values, flags(triangle), matrix)
    if (status == TRS_OK) call adopt(self, matrix, int(n, c_int64_t))
  end function

  integer function coo64(self, n, rows, columns, values, triangle) result(status)
    class(trs_operator), intent(inout) :: self
    integer(c_int64_t), intent(in) :: n, rows(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: triangle
    integer(c_int64_t) :: count
    type(c_ptr) :: matrix
    count = size(values, kind=c_int64_t)
    status = check_entries(size(rows, kind=c_int64_t), size(columns, kind=c_int64_t), count)
    if (status == TRS_OK) status = c_operator_coo(n, count, rows, columns, values, flags(triangle), matrix)
    if (status == TRS_OK) call adopt(self, matrix, n)
  end function

  integer function check_entries(row_count, column_count, value_count) result(status)
    integer(c_int64_t), intent(in) :: row_count, column_count, value_count
    status = TRS_OK
    call require_size('rows', row_count, value_count, status)
    call require_size('columns', column_count, value_count, status)
  end function

  !> The A of least squares, of any shape.
  integer function rectangular_dense(self, values) result(status)
    class(trs_operator), intent(inout) :: self
    real(c_double), intent(in) :: values(:, :)
    integer(c_int64_t) :: m, n
    type(c_ptr) :: matrix
    m = size(values, 1, c_int64_t)
    n = size(values, 2, c_int64_t)
    status = c_operator_rectangular_dense(m, n, values, m, flags(), matrix)
    if (status == TRS_OK) call adopt(self, matrix, n, is_dense=.true., m=m)
  end function

  !> An m by n matrix A in compressed rows. If transposed is true the arrays hold A', which is A in compressed columns.
  integer function rectangular_csr32(self, m, n, row_start, columns, values, transposed) result(status)
    class(trs_operator), intent(inout) :: self
    integer(c_int32_t), intent(in) :: m, n, row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    logical, intent(in), optional :: transposed
    integer(c_int64_t) :: sizes(2), count
    type(c_ptr) :: matrix
    sizes = [m, n]
    count = size(row_start, kind=c_int64_t)
    status = check_row_count(sizes(1), sizes(2), count, transposed)
    if (status == TRS_OK) &
      status = check_rows(int(row_start([1_c_int64_t, count]), c_int64_t), size(columns, kind=c_int64_t), values)
    if (status == TRS_OK) status = c_operator_rectangular_csr32(sizes(1), sizes(2), row_start, columns, values, &
                                                                flags(transposed=transposed), matrix)
    if (status == TRS_OK) call adopt(self, matrix, sizes(2), m=sizes(1))
  end function

  integer function rectangular_csr64(self, m, n, row_start, columns, values, transposed) result(status)
    class(trs_operator), intent(inout) :: self
    integer(c_int64_t), intent(in) :: m, n, row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    logical, intent(in), optional :: transposed
    integer(c_int64_t) :: count
    type(c_ptr) :: matrix
    count = size(row_start, kind=c_int64_t)
    status = check_row_count(m, n, count, transposed)
    if (status == TRS_OK) status = check_rows(row_start([1_c_int64_t, count]), size(columns, kind=c_int64_t), values)
    if (status == TRS_OK) &
      status = c_operator_rectangular_csr(m, n, row_start, columns, values, flags(transposed=transposed), matrix)
    if (status == TRS_OK) call adopt(self, matrix, n, m=m)
  end function

  !> count is the size of row_start.
  integer function check_row_count(m, n, count, transposed) result(status)
    integer(c_int64_t), intent(in) :: m, n, count
    logical, intent(in), optional :: transposed
    integer(c_int64_t) :: rows
    rows = m
    if (present(transposed)) rows = merge(n, m, transposed)
    status = TRS_OK
    if (min(m, n) < 0) status = refuse('m and n must be at least 0')
    call require_size('row_start', count, min(rows, huge(rows) - 1) + 1, status)
  end function

  !> This matrix with new values, laid out as the old were given, and with the same analysis. It goes
  !> to out, or else replaces this one; a solver sees it once it is set again.
  integer function with_entries(self, values, out) result(status)
    class(trs_operator), intent(inout) :: self
    real(c_double), intent(in) :: values(:)
    type(trs_operator), intent(inout), optional :: out
    status = renew(self, size(values, kind=c_int64_t), values, out)
  end function

  integer function with_columns(self, values, out) result(status)
    class(trs_operator), intent(inout) :: self
    real(c_double), intent(in) :: values(:, :)
    type(trs_operator), intent(inout), optional :: out
    status = TRS_OK
    call require_size('a column of values', size(values, 1, c_int64_t), self%m, status)
    if (self%is_dense) call require_size('a row of values', size(values, 2, c_int64_t), self%n, status)
    if (status == TRS_OK) status = renew(self, size(values, kind=c_int64_t), values, out)
  end function

  integer function renew(self, count, values, out) result(status)
    class(trs_operator), intent(inout) :: self
    integer(c_int64_t), intent(in) :: count
    real(c_double), intent(in) :: values(*)
    type(trs_operator), intent(inout), optional :: out
    type(c_ptr) :: matrix
    logical :: is_dense
    is_dense = self%is_dense
    status = require_stored(self)
    ! C lets a dense array be longer than its matrix, and would read the wrong entries of a larger one.
    if (is_dense) call require_size('values', count, self%m * self%n, status)
    if (status == TRS_OK) status = c_operator_with_values(self%matrix, count, values, matrix)
    if (status /= TRS_OK) return
    if (present(out)) then
      call adopt(out, matrix, self%n, is_dense, self%m)
    else
      call adopt(self, matrix, self%n, is_dense, self%m)
    end if
  end function

  !> Harmless on an operator that holds no matrix.
  subroutine free(self)
    class(trs_operator), intent(inout) :: self
    call adopt(self, c_null_ptr, 0_c_int64_t)
  end subroutine

  !> The n + 1 eigenvalues of [B u; v' t], by ascending real part, for a stored B. All are real if
  !> t <= thresholds(1) or t >= thresholds(2); critical_points are the double eigenvalues there, or NaN.
  integer function trs_border_eigenvalues(b_matrix, u, v, t, eigenvalues, thresholds, critical_points) result(status)
    type(trs_operator), intent(in) :: b_matrix
    real(c_double), intent(in) :: u(:), v(:), t
    complex(c_double_complex), intent(inout) :: eigenvalues(:)
    real(c_double), intent(inout), optional :: thresholds(2), critical_points(2)
    real(c_double), allocatable :: parts(:, :)
    real(c_double) :: found_thresholds(2), found_points(2)
    status = require_stored(b_matrix)
    call require_size('u', size(u, kind=c_int64_t), b_matrix%n, status)
    call require_size('v', size(v, kind=c_int64_t), b_matrix%n, status)
    call require_size('eigenvalues', size(eigenvalues, kind=c_int64_t), b_matrix%n + 1, status)
    if (status == TRS_OK) call allocate_matrix(parts, b_matrix%n + 1, 2_c_int64_t, status)
    if (status /= TRS_OK) return
    status = c_border_eigenvalues(b_matrix%matrix, u, v, t, parts(:, 1), parts(:, 2), found_thresholds, found_points)
    if (status /= TRS_OK) return
    eigenvalues = cmplx(parts(:, 1), parts(:, 2), c_double_complex)
    if (present(thresholds)) thresholds = found_thresholds
    if (present(critical_points)) critical_points = found_points
  end function

  integer function require_stored(op) result(status)
    type(trs_operator), intent(in) :: op
    status = TRS_OK
    if (.not. c_associated(op%matrix)) status = refuse('the operator holds no matrix: call diagonal, dense, csr or coo')
  end function

  integer(c_int32_t) function flags(triangle, transposed)
    integer, intent(in), optional :: triangle
    logical, intent(in), optional :: transposed
    flags = TRS_ONE_BASED
    if (present(triangle)) flags = int(ior(triangle, TRS_ONE_BASED), c_int32_t)
    if (present(transposed)) flags = ior(flags, int(merge(TRS_TRANSPOSED, 0, transposed), c_int32_t))
  end function

  !> The matrix has n columns, and m rows or else n.
  subroutine adopt(op, matrix, n, is_dense, m)
    type(trs_operator), intent(inout) :: op
    type(c_ptr), intent(in) :: matrix
    integer(c_int64_t), value :: n
    logical, intent(in), optional :: is_dense
    integer(c_int64_t), intent(in), optional :: m
    integer(c_int64_t) :: rows
    rows = n
    if (present(m)) rows = m
    call c_operator_free(op%matrix)
    op = trs_operator(matrix, rows, n)
    if (present(is_dense)) op%is_dense = is_dense
  end subroutine

  !> The C handle of op, or null if it is absent. Its callbacks will look in slot, where the solver
  !> puts its copy of op. Leaves an earlier error in status alone.
  subroutine borrow_handle(op, n, slot, handle, status)
    type(trs_operator), intent(in), optional :: op
    integer(c_int64_t), intent(in) :: n
    type(trs_operator), intent(in), target :: slot
    type(c_ptr), intent(out) :: handle
    integer, intent(inout) :: status
    handle = c_null_ptr
    if (status /= TRS_OK .or. .not. present(op)) return
    if (op%is_external) then
      status = c_operator_external(n, handle)
    else if (has_transpose(op)) then
      status = refuse('a rectangular callback can only be the a of set_least_squares')
    else if (associated(op%apply_block)) then
      status = c_operator_block(n, c_funloc(enter_block), c_loc(slot), handle)
    else if (associated(op%apply) .or. associated(op%map)) then
      status = c_operator_callback(n, c_funloc(enter_apply), c_loc(slot), handle)
    else
      status = require_stored(op)
      handle = op%matrix
    end if
  end subroutine

  !> As borrow_handle, for the A of least squares, where b has m entries.
  subroutine borrow_rectangular_handle(op, m, n, slot, handle, status)
    type(trs_operator), intent(in) :: op
    integer(c_int64_t), intent(in) :: m, n
    type(trs_operator), intent(in), target :: slot
    type(c_ptr), intent(out) :: handle
    integer, intent(out) :: status
    handle = c_null_ptr
    if (op%is_external) then
      status = c_operator_rectangular_external(m, n, handle)
    else if (has_transpose(op)) then
      status = c_operator_rectangular_callback(m, n, c_funloc(enter_matrix), c_funloc(enter_transpose), c_loc(slot), &
                                               handle)
    else if (c_associated(op%matrix)) then
      status = TRS_OK
      call require_size('b', m, op%m, status)
      handle = op%matrix
    else
      status = refuse('a must come from rectangular_dense, rectangular_csr, trs_rectangular_callback or trs_external')
    end if
  end subroutine

  !> Ends the loan, and fills the slot if the solver took the handle. If it did, and owned is present, a
  !> handle that was made for the loan goes there instead of being freed, and the one it replaces is freed.
  subroutine return_handle(op, slot, handle, status, owned)
    type(trs_operator), intent(in), optional :: op
    type(trs_operator), intent(inout) :: slot
    type(c_ptr), intent(in) :: handle
    integer, intent(in) :: status
    type(c_ptr), intent(inout), optional :: owned
    type(c_ptr) :: made
    if (.not. present(op)) return
    made = merge(c_null_ptr, handle, c_associated(op%matrix))
    if (status == TRS_OK .and. present(owned)) then
      call c_operator_free(owned)
      owned = made
    else
      call c_operator_free(made)
    end if
    if (status == TRS_OK) slot = op
  end subroutine

  !> Whether both are the same symmetric callback, or both are external. False for a stored matrix.
  logical function is_same_procedure(op, other) result(same)
    type(trs_operator), intent(in) :: op, other
    same = (op%is_external .and. other%is_external) .or. associated(op%map, other%map) .or. &
           associated(op%apply, other%apply) .or. associated(op%apply_block, other%apply_block)
    if (has_transpose(op)) same = .false.
  end function

  subroutine view_products(input_length, output_length, inputs, outputs, products)
    integer(c_int64_t), intent(in) :: input_length, output_length
    type(c_ptr), intent(in) :: inputs(*), outputs(*)
    type(trs_product), intent(out) :: products(:)
    integer :: j
    do j = 1, size(products)
      call c_f_pointer(inputs(j), products(j)%input, [input_length])
      call c_f_pointer(outputs(j), products(j)%output, [output_length])
    end do
  end subroutine

  recursive integer(c_int) function enter_apply(context, n, x, y) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: y(n)
    enter_apply = enter_matrix(context, n, n, x, y)
  end function

  recursive integer(c_int) function enter_matrix(context, m, n, x, y) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: m, n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: y(m)
    type(trs_operator), pointer :: op
    integer :: code
    call c_f_pointer(context, op)
    code = 0
    if (associated(op%map)) then
      call op%map%apply(x, y, code)
    else
      call op%apply(x, y, code)
    end if
    enter_matrix = int(code, c_int)
  end function

  recursive integer(c_int) function enter_transpose(context, m, n, x, y) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: m, n
    real(c_double), intent(in) :: x(m)
    real(c_double), intent(out) :: y(n)
    type(trs_operator), pointer :: op
    integer :: code
    call c_f_pointer(context, op)
    code = 0
    if (associated(op%rectangular_map)) then
      call op%rectangular_map%apply_transpose(x, y, code)
    else
      call op%apply_transpose(x, y, code)
    end if
    enter_transpose = int(code, c_int)
  end function

  recursive integer(c_int) function enter_block(context, n, count, x, y) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: n, count
    type(c_ptr), intent(in) :: x(count), y(count)
    type(trs_operator), pointer :: op
    type(trs_product) :: products(count)
    integer :: code
    call c_f_pointer(context, op)
    call view_products(n, n, x, y, products)
    code = 0
    call op%apply_block(products, code)
    enter_block = int(code, c_int)
  end function
end module trs_operators

!> The solver. Each binding is the call of trs.h with the same name; an absent argument is C's NULL.
module trs_solvers
  use trs_c
  use trs_operators
  use trs_statuses
  use trs_types
  implicit none
  private
  public :: trs_solver, trs_task, trs_monitor, trs_log, trs_sum, trs_minimize

  abstract interface
    !> Sees each iteration; true ends the solve with TRS_STOPPED.
    logical function trs_monitor(progress)
      import
      type(trs_progress), intent(in) :: progress
    end function
    subroutine trs_log(line)
      character(*), intent(in) :: line
    end subroutine
    !> Replaces each value by its sum over all ranks.
    subroutine trs_sum(values, code)
      import
      real(c_double), intent(inout) :: values(:)
      integer, intent(inout) :: code
    end subroutine
  end interface

  !> A request of reverse communication, valid until the solve is resumed. input and output are those
  !> of products(1); there are more only with the option block_requests. For TRS_TASK_SUM, replace
  !> each entry of output by its sum over all ranks.
  type, extends(trs_product) :: trs_task
    integer :: kind = TRS_TASK_NONE, role = TRS_ROLE_NONE
    type(trs_product), allocatable :: products(:)
  end type

  !> What C's callbacks look up, at an address that stays put when the solver is copied.
  type :: callbacks
    !> The A of least squares takes the place of H, since each objective replaces the other.
    type(trs_operator) :: operators(TRS_ROLE_HESSIAN:TRS_ROLE_PRECONDITIONER)
    !> The C handle of a B that is not stored. C keeps what it has learned of B only if it gets this handle again.
    type(c_ptr) :: constraint_handle = c_null_ptr
    procedure(trs_monitor), pointer, nopass :: monitor => null()
    procedure(trs_log), pointer, nopass :: log => null()
    procedure(trs_sum), pointer, nopass :: sum => null()
  end type

  !> A handle: a copy refers to the same solver, which is freed once.
  type :: trs_solver
    private
    type(c_ptr) :: handle = c_null_ptr
    integer(c_int64_t) :: n = 0
    type(callbacks), pointer :: kept => null()
  contains
    procedure, private :: init32, init64, set_real, set_integer32, set_integer64, set_switch, set_string
    procedure, private :: distribute32, distribute64, equalities_csr32, equalities_csr64
    generic :: init => init32, init64
    generic :: set_option => set_real, set_integer32, set_integer64, set_switch, set_string
    generic :: set_distribution => distribute32, distribute64
    generic :: set_equalities_csr => equalities_csr32, equalities_csr64
    procedure :: free, set_objective, set_least_squares, set_norm, set_general, set_halfspace, set_equalities
    procedure :: set_preconditioner, set_start, set_monitor, set_log, get_gradient, get_equality_multipliers
    procedure :: get_minimizers, result => get_result, task => get_task
    ! BEGIN GENERATED: bindings
    procedure :: solve
    procedure :: solve_local
    procedure :: check_curvature
    procedure :: set_gradient
    procedure :: set_misfit
    procedure :: set_ball
    procedure :: set_sphere
    procedure :: set_regularization
    procedure :: begin
    procedure :: begin_local
    procedure :: begin_check_curvature
    procedure :: resume
    procedure :: fail
    procedure :: cancel
    ! END GENERATED
  end type

contains

  !> The common case in one call: the global minimiser over ||x|| <= radius, with default options.
  recursive integer function trs_minimize(h, g, radius, x, result) result(status)
    type(trs_operator), intent(in) :: h
    real(c_double), intent(in) :: g(:), radius
    real(c_double), intent(inout) :: x(:)
    type(trs_result), intent(out), optional :: result
    type(trs_solver) :: solver
    status = solver%init(size(g, kind=c_int64_t))
    if (status == TRS_OK) status = solver%set_objective(h, g)
    if (status == TRS_OK) status = solver%set_ball(radius)
    if (status == TRS_OK) status = solver%solve(x)
    if (present(result)) then
      result = solver%result()
      result%status = int(status, c_int32_t)
    end if
    call solver%free()
  end function

  !> A solver for n unknowns, in place of any that this one was.
  integer function init64(self, n) result(status)
    class(trs_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: n
    type(c_ptr) :: handle
    status = c_solver_new(n, handle)
    if (status /= TRS_OK) return
    call self%free()
    allocate (self%kept)
    self%handle = handle
    self%n = n
  end function

  integer function init32(self, n) result(status)
    class(trs_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: n
    status = self%init(int(n, c_int64_t))
  end function

  !> Harmless on a solver that is already free. Not for a solver's own callbacks.
  subroutine free(self)
    class(trs_solver), intent(inout) :: self
    call c_solver_free(self%handle)
    if (associated(self%kept)) then
      call c_operator_free(self%kept%constraint_handle)
      deallocate (self%kept)
    end if
    self%handle = c_null_ptr
    self%n = 0
  end subroutine

  !> Checks that the solver exists, and the length of a vector if there is one.
  integer function ready(self, name, vector) result(status)
    type(trs_solver), intent(in) :: self
    character(*), intent(in), optional :: name
    real(c_double), intent(in), optional :: vector(:)
    status = TRS_OK
    if (.not. associated(self%kept)) status = refuse('the solver does not exist: call its init first')
    if (present(vector)) call require_size(name, size(vector, kind=c_int64_t), self%n, status)
  end function

  !> Null only for an absent vector: a rank that owns no entries still gives one.
  type(c_ptr) function address(self, vector)
    type(trs_solver), intent(in) :: self
    real(c_double), intent(in), optional, target :: vector(*)
    address = c_null_ptr
    if (.not. present(vector)) return
    address = c_loc(self%kept)
    if (self%n > 0) address = c_loc(vector)
  end function

  integer function set_objective(self, h, g) result(status)
    class(trs_solver), intent(in) :: self
    type(trs_operator), intent(in) :: h
    real(c_double), intent(in) :: g(:)
    type(c_ptr) :: handle
    status = ready(self, 'g', g)
    if (status /= TRS_OK) return
    call borrow_handle(h, self%n, self%kept%operators(TRS_ROLE_HESSIAN), handle, status)
    if (status == TRS_OK) status = c_set_objective(self%handle, handle, g)
    call return_handle(h, self%kept%operators(TRS_ROLE_HESSIAN), handle, status)
  end function

  !> Replaces the objective by ||Ax - b||**2 / 2. A stored a must have a row for each entry of b.
  integer function set_least_squares(self, a, b) result(status)
    class(trs_solver), intent(in) :: self
    type(trs_operator), intent(in) :: a
    real(c_double), intent(in) :: b(:)
    type(c_ptr) :: handle
    status = ready(self)
    if (status /= TRS_OK) return
    call borrow_rectangular_handle(a, size(b, kind=c_int64_t), self%n, self%kept%operators(TRS_ROLE_HESSIAN), handle, &
                                   status)
    if (status == TRS_OK) status = c_set_least_squares(self%handle, handle, b)
    call return_handle(a, self%kept%operators(TRS_ROLE_HESSIAN), handle, status)
  end function

  integer function set_norm(self, m, m_inverse) result(status)
    class(trs_solver), intent(in) :: self
    type(trs_operator), intent(in), optional :: m, m_inverse
    type(c_ptr) :: handle, inverse_handle
    status = ready(self)
    if (status /= TRS_OK) return
    call borrow_handle(m, self%n, self%kept%operators(TRS_ROLE_NORM), handle, status)
    call borrow_handle(m_inverse, self%n, self%kept%operators(TRS_ROLE_NORM_INVERSE), inverse_handle, status)
    if (status == TRS_OK) status = c_set_norm(self%handle, handle, inverse_handle)
    call return_handle(m, self%kept%operators(TRS_ROLE_NORM), handle, status)
    call return_handle(m_inverse, self%kept%operators(TRS_ROLE_NORM_INVERSE), inverse_handle, status)
  end function

  !> lower <= x'Bx/2 + b'x <= upper; an absent bound is infinite. With the same b_matrix as before,
  !> what was learned is kept, unless the data behind a callback has changed.
  integer function set_general(self, b_matrix, b, lower, upper) result(status)
    use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_negative_inf, ieee_positive_inf
    class(trs_solver), intent(in) :: self
    type(trs_operator), intent(in) :: b_matrix
    real(c_double), intent(in), optional, target, contiguous :: b(:)
    real(c_double), intent(in), optional :: lower, upper
    real(c_double) :: bounds(2)
    type(c_ptr) :: handle
    bounds = ieee_value(1.0_c_double, [ieee_negative_inf, ieee_positive_inf])
    if (present(lower)) bounds(1) = lower
    if (present(upper)) bounds(2) = upper
    status = ready(self, 'b', b)
    if (status /= TRS_OK) return
    if (is_same_procedure(b_matrix, self%kept%operators(TRS_ROLE_CONSTRAINT))) then
      status = c_set_general(self%handle, self%kept%constraint_handle, address(self, b), bounds(1), bounds(2))
      if (status == TRS_OK) self%kept%operators(TRS_ROLE_CONSTRAINT) = b_matrix
      return
    end if
    call borrow_handle(b_matrix, self%n, self%kept%operators(TRS_ROLE_CONSTRAINT), handle, status)
    if (status == TRS_OK) status = c_set_general(self%handle, handle, address(self, b), bounds(1), bounds(2))
    call return_handle(b_matrix, self%kept%operators(TRS_ROLE_CONSTRAINT), handle, status, self%kept%constraint_handle)
  end function

  !> normal'x <= offset; with no arguments, removes it.
  integer function set_halfspace(self, normal, offset) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in), optional, target, contiguous :: normal(:)
    real(c_double), intent(in), optional :: offset
    status = ready(self, 'normal', normal)
    if (status /= TRS_OK) return
    if (present(normal) .neqv. present(offset)) then
      status = refuse('give both normal and offset, or neither')
    else if (present(normal)) then
      status = c_set_halfspace(self%handle, address(self, normal), offset)
    else
      status = c_set_halfspace(self%handle, c_null_ptr, 0.0_c_double)
    end if
  end function

  !> matmul(a, x) = c; with no arguments, removes them.
  integer function set_equalities(self, a, c) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in), optional :: a(:, :), c(:)
    real(c_double), allocatable :: rows(:, :)
    status = ready(self)
    if (status /= TRS_OK) return
    if (present(a) .neqv. present(c)) then
      status = refuse('give both a and c, or neither')
    else if (present(a)) then
      call require_size('a row of a', size(a, 2, c_int64_t), self%n, status)
      call require_size('c', size(c, kind=c_int64_t), size(a, 1, c_int64_t), status)
      if (status == TRS_OK) call allocate_matrix(rows, self%n, size(c, kind=c_int64_t), status)
      if (status /= TRS_OK) return
      rows(:, :) = transpose(a)
      status = c_set_equalities(self%handle, size(c, kind=c_int64_t), rows, c)
    else
      status = c_set_equalities(self%handle, 0_c_int64_t, [real(c_double) ::], [real(c_double) ::])
    end if
  end function

  !> A x = c, for a sparse A. Row i has the columns and values from row_start(i) to row_start(i + 1) - 1,
  !> in any order, and duplicates add up. set_equalities() removes them.
  integer function equalities_csr32(self, row_start, columns, values, c) result(status)
    class(trs_solver), intent(in) :: self
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:), c(:)
    integer(c_int64_t) :: count
    count = size(c, kind=c_int64_t)
    status = ready(self)
    call require_size('row_start', size(row_start, kind=c_int64_t), count + 1, status)
    if (status == TRS_OK) &
      status = check_rows(int(row_start([1_c_int64_t, count + 1]), c_int64_t), size(columns, kind=c_int64_t), values)
    if (status == TRS_OK) &
      status = c_set_equalities_csr32(self%handle, count, row_start, columns, values, int(TRS_ONE_BASED, c_int32_t), c)
  end function

  integer function equalities_csr64(self, row_start, columns, values, c) result(status)
    class(trs_solver), intent(in) :: self
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:), c(:)
    integer(c_int64_t) :: count
    count = size(c, kind=c_int64_t)
    status = ready(self)
    call require_size('row_start', size(row_start, kind=c_int64_t), count + 1, status)
    if (status == TRS_OK) &
      status = check_rows(row_start([1_c_int64_t, count + 1]), size(columns, kind=c_int64_t), values)
    if (status == TRS_OK) &
      status = c_set_equalities_csr(self%handle, count, row_start, columns, values, int(TRS_ONE_BASED, c_int32_t), c)
  end function

  integer function set_preconditioner(self, preconditioner) result(status)
    class(trs_solver), intent(in) :: self
    type(trs_operator), intent(in), optional :: preconditioner
    type(c_ptr) :: handle
    status = ready(self)
    if (status /= TRS_OK) return
    call borrow_handle(preconditioner, self%n, self%kept%operators(TRS_ROLE_PRECONDITIONER), handle, status)
    if (status == TRS_OK) status = c_set_preconditioner(self%handle, handle)
    call return_handle(preconditioner, self%kept%operators(TRS_ROLE_PRECONDITIONER), handle, status)
  end function

  integer function set_start(self, start) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in), optional, target, contiguous :: start(:)
    status = ready(self, 'start', start)
    if (status == TRS_OK) status = c_set_start(self%handle, address(self, start))
  end function

  integer function set_real(self, option, value) result(status)
    class(trs_solver), intent(in) :: self
    character(*), intent(in) :: option
    real(c_double), intent(in) :: value
    status = ready(self)
    if (status == TRS_OK) status = c_set_real(self%handle, trim(option)//c_null_char, value)
  end function

  integer function set_integer64(self, option, value) result(status)
    class(trs_solver), intent(in) :: self
    character(*), intent(in) :: option
    integer(c_int64_t), intent(in) :: value
    status = ready(self)
    if (status == TRS_OK) status = c_set_integer(self%handle, trim(option)//c_null_char, value)
  end function

  integer function set_integer32(self, option, value) result(status)
    class(trs_solver), intent(in) :: self
    character(*), intent(in) :: option
    integer(c_int32_t), intent(in) :: value
    status = self%set_option(option, int(value, c_int64_t))
  end function

  integer function set_switch(self, option, value) result(status)
    class(trs_solver), intent(in) :: self
    character(*), intent(in) :: option
    logical, intent(in) :: value
    status = self%set_option(option, merge(1, 0, value))
  end function

  integer function set_string(self, option, value) result(status)
    class(trs_solver), intent(in) :: self
    character(*), intent(in) :: option, value
    status = ready(self)
    if (status == TRS_OK) status = c_set_string(self%handle, trim(option)//c_null_char, trim(value)//c_null_char)
  end function

  integer function set_monitor(self, monitor) result(status)
    class(trs_solver), intent(in) :: self
    procedure(trs_monitor), optional :: monitor
    status = ready(self)
    if (status /= TRS_OK) return
    status = c_set_monitor(self%handle, merge(c_funloc(enter_monitor), c_null_funptr, present(monitor)), &
                           c_loc(self%kept))
    if (status == TRS_OK .and. present(monitor)) self%kept%monitor => monitor
  end function

  integer function set_log(self, log) result(status)
    class(trs_solver), intent(in) :: self
    procedure(trs_log), optional :: log
    status = ready(self)
    if (status /= TRS_OK) return
    status = c_set_log(self%handle, merge(c_funloc(enter_log), c_null_funptr, present(log)), c_loc(self%kept))
    if (status == TRS_OK .and. present(log)) self%kept%log => log
  end function

  !> Makes every vector this rank's slice of one with global_size entries, of which offset come before
  !> it. Without sum, each sum is a task of reverse communication.
  integer function distribute64(self, offset, global_size, sum) result(status)
    class(trs_solver), intent(in) :: self
    integer(c_int64_t), intent(in) :: offset, global_size
    procedure(trs_sum), optional :: sum
    type(c_funptr) :: entry
    status = ready(self)
    if (status /= TRS_OK) return
    entry = merge(c_funloc(enter_sum), c_null_funptr, present(sum))
    status = c_set_distribution(self%handle, offset, global_size, entry, c_loc(self%kept))
    if (status == TRS_OK .and. present(sum)) self%kept%sum => sum
  end function

  integer function distribute32(self, offset, global_size, sum) result(status)
    class(trs_solver), intent(in) :: self
    integer(c_int32_t), intent(in) :: offset, global_size
    procedure(trs_sum), optional :: sum
    status = distribute64(self, int(offset, c_int64_t), int(global_size, c_int64_t), sum)
  end function

  ! BEGIN GENERATED: procedures
  recursive integer function solve(self, x) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: x(:)
    status = ready(self, 'x', x)
    if (status == TRS_OK) status = c_solve(self%handle, x)
  end function

  recursive integer function solve_local(self, x) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: x(:)
    status = ready(self, 'x', x)
    if (status == TRS_OK) status = c_solve_local(self%handle, x)
  end function

  recursive integer function check_curvature(self, tolerance, direction) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in) :: tolerance
    real(c_double), intent(inout) :: direction(:)
    status = ready(self, 'direction', direction)
    if (status == TRS_OK) status = c_check_curvature(self%handle, tolerance, direction)
  end function

  recursive integer function set_gradient(self, g) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in) :: g(:)
    status = ready(self, 'g', g)
    if (status == TRS_OK) status = c_set_gradient(self%handle, g)
  end function

  recursive integer function set_misfit(self, level) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in) :: level
    status = ready(self)
    if (status == TRS_OK) status = c_set_misfit(self%handle, level)
  end function

  recursive integer function set_ball(self, radius) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in) :: radius
    status = ready(self)
    if (status == TRS_OK) status = c_set_ball(self%handle, radius)
  end function

  recursive integer function set_sphere(self, radius) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in) :: radius
    status = ready(self)
    if (status == TRS_OK) status = c_set_sphere(self%handle, radius)
  end function

  recursive integer function set_regularization(self, weight, power) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in) :: weight
    real(c_double), intent(in) :: power
    status = ready(self)
    if (status == TRS_OK) status = c_set_regularization(self%handle, weight, power)
  end function

  recursive integer function begin(self, x) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: x(:)
    status = ready(self, 'x', x)
    if (status == TRS_OK) status = c_begin(self%handle, x)
  end function

  recursive integer function begin_local(self, x) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: x(:)
    status = ready(self, 'x', x)
    if (status == TRS_OK) status = c_begin_local(self%handle, x)
  end function

  recursive integer function begin_check_curvature(self, tolerance, direction) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(in) :: tolerance
    real(c_double), intent(inout) :: direction(:)
    status = ready(self, 'direction', direction)
    if (status == TRS_OK) status = c_begin_check_curvature(self%handle, tolerance, direction)
  end function

  recursive integer function resume(self, x) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: x(:)
    status = ready(self, 'x', x)
    if (status == TRS_OK) status = c_resume(self%handle, x)
  end function

  recursive integer function fail(self, code, x) result(status)
    class(trs_solver), intent(in) :: self
    integer, intent(in) :: code
    real(c_double), intent(inout) :: x(:)
    status = ready(self, 'x', x)
    if (status == TRS_OK) status = c_fail(self%handle, int(code, c_int32_t), x)
  end function

  recursive integer function cancel(self) result(status)
    class(trs_solver), intent(in) :: self
    status = ready(self)
    if (status == TRS_OK) status = c_cancel(self%handle)
  end function
  ! END GENERATED

  type(trs_task) function get_task(self) result(task)
    class(trs_solver), intent(in) :: self
    type(c_task), pointer :: wanted
    type(c_ptr), pointer, contiguous :: inputs(:), outputs(:)
    if (.not. associated(self%kept)) return
    call c_f_pointer(c_get_task(self%handle), wanted)
    allocate (task%products(wanted%count))
    if (wanted%kind == TRS_TASK_NONE) return
    call c_f_pointer(wanted%inputs, inputs, [wanted%count])
    call c_f_pointer(wanted%outputs, outputs, [wanted%count])
    call view_products(wanted%length, wanted%output_length, inputs, outputs, task%products)
    task%trs_product = task%products(1)
    task%kind = wanted%kind
    task%role = wanted%role
  end function

  !> Of the last solve; its status is TRS_ERROR_ARGUMENT if there was none.
  type(trs_result) function get_result(self) result(last)
    class(trs_solver), intent(in) :: self
    type(trs_result), pointer :: owned
    if (associated(self%kept)) then
      call c_f_pointer(c_get_result(self%handle), owned)
      last = owned
    else
      last = transfer(repeat(c_null_char, c_sizeof(last)), last)
      last%status = TRS_ERROR_ARGUMENT
    end if
  end function

  !> Hx + g, or A'(Ax - b), at the last solve's point; that solve needs the option details.
  integer function get_gradient(self, gradient) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: gradient(:)
    status = ready(self, 'gradient', gradient)
    if (status == TRS_OK) status = c_get_gradient(self%handle, gradient)
  end function

  integer function get_equality_multipliers(self, multipliers) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: multipliers(:)
    status = ready(self)
    if (status == TRS_OK) &
      status = c_get_equality_multipliers(self%handle, size(multipliers, kind=c_int64_t), multipliers)
  end function

  !> The last solve's global minimisers; that solve needs the option analyze. Each is least_norm plus a
  !> combination of the columns of directions that meets the constraint as x does. There are as many
  !> columns as the result's null_directions, and if that is 0, directions may be absent.
  integer function get_minimizers(self, least_norm, directions) result(status)
    class(trs_solver), intent(in) :: self
    real(c_double), intent(inout) :: least_norm(:)
    real(c_double), intent(inout), optional :: directions(:, :)
    real(c_double) :: none(0)
    status = ready(self, 'least_norm', least_norm)
    if (present(directions)) then
      call require_size('a column of directions', size(directions, 1, c_int64_t), self%n, status)
      if (status == TRS_OK) &
        status = c_get_minimizers(self%handle, least_norm, size(directions, 2, c_int64_t), directions)
    else if (status == TRS_OK) then
      status = c_get_minimizers(self%handle, least_norm, 0_c_int64_t, none)
    end if
  end function

  recursive integer(c_int) function enter_monitor(context, progress) bind(c, name='')
    type(c_ptr), value :: context
    type(trs_progress), intent(in) :: progress
    type(callbacks), pointer :: kept
    call c_f_pointer(context, kept)
    enter_monitor = merge(1_c_int, 0_c_int, kept%monitor(progress))
  end function

  recursive subroutine enter_log(context, line) bind(c, name='')
    type(c_ptr), value :: context, line
    type(callbacks), pointer :: kept
    character(:), allocatable :: text
    call c_f_pointer(context, kept)
    call read_string(line, text)
    call kept%log(text)
  end subroutine

  recursive integer(c_int) function enter_sum(context, count, values) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: count
    real(c_double), intent(inout) :: values(count)
    type(callbacks), pointer :: kept
    integer :: code
    call c_f_pointer(context, kept)
    code = 0
    call kept%sum(values, code)
    enter_sum = int(code, c_int)
  end function
end module trs_solvers

!> Dense problems over a ball, in one call from the caller's arrays. triangle is as for an operator's dense.
module trs_dense_problems
  use trs_c
  use trs_operators, only: flags
  use trs_statuses
  use trs_types
  implicit none
  private
  public :: trs_minimize_dense, trs_minimize_batch

contains

  !> The global minimiser over ||x|| <= radius, with default options. The outputs are written only with a point.
  recursive integer function trs_minimize_dense(h, g, radius, x, triangle, multiplier, objective) result(status)
    real(c_double), intent(in) :: h(:, :), g(:), radius
    real(c_double), intent(inout) :: x(:)
    integer, intent(in), optional :: triangle
    real(c_double), intent(inout), optional, target :: multiplier, objective
    integer(c_int64_t) :: n
    type(c_ptr) :: multiplier_at, objective_at
    n = size(h, 1, c_int64_t)
    status = TRS_OK
    call require_size('a row of h', size(h, 2, c_int64_t), n, status)
    call require_size('g', size(g, kind=c_int64_t), n, status)
    call require_size('x', size(x, kind=c_int64_t), n, status)
    if (status /= TRS_OK) return
    multiplier_at = c_null_ptr
    objective_at = c_null_ptr
    if (present(multiplier)) multiplier_at = c_loc(multiplier)
    if (present(objective)) objective_at = c_loc(objective)
    status = c_minimize_dense(n, h, n, flags(triangle), g, radius, x, multiplier_at, objective_at)
  end function

  !> The same for each h(:, :, k), g(:, k) and radii(k). A problem with no point gets its own status, leaves its other
  !> outputs as they were, and spoils no other. The result is the first of the statuses that is not TRS_OK, if any is.
  recursive integer function trs_minimize_batch(h, g, radii, x, triangle, multipliers, objectives, statuses) &
    result(status)
    real(c_double), intent(in) :: h(:, :, :), g(:, :), radii(:)
    real(c_double), intent(inout) :: x(:, :)
    integer, intent(in), optional :: triangle
    real(c_double), intent(inout), optional :: multipliers(:), objectives(:)
    integer, intent(inout), optional :: statuses(:)
    ! Copies of the optional arrays, which may have gaps. To have gfortran pack an absent one reads undefined memory.
    real(c_double), allocatable, target :: numbers(:, :)
    integer(c_int32_t), allocatable, target :: codes(:)
    integer(c_int64_t) :: n, count
    n = size(h, 1, c_int64_t)
    count = size(h, 3, c_int64_t)
    status = TRS_OK
    call require_size('a row of h', size(h, 2, c_int64_t), n, status)
    call require_size('a column of g', size(g, 1, c_int64_t), n, status)
    call require_size('a row of g', size(g, 2, c_int64_t), count, status)
    call require_size('radii', size(radii, kind=c_int64_t), count, status)
    call require_size('a column of x', size(x, 1, c_int64_t), n, status)
    call require_size('a row of x', size(x, 2, c_int64_t), count, status)
    if (present(multipliers)) call require_size('multipliers', size(multipliers, kind=c_int64_t), count, status)
    if (present(objectives)) call require_size('objectives', size(objectives, kind=c_int64_t), count, status)
    if (present(statuses)) call require_size('statuses', size(statuses, kind=c_int64_t), count, status)
    if (status /= TRS_OK) return

    ! An empty array has no address, so these have at least one entry.
    allocate (numbers(max(count, 1_c_int64_t), 2), codes(max(count, 1_c_int64_t)), stat=status)
    if (status /= 0) then
      status = refuse_for_memory()
      return
    end if
    if (present(multipliers)) numbers(:count, 1) = multipliers
    if (present(objectives)) numbers(:count, 2) = objectives
    if (present(statuses)) codes(:count) = int(statuses, c_int32_t)
    status = c_minimize_batch(n, count, h, flags(triangle), g, radii, x, c_loc(numbers(1, 1)), c_loc(numbers(1, 2)), &
                              c_loc(codes))
    if (present(multipliers)) multipliers = numbers(:count, 1)
    if (present(objectives)) objectives = numbers(:count, 2)
    if (present(statuses)) statuses = codes(:count)
  end function
end module trs_dense_problems

!> The module that programs use.
module trs
  use trs_types
  use trs_statuses, only: trs_check, trs_has_point, trs_last_error, trs_status_name, trs_kind_name, trs_method_name, &
    trs_version
  use trs_operators, only: trs_operator, trs_map, trs_rectangular_map, trs_product, trs_apply, trs_apply_block, &
    trs_callback, trs_block_callback, trs_rectangular_callback, trs_external, trs_border_eigenvalues
  use trs_solvers
  use trs_dense_problems
  implicit none
end module trs
