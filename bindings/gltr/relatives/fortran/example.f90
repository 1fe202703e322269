! GLRT's loop in Fortran: minimise g'x + x'Hx/2 + weight/3 ||x||^3, then again with twice the weight.
program example
  use GALAHAD_GLRT_double
  implicit none
  integer, parameter :: wp = kind(1.0d0), n = 3
  real(wp), parameter :: diagonal(n) = [-1, 2, 3], g(n) = [1, 1, 1]
  real(wp) :: x(n), r(n), vector(n), weight
  type(GLRT_data_type) :: data
  type(GLRT_control_type) :: control
  type(GLRT_inform_type) :: inform
  integer :: pass

  call GLRT_initialize(data, control, inform)
  do pass = 1, 2
    weight = pass
    inform%status = merge(1, 6, pass == 1)
    r = g
    do
      call GLRT_solve(n, 3.0_wp, weight, x, r, vector, data, control, inform)
      select case (inform%status)
      case (3)
        vector = diagonal * vector
      case (4)
        r = g
      case default
        exit
      end select
    end do
    print '(a, i0, a, f9.6)', 'status ', inform%status, ', objective ', inform%obj_regularized
    if (inform%status /= 0 .or. norm2((diagonal + weight * norm2(x)) * x + g) > 1e-7_wp) error stop 'not stationary'
  end do
  call GLRT_terminate(data, control, inform)
end program
