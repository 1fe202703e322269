!> Least squares, with A in each form. A has the entries 2, -1 and 1 on three diagonals, and more rows than columns.
module least_squares_tests
  use, intrinsic :: iso_fortran_env, only: int64
  use problems
  implicit none
  private
  public :: run_least_squares_tests

  integer, parameter :: columns = 20, rows = columns + 7, offsets(3) = [0, 1, 7]
  real(dp), parameter :: bands(3) = [2, -1, 1], small_radius = 0.5_dp

  !> A', at its call number failing_call, fails with the code 7.
  type, extends(trs_rectangular_map) :: counted_matrix
    integer :: calls = 0, transposed_calls = 0, failing_call = -1
  contains
    procedure :: apply => apply_counted_matrix, apply_transpose => apply_counted_transpose
  end type

contains

  subroutine run_least_squares_tests()
    call callbacks()
    call stored_matrices()
    call reverse_communication()
    call regularization_and_misfit()
    call refusals()
  end subroutine

  pure function matrix() result(a)
    real(dp) :: a(rows, columns)
    integer :: j
    a = 0
    do j = 1, columns
      a(j + offsets, j) = bands
    end do
  end function

  pure function measured() result(b)
    real(dp) :: b(rows)
    integer :: i
    b = [(sin(real(i, dp)**2), i=1, rows)]
  end function

  subroutine apply_a(x, y, code)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    if (size(x) /= columns .or. size(y) /= rows) code = 1
    y = matmul(matrix(), x)
  end subroutine

  subroutine apply_a_transpose(x, y, code)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    if (size(x) /= rows .or. size(y) /= columns) code = 1
    y = matmul(x, matrix())
  end subroutine

  subroutine apply_counted_matrix(self, x, y, code)
    class(counted_matrix), intent(inout) :: self
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    self%calls = self%calls + 1
    call apply_a(x, y, code)
  end subroutine

  subroutine apply_counted_transpose(self, x, y, code)
    class(counted_matrix), intent(inout) :: self
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    self%transposed_calls = self%transposed_calls + 1
    if (self%transposed_calls == self%failing_call) code = 7
    call apply_a_transpose(x, y, code)
  end subroutine

  subroutine set_up_fit(solver, a)
    type(trs_solver), intent(inout) :: solver
    type(trs_operator), intent(in) :: a
    call trs_check(solver%init(columns))
    call trs_check(solver%set_option('tolerance', 1e-12_dp))
    call trs_check(solver%set_least_squares(a, measured()))
    call trs_check(solver%set_ball(small_radius))
  end subroutine

  !> Solves, and recomputes the misfit and the stationarity of x for factor * A.
  subroutine expect_stationary(solver, factor, what, x)
    type(trs_solver), intent(in) :: solver
    real(dp), intent(in) :: factor
    character(*), intent(in) :: what
    real(dp), intent(out) :: x(columns)
    type(trs_result) :: result
    real(dp) :: a(rows, columns), residual(rows)
    a = factor * matrix()
    x = 0
    call expect(solver%solve(x) == TRS_OK, what//': solved')
    result = solver%result()
    residual = matmul(a, x) - measured()
    call expect(result%certified == 1 .and. result%multiplier > 0, what//': certified')
    call expect(near(result%misfit, norm2(residual)), what//': misfit')
    call expect(norm2(matmul(residual, a) + result%multiplier * x) < 1e-4_dp, what//': stationary')
  end subroutine

  subroutine expect_fitted(a, factor, what)
    type(trs_operator), intent(in) :: a
    real(dp), intent(in) :: factor
    character(*), intent(in) :: what
    type(trs_solver) :: solver
    real(dp) :: x(columns)
    call set_up_fit(solver, a)
    call expect_stationary(solver, factor, what, x)
    call expect(near(norm2(x), small_radius), what//': on the boundary')
    call solver%free()
  end subroutine

  subroutine callbacks()
    type(counted_matrix), target :: map
    type(trs_solver) :: solver
    type(trs_result) :: result
    real(dp) :: x(columns)
    call expect_fitted(trs_rectangular_callback(apply_a, apply_a_transpose), 1.0_dp, 'two procedures')
    call set_up_fit(solver, trs_rectangular_callback(map))
    call expect_stationary(solver, 1.0_dp, 'a rectangular map', x)
    result = solver%result()
    call expect(result%products == map%calls .and. result%transpose_products == map%transposed_calls, 'both counts')
    map%failing_call = map%transposed_calls + 2
    call set_up_fit(solver, trs_rectangular_callback(map))
    call expect_error(solver%solve(x), TRS_ERROR_CALLBACK, '7')

    call trs_check(solver%set_objective(trs_callback(apply_quarter), spread(-1.0_dp, 1, columns)))
    call expect(solver%solve(x) == TRS_OK, 'a quadratic after least squares')
    call expect(all(near(x, small_radius / sqrt(real(columns, dp)))), 'its minimiser')
    call solver%free()
  end subroutine

  subroutine stored_matrices()
    type(trs_operator) :: a, doubled
    real(dp) :: dense(rows, columns)
    real(dp), allocatable :: values(:)
    integer, allocatable :: starts(:), positions(:)
    integer :: i, j
    dense = matrix()
    call trs_check(a%rectangular_dense(dense))
    call trs_check(a%with_values(2 * dense, doubled))
    call expect_fitted(a, 1.0_dp, 'a dense A')
    call expect_fitted(doubled, 2.0_dp, 'new dense values')
    call trs_check(doubled%with_values(reshape(3 * dense, [rows * columns])))
    call expect_fitted(doubled, 3.0_dp, 'new dense values in a list')
    call expect_error(a%with_values(transpose(dense)), TRS_ERROR_ARGUMENT, 'a column of values has 20 entries, but 27')

    allocate (starts, source=[(1 + count(abs(dense(:i, :)) > 0), i=0, rows)])
    allocate (positions, source=[(pack([(j, j=1, columns)], abs(dense(i, :)) > 0), i=1, rows)])
    allocate (values, source=pack(transpose(dense), abs(transpose(dense)) > 0))
    call trs_check(a%rectangular_csr(rows, columns, starts, positions, values))
    call expect_fitted(a, 1.0_dp, 'compressed rows')
    call trs_check(a%with_values(2 * values))
    call expect_fitted(a, 2.0_dp, 'new sparse values')
    call trs_check(a%rectangular_csr(int(rows, int64), int(columns, int64), [(1_int64 + 3 * j, j=0, columns)], &
                                     [(int(j + offsets, int64), j=1, columns)], [(bands, j=1, columns)], .true.))
    call expect_fitted(a, 1.0_dp, 'compressed columns')

    call expect_error(a%rectangular_csr(rows, columns, starts, positions, values, transposed=.true.), &
                      TRS_ERROR_ARGUMENT, 'row_start has 28 entries, but 21')
    call expect_error(a%rectangular_csr(rows, columns, starts, positions, values(2:)), TRS_ERROR_ARGUMENT, 'values has')
    call expect_error(a%rectangular_csr(-1, columns, starts(:0), positions, values), TRS_ERROR_ARGUMENT, 'at least 0')
    call expect_error(a%rectangular_csr(rows, columns - 1, starts, positions, values), TRS_ERROR_ARGUMENT, 'columns[')
    call expect_fitted(a, 1.0_dp, 'the matrix after refusals')
    call a%free()
    call doubled%free()
  end subroutine

  subroutine reverse_communication()
    type(trs_solver) :: solver
    type(trs_task) :: task
    real(dp) :: x(columns), expected(columns)
    integer :: status, code
    call set_up_fit(solver, trs_rectangular_callback(apply_a, apply_a_transpose))
    call expect_stationary(solver, 1.0_dp, 'by callbacks', expected)
    call set_up_fit(solver, trs_external())
    code = 0
    x = 0
    status = solver%begin(x)
    do while (status == TRS_REQUEST)
      task = solver%task()
      if (task%role == TRS_ROLE_MATRIX) call apply_a(task%input, task%output, code)
      if (task%role == TRS_ROLE_TRANSPOSE) call apply_a_transpose(task%input, task%output, code)
      status = solver%resume(x)
    end do
    call expect(status == TRS_OK .and. code == 0 .and. identical(x, expected), 'the same bits by requests')
    call solver%free()
  end subroutine

  subroutine regularization_and_misfit()
    type(trs_solver) :: solver
    type(trs_result) :: result
    real(dp) :: x(columns), level
    call set_up_fit(solver, trs_rectangular_callback(apply_a, apply_a_transpose))
    call trs_check(solver%set_regularization(2.0_dp, 3.0_dp))
    call expect_stationary(solver, 1.0_dp, 'regularised least squares', x)
    result = solver%result()
    call expect(near(result%multiplier, 2 * norm2(x)), 'the multiplier of the regularisation')
    level = 0.9_dp * norm2(measured())
    call trs_check(solver%set_misfit(level))
    call expect_stationary(solver, 1.0_dp, 'a bound on the misfit', x)
    result = solver%result()
    call expect(near(result%misfit, level) .and. near(result%objective, norm2(x)), 'the least norm at that level')
    call trs_check(solver%set_misfit(1e-3_dp))
    call expect(solver%solve(x) == TRS_INFEASIBLE, 'a level out of reach')
    call expect_error(solver%set_misfit(-1.0_dp), TRS_ERROR_ARGUMENT, 'level')
    call solver%free()
  end subroutine

  subroutine refusals()
    type(trs_solver) :: solver
    type(trs_operator) :: a, by_procedures
    real(dp) :: b(rows), x(columns)
    b = measured()
    by_procedures = trs_rectangular_callback(apply_a, apply_a_transpose)
    call expect_error(solver%set_least_squares(by_procedures, b), TRS_ERROR_ARGUMENT, 'init')
    call set_up_fit(solver, by_procedures)
    call expect_error(solver%set_least_squares(a, b), TRS_ERROR_ARGUMENT, 'rectangular_dense')
    call expect_error(solver%set_least_squares(trs_callback(apply_a), b), TRS_ERROR_ARGUMENT, 'rectangular_callback')
    call expect_error(solver%set_norm(by_procedures), TRS_ERROR_ARGUMENT, 'rectangular')
    call trs_check(a%rectangular_dense(matrix()))
    call expect_error(solver%set_least_squares(a, b(2:)), TRS_ERROR_ARGUMENT, 'b has 26 entries, but 27')
    call expect_error(solver%set_objective(a, b(:columns)), TRS_ERROR_ARGUMENT, 'rectangular')
    call trs_check(a%rectangular_dense(transpose(matrix())))
    call expect_error(solver%set_least_squares(a, b(:columns)), TRS_ERROR_ARGUMENT, '27')
    call expect_stationary(solver, 1.0_dp, 'the problem after refusals', x)
    call a%free()
    call solver%free()
  end subroutine
end module least_squares_tests
