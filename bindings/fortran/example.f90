! An indefinite problem, solved by reverse communication and then again in a smaller ball.
!   gfortran trs.f90 example.f90 -ltrs
program example
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use trs
  implicit none
  integer, parameter :: n = 1000
  real(dp), parameter :: radii(2) = [10.0_dp, 2.5_dp]
  real(dp) :: g(n), x(n)
  type(trs_solver) :: solver
  type(trs_task) :: task
  type(trs_result) :: result
  integer :: i, status

  g = [(sin(real(i, dp)**2), i=1, n)]
  call trs_check(solver%init(n))
  call trs_check(solver%set_objective(trs_external(), g))
  call trs_check(solver%set_option('tolerance', 1.0e-10_dp))

  do i = 1, size(radii)
    call trs_check(solver%set_ball(radii(i)))
    status = solver%begin(x)
    do while (status == TRS_REQUEST)
      task = solver%task()
      task%output = hessian_times(task%input)
      status = solver%resume(x)
    end do
    call trs_check(status)

    result = solver%result()
    print '(a,f5.1,a,f12.6,a,i0,2a)', 'radius', radii(i), ': objective', result%objective, ' after ', &
      result%products, ' products, ', trs_status_name(status)
    if (status /= TRS_OK) error stop 'the solve fell short'
    if (norm2(hessian_times(x) + result%multiplier * x + g) > 1.0e-9_dp * norm2(g)) error stop 'x is not stationary'
    if (abs(norm2(x) - radii(i)) > 1.0e-12_dp * radii(i)) error stop 'x is not on the boundary'
  end do
  call solver%free()

contains

  !> H is tridiagonal, with 1 on the diagonal and -1 beside it.
  pure function hessian_times(v) result(product)
    real(dp), intent(in) :: v(:)
    real(dp) :: product(size(v))
    product = v - eoshift(v, 1) - eoshift(v, -1)
  end function
end program example
