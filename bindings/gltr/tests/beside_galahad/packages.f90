! The stand-in's packages on top of a module GALAHAD_GLTR_double, its own or ours.
module GALAHAD_TRU_double
  use GALAHAD_GLTR_double
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: TRU_solve, c_interface

contains

  ! Returns the status of a subproblem.
  integer function TRU_solve()
    type(GLTR_full_data_type) :: data
    type(GLTR_control_type) :: control
    type(GLTR_inform_type) :: inform
    real(c_double) :: x(1), r(1), vector(1)
    integer(c_int32_t) :: status
    call GLTR_initialize(data, control, inform)
    r = 1
    status = 1
    do while (status > 0)
      call GLTR_solve_problem(data, status, 1, 1.0_c_double, x, r, vector)
    end do
    TRU_solve = status
  end function

  ! As in GALAHAD, C's gltr_solve_problem calls the module's, which therefore must not call it back.
  subroutine c_interface(handle, status, n, radius, x, r, vector) bind(c, name='gltr_solve_problem')
    type(c_ptr), intent(in) :: handle
    integer(c_int32_t), intent(inout) :: status
    integer(c_int32_t), value :: n
    real(c_double), value :: radius
    real(c_double), intent(inout) :: x(n), r(n), vector(n)
    type(GLTR_full_data_type), pointer :: data
    call c_f_pointer(handle, data)
    call GLTR_solve_problem(data, status, n, radius, x, r, vector)
  end subroutine

end module
