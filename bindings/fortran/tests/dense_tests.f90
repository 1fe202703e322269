!> trs_minimize_dense and trs_minimize_batch.
module dense_tests
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_positive_inf, ieee_quiet_nan
  use problems
  implicit none
  private
  public :: run_dense_tests

  integer, parameter :: order = 3, count = 11
  real(dp), parameter :: mark = -7.25_dp, tolerance = 1e-7_dp

contains

  subroutine run_dense_tests()
    call each_size()
    call triangles_and_sections()
    call one_problem_with_no_point()
    call batches()
    call bad_problems()
    call refused_batches()
  end subroutine

  pure function hessian(m, k) result(h)
    integer, intent(in) :: m, k
    real(dp) :: h(m, m)
    integer :: i, j
    h = reshape([((cos(real(i * j + k, dp)), i=1, m), j=1, m)], [m, m])
  end function

  pure function slope(m, k) result(g)
    integer, intent(in) :: m, k
    real(dp) :: g(m)
    integer :: i
    g = [(sin(real(i * i + k, dp)), i=1, m)]
  end function

  subroutine pose_batch(h, g, radii)
    real(dp), intent(out) :: h(order, order, count), g(order, count), radii(count)
    integer :: k
    do k = 1, count
      h(:, :, k) = hessian(order, k)
      g(:, k) = slope(order, k)
      radii(k) = k
    end do
  end subroutine

  !> Whether every pivot of h + shift I is positive.
  pure logical function is_definite(h, shift)
    real(dp), intent(in) :: h(:, :), shift
    real(dp) :: a(size(h, 1), size(h, 1))
    integer :: j, k
    a = h
    is_definite = .false.
    do k = 1, size(a, 1)
      if (a(k, k) + shift <= 0) return
      do j = k + 1, size(a, 1)
        a(j:, j) = a(j:, j) - a(j:, k) * a(j, k) / (a(k, k) + shift)
      end do
    end do
    is_definite = .true.
  end function

  !> Recomputes the conditions for a global minimiser of problem k, whose radius is k.
  subroutine expect_minimizer(status, k, x, multiplier, objective, what)
    integer, intent(in) :: status, k
    real(dp), intent(in) :: x(:), multiplier, objective
    character(*), intent(in) :: what
    real(dp) :: h(size(x), size(x)), g(size(x))
    h = hessian(size(x), k)
    g = slope(size(x), k)
    call expect(status == TRS_OK, what//': solved')
    call expect(norm2(matmul(h, x) + multiplier * x + g) <= tolerance * k, what//': stationary')
    call expect(merge(near(norm2(x), real(k, dp)), norm2(x) <= k, multiplier > 0), what//': complementary')
    call expect(multiplier >= 0 .and. is_definite(h, multiplier + tolerance), what//': semidefinite')
    call expect(near(objective, dot_product(x, g + matmul(h, x) / 2)), what//': objective')
  end subroutine

  subroutine each_size()
    integer, parameter :: sizes(5) = [0, 1, 3, 24, 25]
    real(dp) :: x(25), y(25), multiplier, objective
    integer :: i, m, status
    do i = 1, size(sizes)
      m = sizes(i)
      status = trs_minimize_dense(hessian(m, 2), slope(m, 2), 2.0_dp, x(:m), multiplier=multiplier, objective=objective)
      call expect_minimizer(status, 2, x(:m), multiplier, objective, 'a dense problem')
      status = trs_minimize_dense(hessian(m, 2), slope(m, 2), 2.0_dp, y(:m))
      call expect(status == TRS_OK .and. identical(x(:m), y(:m)), 'a dense problem with no optional argument')
    end do
  end subroutine

  subroutine triangles_and_sections()
    real(dp) :: h(order, order), larger(5, 5), x(2 * order), multiplier, objective, nan
    integer :: status
    nan = ieee_value(nan, ieee_quiet_nan)
    h = hessian(order, 1)
    larger = nan
    larger(2:4, 2:4) = h
    larger(2, 3:4) = nan
    x = mark
    status = trs_minimize_dense(larger(2:4, 2:4), slope(order, 1), 1.0_dp, x(::2), TRS_LOWER, multiplier, objective)
    call expect_minimizer(status, 1, x(::2), multiplier, objective, 'the lower triangle of a section')
    call expect(identical(x(2::2), [mark, mark, mark]), 'the gaps in x')
    larger = transpose(larger)
    status = trs_minimize_dense(larger(2:4, 2:4), slope(order, 1), 1.0_dp, x(:order), TRS_UPPER, multiplier, objective)
    call expect_minimizer(status, 1, x(:order), multiplier, objective, 'the upper triangle')
    h(1, 2) = 2 * h(1, 2)
    h(2, 1) = 0
    status = trs_minimize_dense(h, slope(order, 1), 1.0_dp, x(4:), TRS_SYMMETRIZE, multiplier, objective)
    call expect_minimizer(status, 1, x(4:), multiplier, objective, 'a matrix to be symmetrised')
    call expect_error(trs_minimize_dense(h, slope(order, 1), 1.0_dp, x(4:)), TRS_ERROR_NOT_SYMMETRIC, 'symmetric')
  end subroutine

  subroutine one_problem_with_no_point()
    real(dp) :: h(order, order), g(order), x(order), multiplier
    integer :: status
    h = -1
    g = 1
    x = mark
    multiplier = mark
    call expect_error(trs_minimize_dense(h(:, :2), g, 1.0_dp, x), TRS_ERROR_ARGUMENT, 'a row of h has 2')
    call expect_error(trs_minimize_dense(h, g(:2), 1.0_dp, x), TRS_ERROR_ARGUMENT, 'g has 2')
    call expect_error(trs_minimize_dense(h, g, 1.0_dp, x(:2)), TRS_ERROR_ARGUMENT, 'x has 2')
    call expect_error(trs_minimize_dense(h, g, -1.0_dp, x, multiplier=multiplier), TRS_ERROR_ARGUMENT, 'radius')
    status = trs_minimize_dense(h, g, ieee_value(mark, ieee_positive_inf), x, multiplier=multiplier)
    call expect(status == TRS_UNBOUNDED, 'an unbounded dense problem')
    call expect(identical([x, multiplier], [mark, mark, mark, mark]), 'the outputs without a point')
  end subroutine

  subroutine batches()
    real(dp) :: h(order, order, count), g(order, count), radii(count), x(order, count), y(order + 1, count)
    real(dp) :: numbers(2, count)
    integer :: statuses(2 * count), k, status
    call pose_batch(h, g, radii)
    statuses = 99
    status = trs_minimize_batch(h, g, radii, x, multipliers=numbers(1, :), objectives=numbers(2, :), &
                                statuses=statuses(::2))
    call expect(status == TRS_OK .and. all(statuses(2::2) == 99), 'a batch whose outputs have gaps')
    do k = 1, count
      call expect_minimizer(statuses(2 * k - 1), k, x(:, k), numbers(1, k), numbers(2, k), 'a problem of a batch')
    end do

    h(1, 2:, :) = ieee_value(mark, ieee_quiet_nan)
    status = trs_minimize_batch(h, g, radii, y(:order, :), TRS_LOWER)
    call expect(status == TRS_OK .and. all(abs(y(:order, :) - x) < tolerance), 'a batch of lower triangles')
    status = trs_minimize_batch(h(:, :, :0), g(:, :0), radii(:0), x(:, :0), statuses=statuses(:0))
    call expect(status == TRS_OK, 'an empty batch')
    status = trs_minimize_batch(h(:0, :0, :), g(:0, :), radii, x(:0, :), objectives=numbers(2, :))
    call expect(status == TRS_OK .and. all(abs(numbers(2, :)) <= 0), 'a batch with no unknowns')
  end subroutine

  subroutine bad_problems()
    real(dp) :: h(order, order, count), g(order, count), radii(count), x(order, count), numbers(count, 2)
    integer :: statuses(count), expected(count), k
    call pose_batch(h, g, radii)
    g(1, 3) = ieee_value(mark, ieee_quiet_nan)
    h(1, 2, 5) = 9
    h(1, 1, 8) = -1
    radii([8, 11]) = [ieee_value(mark, ieee_positive_inf), -1.0_dp]
    expected = TRS_OK
    expected([3, 5, 8, 11]) = [TRS_ERROR_NOT_FINITE, TRS_ERROR_NOT_SYMMETRIC, TRS_UNBOUNDED, TRS_ERROR_ARGUMENT]
    x = mark
    numbers = mark
    call expect_error(trs_minimize_batch(h, g, radii, x, multipliers=numbers(:, 1), objectives=numbers(:, 2), &
                                         statuses=statuses), TRS_ERROR_NOT_FINITE, 'problem 2: ')
    call expect(all(statuses == expected), 'the statuses of bad problems')
    do k = 1, count
      if (trs_has_point(statuses(k))) then
        call expect_minimizer(statuses(k), k, x(:, k), numbers(k, 1), numbers(k, 2), 'beside a bad problem')
      else
        call expect(all(abs([x(:, k), numbers(k, :)] - mark) <= 0), 'the outputs of a bad problem')
      end if
    end do
  end subroutine

  subroutine refused_batches()
    real(dp) :: h(order, order, count), g(order, count), radii(count), x(order, count), short(2)
    integer :: statuses(count)
    call pose_batch(h, g, radii)
    x = mark
    statuses = 99
    call expect_refused(trs_minimize_batch(h(:, :2, :), g, radii, x), 'a row of h has 2')
    call expect_refused(trs_minimize_batch(h, g(:2, :), radii, x), 'a column of g has 2')
    call expect_refused(trs_minimize_batch(h, g(:, :2), radii, x), 'a row of g has 2')
    call expect_refused(trs_minimize_batch(h, g, radii(:2), x), 'radii has 2')
    call expect_refused(trs_minimize_batch(h, g, radii, x(:2, :)), 'a column of x has 2')
    call expect_refused(trs_minimize_batch(h, g, radii, x(:, :2)), 'a row of x has 2')
    call expect_refused(trs_minimize_batch(h, g, radii, x, multipliers=short), 'multipliers has 2')
    call expect_refused(trs_minimize_batch(h, g, radii, x, objectives=short), 'objectives has 2')
    call expect_refused(trs_minimize_batch(h, g, radii, x, statuses=statuses(:2)), 'statuses has 2')
    call expect_refused(trs_minimize_batch(h, g, radii, x, TRS_LOWER + TRS_UPPER, statuses=statuses), 'flags')
    call expect(all(abs(x - mark) <= 0) .and. all(statuses == 99), 'the outputs of a refused batch')
  end subroutine

  subroutine expect_refused(status, words)
    integer, intent(in) :: status
    character(*), intent(in) :: words
    call expect_error(status, TRS_ERROR_ARGUMENT, words)
  end subroutine
end module dense_tests
