program tests
  use interface_tests
  use problem_tests
  use outer_loop_tests
  use least_squares_tests
  use dense_tests
  use problems, only: checks, failures
  implicit none
  call run_interface_tests()
  call run_problem_tests()
  call run_outer_loop_tests()
  call run_least_squares_tests()
  call run_dense_tests()
  print '(a,i0,a,i0,a)', 'Fortran: ', checks - failures, ' of ', checks, ' checks passed'
  if (failures > 0) error stop 1
end program tests
