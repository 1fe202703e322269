!> Each method and class of problem, reached through the module.
module problem_tests
  use, intrinsic :: iso_fortran_env, only: int64
  use problems
  implicit none
  private
  public :: run_problem_tests

contains

  subroutine run_problem_tests()
    call options_and_norms()
    call methods()
    call general_constraint()
    call linear_constraints()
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
