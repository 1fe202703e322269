! The stand-in's own Fortran GLTR, with GALAHAD's names for its symbols. It ends every solve with status -99.
module GALAHAD_GLTR_double
  implicit none

  type GLTR_control_type
    integer :: unused = 0
  end type

  type GLTR_inform_type
    integer :: status = 0
  end type

  type GLTR_full_data_type
    integer :: status = 0
  end type

contains

  subroutine GLTR_initialize(data, control, inform)
    type(GLTR_full_data_type), intent(out) :: data
    type(GLTR_control_type), intent(out) :: control
    type(GLTR_inform_type), intent(out) :: inform
    data%status = inform%status + control%unused - 99
  end subroutine

  subroutine GLTR_solve_problem(data, status, n, radius, X, R, VECTOR)
    type(GLTR_full_data_type), intent(inout) :: data
    integer, intent(inout) :: status
    integer, intent(in) :: n
    double precision, intent(in) :: radius
    double precision, intent(inout) :: X(:), R(:), VECTOR(:)
    X(:n) = radius * R(:n)
    VECTOR = 0
    status = data%status
  end subroutine

end module
