!> The tests' problem, its callbacks, and the checks.
!> H is tridiagonal with 1 on the diagonal and -1 beside it, so its spectrum is known.
module problems
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use trs
  implicit none

  integer, parameter :: n = 200
  real(dp), parameter :: radius = 3, lowest_eigenvalue = 1 - 2 * cos(acos(-1.0_dp) / (n + 1))
  integer :: checks = 0, failures = 0

  !> factor * H, which fails with the code 7 at call number failing_call.
  type, extends(trs_map) :: counted_map
    real(dp) :: factor = 1
    integer :: calls = 0, failing_call = -1
  contains
    procedure :: apply => apply_counted
  end type

  type, extends(trs_map) :: multiple_of_identity
    real(dp) :: factor = 0.25_dp
  contains
    procedure :: apply => apply_multiple
  end type

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    checks = checks + 1
    if (holds) return
    failures = failures + 1
    write (error_unit, '(4a)') 'FAILED: ', what, '; the last error was: ', trs_last_error()
  end subroutine

  subroutine expect_error(status, expected, words)
    integer, intent(in) :: status, expected
    character(*), intent(in) :: words
    call expect(status == expected, 'the status of the error about '//words)
    call expect(index(trs_last_error(), words) > 0, 'an error that mentions '//words)
  end subroutine

  !> Recomputes the conditions for a global minimiser on the boundary, for factor * H and the norm
  !> whose matrix is weight * I.
  subroutine expect_optimal(status, x, result, what, factor, weight)
    integer, intent(in) :: status
    real(dp), intent(in) :: x(:)
    type(trs_result), intent(in) :: result
    character(*), intent(in) :: what
    real(dp), intent(in), optional :: factor, weight
    real(dp) :: h, m
    h = 1
    m = 1
    if (present(factor)) h = factor
    if (present(weight)) m = weight
    call expect(status == TRS_OK .and. result%status == TRS_OK .and. result%certified == 1, what//': certified')
    call expect(norm2(h * times_h(x) + result%multiplier * m * x + gradient()) < 1e-7_dp * norm2(gradient()), &
                what//': stationary')
    call expect(near(sqrt(m) * norm2(x), radius), what//': on the boundary')
    call expect(result%multiplier * m + h * lowest_eigenvalue >= 0, what//': semidefinite')
    call expect(near(result%objective, dot_product(x, gradient() + h * times_h(x) / 2)), what//': objective')
  end subroutine

  elemental logical function near(a, b)
    real(dp), intent(in) :: a, b
    near = abs(a - b) <= 1e-9_dp * max(abs(a), abs(b))
  end function

  logical function identical(a, b)
    real(dp), intent(in) :: a(:), b(:)
    identical = all(abs(a - b) <= 0)
  end function

  pure function gradient() result(g)
    real(dp) :: g(n)
    integer :: i
    g = [(sin(real(i, dp)**2), i=1, n)]
  end function

  pure function times_h(x) result(y)
    real(dp), intent(in) :: x(:)
    real(dp) :: y(size(x))
    y = x - eoshift(x, 1) - eoshift(x, -1)
  end function

  subroutine apply_h(x, y, code)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    if (size(x) /= n .or. size(y) /= n) code = 1
    y = times_h(x)
  end subroutine

  subroutine apply_quarter(x, y, code)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    y = x / 4
    code = 0
  end subroutine

  subroutine apply_counted(self, x, y, code)
    class(counted_map), intent(inout) :: self
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    self%calls = self%calls + 1
    if (self%calls == self%failing_call) code = 7
    y = self%factor * times_h(x)
  end subroutine

  subroutine apply_multiple(self, x, y, code)
    class(multiple_of_identity), intent(inout) :: self
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    y = self%factor * x
    code = 0
  end subroutine

  !> The problem over the ball, with h for its H.
  subroutine set_up(solver, h)
    type(trs_solver), intent(inout) :: solver
    type(trs_operator), intent(in) :: h
    call trs_check(solver%init(n))
    call trs_check(solver%set_objective(h, gradient()))
    call trs_check(solver%set_ball(radius))
  end subroutine

  subroutine expect_solved(solver, what, factor, weight)
    type(trs_solver), intent(in) :: solver
    character(*), intent(in) :: what
    real(dp), intent(in), optional :: factor, weight
    real(dp) :: x(n)
    integer :: status
    x = 0
    status = solver%solve(x)
    call expect_optimal(status, x, solver%result(), what, factor, weight)
  end subroutine
end module problems
