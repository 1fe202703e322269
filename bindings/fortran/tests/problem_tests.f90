!> Each method and class of problem, reached through the module.
module problem_tests
  use, intrinsic :: iso_fortran_env, only: int64
  use problems
  implicit none
  private
  public :: run_problem_tests

  !> The last report that had a t.
  type(trs_progress) :: last_trial

contains

  subroutine run_problem_tests()
    call options_and_norms()
    call methods()
    call regularization()
    call general_constraint()
    call linear_constraints()
    call sparse_equalities()
    call new_bounds()
    call parametric()
    call analysis()
    call local_minimizer()
    call border_eigenvalues()
  end subroutine

  subroutine options_and_norms()
    type(trs_solver) :: solver
    type(trs_operator) :: m
    type(trs_result) :: result
    real(dp) :: x(n), gradient_at_x(n)
    character(16) :: padded = 'lanczos'
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_option('method', padded))
    call trs_check(solver%set_option('max_products', 5))
    call expect(solver%solve(x) == TRS_LIMIT, 'a limit')
    result = solver%result()
    call expect(result%products <= 5 .and. result%interruption == TRS_INTERRUPTION_PRODUCTS, 'which limit')
    call trs_check(solver%set_option('max_products', 0_int64))
    call trs_check(solver%set_option('tolerance', 1e-12_dp))
    call trs_check(solver%set_option('details', .true.))
    call trs_check(solver%solve(x))
    call trs_check(solver%get_gradient(gradient_at_x))
    result = solver%result()
    call expect(norm2(gradient_at_x - times_h(x) - gradient()) < 1e-10_dp, 'the gradient at x')
    call expect(result%residual <= 1e-12_dp .and. result%curvature_lowest >= lowest_eigenvalue, 'details')

    call trs_check(solver%set_option('method', 'auto'))
    call trs_check(solver%set_sphere(radius))
    call trs_check(m%diagonal(spread(4.0_dp, 1, n)))
    call trs_check(solver%set_norm(m))
    call m%free()
    call expect_solved(solver, 'a stored M', weight=4.0_dp)
    call trs_check(solver%set_norm(trs_callback(apply_quarter)))
    call expect_solved(solver, 'M by products', weight=0.25_dp)
    call trs_check(solver%set_norm())
    call expect_solved(solver, 'the norm removed')
    call solver%free()
  end subroutine

  subroutine methods()
    type(trs_solver) :: solver
    type(trs_operator) :: h
    type(trs_result) :: result
    integer :: i
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_option('method', 'bordered'))
    call trs_check(solver%set_preconditioner(trs_callback(apply_quarter)))
    call trs_check(solver%set_start(-gradient()))
    call expect_solved(solver, 'bordered')
    result = solver%result()
    call expect(result%method == TRS_METHOD_BORDERED .and. result%preconditioner_products > 0, 'the preconditioner')
    call trs_check(solver%set_preconditioner())
    call trs_check(solver%set_start())
    call trs_check(solver%set_objective(trs_callback(apply_h), gradient()))
    call expect_solved(solver, 'bordered without hints')
    result = solver%result()
    call expect(result%preconditioner_products == 0, 'the preconditioner is removed')

    call trs_check(h%coo(n, [(i, i=1, n), (i, i=2, n)], [(i, i=1, n), (i, i=1, n - 1)], &
                         [(1.0_dp, i=1, n), (-1.0_dp, i=2, n)], TRS_LOWER))
    call trs_check(solver%set_objective(h, gradient()))
    call trs_check(solver%set_option('method', 'direct'))
    call expect_solved(solver, 'direct')
    result = solver%result()
    call expect(trs_method_name(result%method) == 'direct', 'the method''s name')
    call expect(result%factorizations > 0, 'factorisations')
    call h%free()
    call solver%free()
  end subroutine

  subroutine regularization()
    type(trs_solver) :: solver
    type(trs_result) :: result
    real(dp) :: x(n)
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_regularization(weight=0.5_dp, power=3.0_dp))
    call expect(solver%solve(x) == TRS_OK, 'cubic regularisation')
    result = solver%result()
    call expect(near(result%multiplier, norm2(x) / 2) .and. result%multiplier >= -lowest_eigenvalue, 'its multiplier')
    call expect(norm2(times_h(x) + result%multiplier * x + gradient()) < 1e-7_dp * norm2(gradient()), 'its residual')
    call expect(near(result%objective, dot_product(x, gradient() + times_h(x) / 2) + norm2(x)**3 / 6), 'its objective')
    call expect_error(solver%set_regularization(0.0_dp, 3.0_dp), TRS_ERROR_ARGUMENT, 'weight')
    call trs_check(solver%set_regularization(0.5_dp, 2.0_dp))
    call expect(solver%solve(x) == TRS_UNBOUNDED, 'too little weight at the power 2')
    call trs_check(solver%set_ball(radius))
    call expect_solved(solver, 'the ball again')
    call solver%free()
  end subroutine

  subroutine general_constraint()
    type(trs_solver) :: solver
    type(trs_result) :: result
    real(dp) :: x(n), b(2, n)
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_general(trs_callback(apply_quarter), upper=radius**2 / 2))
    call expect_solved(solver, 'the ball as a general constraint', weight=0.25_dp)

    b(1, :) = 0.01_dp
    b(2, :) = 7
    call trs_check(solver%set_general(trs_callback(apply_quarter), b(1, :), lower=1.0_dp, upper=2.0_dp))
    call expect(solver%solve(x) == TRS_OK, 'a general constraint with b')
    result = solver%result()
    call expect(near(dot_product(x, x / 8 + b(1, :)), 2.0_dp) .and. result%multiplier / 4 >= -lowest_eigenvalue, 'at upper')
    call expect(norm2(times_h(x) + gradient() + result%multiplier * (x / 4 + b(1, :))) < 1e-6_dp, 'stationary with b')

    call trs_check(solver%set_general(trs_callback(apply_quarter), upper=-1.0_dp))
    call expect(solver%solve(x) == TRS_INFEASIBLE, 'an infeasible constraint')
    call solver%free()
  end subroutine

  subroutine linear_constraints()
    type(trs_solver) :: solver
    type(trs_result) :: result
    real(dp) :: x(n), a(2, n), y(2)
    integer :: i
    a(1, :) = 1
    a(2, :) = [(real(i, dp) / n, i=1, n)]
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_halfspace(a(1, :), -20.0_dp))
    call expect(solver%solve(x) == TRS_OK, 'a half-space')
    result = solver%result()
    call expect(near(sum(x), -20.0_dp) .and. result%halfspace_multiplier > 0 .and. result%strong_duality == 1, 'active')
    call expect(norm2(times_h(x) + gradient() + result%multiplier * x + result%halfspace_multiplier) < 1e-6_dp, &
                'stationary with a half-space')
    call trs_check(solver%set_halfspace())

    call trs_check(solver%set_equalities(a, [1.0_dp, 2.0_dp]))
    call expect(solver%solve(x) == TRS_OK, 'equalities')
    call trs_check(solver%get_equality_multipliers(y))
    result = solver%result()
    call expect(all(near(matmul(a, x), [1.0_dp, 2.0_dp])), 'the equalities hold')
    call expect(norm2(times_h(x) + gradient() + result%multiplier * x + matmul(y, a)) < 1e-6_dp, 'stationary with them')
    call trs_check(solver%set_equalities())
    call expect_solved(solver, 'the linear constraints removed')
    call solver%free()
  end subroutine

  subroutine sparse_equalities()
    integer, parameter :: row_start(3) = [1, 3, 5], columns(4) = [1, 6, n, 6]
    real(dp), parameter :: values(4) = [1, 2, 1, -1], c(2) = [1, 0]
    type(trs_solver) :: solver
    call expect_error(solver%set_equalities_csr(row_start, columns, values, c), TRS_ERROR_ARGUMENT, 'init')
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_equalities_csr(row_start, columns, values, c))
    call expect_two_rows('32-bit sparse equalities', 1.0_dp)
    call trs_check(solver%set_equalities())
    call trs_check(solver%set_equalities_csr(int(row_start, int64), int(columns, int64), values, c))
    call expect_two_rows('64-bit sparse equalities', 1.0_dp)

    call expect_error(solver%set_equalities_csr(row_start, columns, values, c(:1)), TRS_ERROR_ARGUMENT, &
                      'row_start has 3')
    call expect_error(solver%set_equalities_csr(row_start - 1, columns, values, c), TRS_ERROR_ARGUMENT, 'count from 1')
    call expect_error(solver%set_equalities_csr(row_start, columns(:3), values, c), TRS_ERROR_ARGUMENT, 'columns has 3')
    call expect_error(solver%set_equalities_csr(row_start, columns, values(:3), c), TRS_ERROR_ARGUMENT, 'values has 3')
    call expect_error(solver%set_equalities_csr(row_start, columns + 1, values, c), TRS_ERROR_ARGUMENT, 'columns[2]')
    call expect_error(solver%set_equalities_csr([integer(int64) ::], [1_int64], values, c), TRS_ERROR_ARGUMENT, &
                      'row_start has 0')
    call expect_error(solver%set_equalities_csr(int(row_start, int64), [1_int64], values, c), TRS_ERROR_ARGUMENT, &
                      'columns has 1')
    call trs_check(solver%set_general(trs_callback(apply_quarter), upper=radius**2 / 8))
    call expect_two_rows('equalities with a general constraint', 0.25_dp)

    call trs_check(solver%set_ball(radius))
    call trs_check(solver%set_equalities_csr([1], columns(:0), values(:0), c(:0)))
    call expect_solved(solver, 'no sparse rows')
    call solver%free()
  contains
    !> The quadratic constraint's matrix is weight * I.
    subroutine expect_two_rows(what, weight)
      character(*), intent(in) :: what
      real(dp), intent(in) :: weight
      type(trs_result) :: result
      real(dp) :: x(n), y(2), a(2, n), shift
      a = 0
      a(1, columns(1:2)) = values(1:2)
      a(2, columns(3:4)) = values(3:4)
      call expect(solver%solve(x) == TRS_OK, what)
      call trs_check(solver%get_equality_multipliers(y))
      result = solver%result()
      shift = weight * result%multiplier
      call expect(norm2(matmul(a, x) - c) < 1e-12_dp .and. near(norm2(x), radius), what//': feasible')
      call expect(norm2(times_h(x) + gradient() + shift * x + matmul(y, a)) < 1e-6_dp, what//': stationary')
      call expect(shift >= -lowest_eigenvalue, what//': semidefinite')
    end subroutine
  end subroutine

  !> The same B keeps the work of the last solve, in each form. Another B, or new data behind a callback, does not.
  subroutine new_bounds()
    type(trs_solver) :: solver
    type(trs_operator) :: stored
    type(multiple_of_identity), target :: map, other
    call trs_check(stored%diagonal(spread(0.25_dp, 1, n)))
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_option('method', 'bordered'))
    call expect_reuse(trs_callback(apply_quarter), 'a procedure')
    call expect_reuse(stored, 'a stored matrix')
    call expect_reuse(trs_external(), 'an external operator')
    call expect_reuse(trs_callback(map), 'a map')

    map%factor = 4
    call trs_check(solver%set_general(trs_callback(map), upper=radius**2 / 2))
    call expect_solved(solver, 'new data behind the same map', weight=4.0_dp)
    call expect_error(solver%set_general(trs_callback(other), lower=1.0_dp, upper=0.0_dp), TRS_ERROR_ARGUMENT, 'lower')
    call trs_check(solver%set_general(trs_callback(map), upper=radius**2 / 2))
    call expect_solved(solver, 'the same map after a refused one', weight=4.0_dp)
    call trs_check(solver%set_general(trs_callback(other), upper=radius**2 / 2))
    call expect_solved(solver, 'another map', weight=0.25_dp)
    call stored%free()
    call solver%free()
  contains
    subroutine expect_reuse(b_matrix, what)
      type(trs_operator), intent(in) :: b_matrix
      character(*), intent(in) :: what
      type(trs_result) :: cold, warm
      type(trs_task) :: task
      real(dp) :: x(n)
      integer :: round, status
      do round = 1, 2
        cold = solver%result()
        call trs_check(solver%set_general(b_matrix, upper=merge(1.001_dp, 1.0_dp, round == 1) * radius**2 / 2))
        status = solver%begin(x)
        do while (status == TRS_REQUEST)
          task = solver%task()
          task%output = task%input / 4
          status = solver%resume(x)
        end do
      end do
      warm = solver%result()
      call expect_optimal(status, x, warm, 'new bounds for '//what, weight=0.25_dp)
      call expect(4 * warm%products < 3 * cold%products, 'new bounds for '//what//' are cheap')
    end subroutine
  end subroutine

  logical function note_trial(progress) result(halt)
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
    type(trs_progress), intent(in) :: progress
    if (.not. ieee_is_nan(progress%t)) last_trial = progress
    halt = .false.
  end function

  subroutine parametric()
    type(trs_solver) :: solver
    type(trs_result) :: result
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_option('method', 'parametric'))
    call trs_check(solver%set_monitor(note_trial))
    call expect_solved(solver, 'parametric')
    result = solver%result()
    call expect(result%method == TRS_METHOD_PARAMETRIC, 'the parametric method')
    call expect(abs(last_trial%t - result%t) < 1e-4_dp .and. abs(last_trial%k - 2 * result%objective) < 1e-6_dp, &
                't and k')
    call solver%free()
  end subroutine

  !> The minimisers of -x1^2 - x2^2 + x3^2/2 + 3 x3 over the ball of radius 2 form the circle on which x3 = -1.
  subroutine analysis()
    type(trs_solver) :: solver
    type(trs_operator) :: h
    type(trs_result) :: result
    real(dp) :: x(3), least_norm(3), room(4, 3)
    call trs_check(h%diagonal([-2.0_dp, -2.0_dp, 1.0_dp]))
    call trs_check(solver%init(3))
    call trs_check(solver%set_objective(h, [0.0_dp, 0.0_dp, 3.0_dp]))
    call trs_check(solver%set_ball(2.0_dp))
    call trs_check(solver%solve(x))
    least_norm = 7
    room = 7
    call expect_error(solver%get_minimizers(least_norm), TRS_ERROR_ARGUMENT, 'analyze')
    call trs_check(solver%set_option('analyze', .true.))
    call trs_check(solver%solve(x))
    result = solver%result()
    call expect(result%problem_case == TRS_CASE_HARD_2 .and. near(result%definite_lower, 2.0_dp), 'hard case 2')
    call expect(result%null_directions == 2 .and. result%has_all_minimizers == 1, 'two null directions')

    call expect_error(solver%get_minimizers(least_norm), TRS_ERROR_ARGUMENT, 'found 2')
    call expect_error(solver%get_minimizers(least_norm, room(:3, :)), TRS_ERROR_ARGUMENT, 'count is 3')
    call expect_error(solver%get_minimizers(least_norm, room(:, :2)), TRS_ERROR_ARGUMENT, 'directions has 4')
    call expect_error(solver%get_minimizers(least_norm(:2), room(:3, :2)), TRS_ERROR_ARGUMENT, 'least_norm has 2')
    call expect(identical([least_norm, room], spread(7.0_dp, 1, 15)), 'a refusal writes nothing')

    ! The directions go to a section that is not contiguous.
    call trs_check(solver%get_minimizers(least_norm, room(:3, :2)))
    call expect(norm2(least_norm - [0, 0, -1]) < 1e-8_dp, 'the least-norm part')
    call expect(norm2(matmul(transpose(room(:2, :2)), room(:2, :2)) - reshape([1, 0, 0, 1], [2, 2])) < 1e-8_dp .and. &
                norm2(room(3, :2)) < 1e-8_dp, 'the directions span the plane of the circle')
    call expect(identical([room(4, :), room(:, 3)], spread(7.0_dp, 1, 7)), 'nothing else is written')

    call trs_check(solver%set_ball(0.5_dp))
    call trs_check(solver%solve(x))
    call trs_check(solver%get_minimizers(least_norm))
    result = solver%result()
    call expect(result%problem_case == TRS_CASE_HARD_1 .and. identical(least_norm, x) .and. near(x(3), -0.5_dp), &
                'a unique minimiser')
    call h%free()
    call solver%free()
  end subroutine

  !> -x1^2 + x2^2/2 + x1/2 over the unit disc is least at (-1, 0), and has a local minimiser at (1, 0).
  subroutine local_minimizer()
    type(trs_solver) :: solver
    type(trs_task) :: task
    type(trs_result) :: result
    type(trs_operator) :: h
    real(dp), parameter :: diagonal(2) = [-2, 1]
    real(dp) :: x(2)
    integer :: status
    call trs_check(solver%init(2_int64))
    call trs_check(solver%set_objective(trs_external(), [0.5_dp, 0.0_dp]))
    call trs_check(solver%set_ball(1.0_dp))
    status = solver%begin_local(x)
    do while (status == TRS_REQUEST)
      task = solver%task()
      task%output = diagonal * task%input
      status = solver%resume(x)
    end do
    result = solver%result()
    call expect(status == TRS_OK .and. result%kind == TRS_LOCAL .and. norm2(x - [1, 0]) < 1e-8_dp, 'the local minimiser')
    call trs_check(h%diagonal(diagonal))
    call trs_check(solver%set_objective(h, [5.0_dp, 0.0_dp]))
    call expect(solver%solve_local(x) == TRS_NO_LOCAL_MINIMIZER, 'no local minimiser')
    call h%free()
    call solver%free()
  end subroutine

  !> Example 4.1 of Stern and Wolkowicz (1995).
  subroutine border_eigenvalues()
    real(dp), parameter :: u(2) = [1, 1], v(2) = [1, -1]
    type(trs_operator) :: b
    complex(dp) :: eigenvalues(3)
    real(dp) :: thresholds(2), critical_points(2)
    call trs_check(b%diagonal([1.0_dp, 2.0_dp]))
    call trs_check(trs_border_eigenvalues(b, u, v, -3.0_dp, eigenvalues, thresholds, critical_points))
    call expect(all(abs(eigenvalues - [-3.0489_dp, 1.3569_dp, 1.6920_dp]) < 1e-4_dp), 'real border eigenvalues')
    call expect(all(abs(critical_points - [1.5310_dp, 2.8832_dp]) < 1e-4_dp), 'the critical points')
    call expect(all(abs(thresholds - [-2.4844_dp, 3.4844_dp]) < 1e-4_dp), 'the thresholds')
    call trs_check(trs_border_eigenvalues(b, u, v, 0.0_dp, eigenvalues))
    call expect(count(abs(aimag(eigenvalues)) > 0) == 2, 'a complex pair')
    call expect(all(abs(eigenvalues - 1 / (eigenvalues - 1) + 1 / (eigenvalues - 2)) < 1e-10_dp), 'the secular equation')
    call expect_error(trs_border_eigenvalues(b, u, v, 0.0_dp, eigenvalues(:2)), TRS_ERROR_ARGUMENT, 'eigenvalues has 2')
    call b%free()
  end subroutine
end module problem_tests
