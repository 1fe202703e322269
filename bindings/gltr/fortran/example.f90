! GLTR's loop in Fortran: minimise g'x + x'Hx/2 in the norm of M = 4 I, then again with half the radius.
program example
  use GALAHAD_GLTR_double
  implicit none
  integer, parameter :: wp = kind(1.0d0), n = 3
  real(wp), parameter :: diagonal(n) = [-1, 2, 3], g(n) = [1, 1, 1]
  real(wp) :: x(n), r(n), vector(n), f, radius
  type(GLTR_data_type) :: data
  type(GLTR_control_type) :: control
  type(GLTR_inform_type) :: inform
  integer :: pass

  call GLTR_initialize(data, control, inform)
  control%unitm = .false.
  do pass = 1, 2
    radius = 2.0_wp / pass
    inform%status = merge(1, 4, pass == 1)
    r = g
    do
      call GLTR_solve(n, radius, f, x, r, vector, data, control, inform)
      select case (inform%status)
      case (2)
        vector = vector / 4
      case (3)
        vector = diagonal * vector
      case (5)
        r = g
      case default
        exit
      end select
    end do
    print '(a, i0, 2(a, f9.6))', 'status ', inform%status, ', objective ', f, ', multiplier ', inform%multiplier
    if (inform%status /= 0 .or. norm2((diagonal + 4 * inform%multiplier) * x + g) > 1e-7_wp) error stop 'not stationary'
    if (abs(2 * norm2(x) - radius) > 1e-10_wp) error stop 'not on the boundary'
  end do
  call GLTR_terminate(data, control, inform)
end program
