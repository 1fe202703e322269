! Prints the status of a solve of its own with GLTR, and of one inside TRU.
program caller
  use GALAHAD_GLTR_double
  use GALAHAD_TRU_double
  implicit none
  type(GLTR_full_data_type) :: data
  type(GLTR_control_type) :: control
  type(GLTR_inform_type) :: inform
  double precision :: x(1), r(1), vector(1)
  integer :: status

  call GLTR_initialize(data, control, inform)
  r = 1
  status = 1
  do while (status > 0)
    call GLTR_solve_problem(data, status, 1, 0.5d0, x, r, vector)
  end do
  if (abs(x(1) + 0.5d0) > 1d-12) error stop 'the point is wrong'
  print '(i0, 1x, i0)', status, TRU_solve()
end program
