! The Fortran module: both styles of call, both inform types, units, and the life of the data.
program module_test
  use GALAHAD_KINDS_double
  use GALAHAD_GLTR_double
  implicit none
  integer, parameter :: wp = rp_
  integer(ip_), parameter :: n = 4
  real(wp), parameter :: h(n) = [-2, -1, 2, 3], g(n) = [0, 1, 1, 1]

  call older_type_by_keyword()
  call c_style_on_strided_arrays()
  call specification_and_printing()
  call copies_and_scopes()
  call strict_stop()
  call tridiagonal_helpers()

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (holds) return
    print '(2a)', 'failed: ', what
    error stop
  end subroutine

  subroutine check_solution(x, m, radius, inform)
    real(wp), intent(in) :: x(:), m, radius
    class(GLTR_inform_type), intent(in) :: inform
    call check(inform%status == 0, 'status')
    call check(norm2((h + inform%multiplier * m) * x + g) < 1e-7_wp .and. inform%multiplier * m > 1, 'optimality')
    call check(abs(sqrt(m) * norm2(x) - radius) < 1e-10_wp .and. abs(inform%mnormx - radius) < 1e-10_wp, 'norm')
    call check(abs(inform%obj - sum(x * (g + h * x / 2))) < 1e-9_wp, 'objective')
  end subroutine

  subroutine run(data, control, inform, radius)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_inform_type), intent(inout) :: inform
    real(wp), intent(in) :: radius
    real(wp) :: f, x(n), r(n), vector(n)
    r = g
    do
      call GLTR_solve(n, radius, f, x, r, vector, data, control, inform)
      if (inform%status /= 3) exit
      vector = h * vector
    end do
    if (radius > 0) call check_solution(x, 1.0_wp, radius, inform)
  end subroutine

  subroutine older_type_by_keyword()
    type(GLTR_data_type) :: data
    type(GLTR_control_type) :: control
    type(GLTR_info_type) :: info
    real(wp) :: f, x(n), r(n), vector(n)
    call check(control%stop_relative < 1e-15_wp, 'declared tolerance')
    call GLTR_initialize(data=data, control=control, info=info)
    call check(abs(control%stop_relative - 0.5_wp**26) < tiny(f), 'initial tolerance')
    control%unitm = .false.
    info%status = 1
    r = g
    do while (info%status > 0)
      call GLTR_solve(n=n, radius=2.0_wp, f=f, X=x, R=r, VECTOR=vector, data=data, control=control, info=info)
      if (info%status == 2) vector = vector / 3
      if (info%status == 3) vector = h * vector
    end do
    call check_solution(x, 3.0_wp, 2.0_wp, info)
    call check(abs(f - info%obj) < tiny(f) .and. norm2(r - h * x - g) < 1e-9_wp, 'f and r')
    call check(info%negative_curvature .and. .not. info%hard_case .and. info%bad_alloc == '', 'flags')
    call GLTR_terminate(data=data, control=control, info=info)
  end subroutine

  subroutine c_style_on_strided_arrays()
    type(GLTR_full_data_type) :: data
    type(GLTR_control_type) :: control
    type(GLTR_inform_type) :: inform
    real(wp) :: rows(3, n)
    integer(ip_) :: status
    call GLTR_initialize(data, control, inform)
    call TRS_GLTR_certify(data, .true.)
    call GLTR_import_control(control, data, status)
    rows = spread(g, 1, 3)
    do while (status > 0)
      call GLTR_solve_problem(data, status, n, 5.0_wp, rows(1, :), rows(2, :), rows(3, :))
      if (status == 3) rows(3, :) = h * rows(3, :)
    end do
    call GLTR_information(data, inform, status)
    call check_solution(rows(1, :), 1.0_wp, 5.0_wp, inform)
    call check(inform%hard_case .and. abs(inform%multiplier - 2) < 1e-7_wp, 'hard case')
    status = 1
    call GLTR_solve_problem(data, status, n, 5.0_wp, rows(1, :), rows(2, :), rows(3, 2:))
    call check(status == -3, 'short array')
    call GLTR_terminate(data, control, inform)
  end subroutine

  subroutine specification_and_printing()
    type(GLTR_data_type) :: data
    type(GLTR_control_type) :: control
    type(GLTR_inform_type) :: inform
    integer(ip_), parameter :: specification = 21, output = 23
    character(len=200) :: line
    open (specification, status='scratch')
    open (output, status='scratch')
    write (specification, '(a)') 'begin gltr', 'maximum-number-of-iterations' // repeat(' ', 300) // '7', &
      'equality-problem', 'end', 'BEGIN INNER', 'error-printout-device 23', 'printout-device 23', 'print-level 1', &
      'oops', 'output-line-prefix ">"', 'equality-problem no', 'END'
    call GLTR_read_specfile(control, specification)
    call check(control%itmax == 7 .and. control%equality_problem .and. control%print_level == 0, 'first block')
    call GLTR_read_specfile(control, device=specification, alt_specname='INNER')
    call check(control%itmax == 7 .and. control%prefix == '">"' .and. .not. control%equality_problem, 'named block')
    close (specification)
    call GLTR_read_specfile(control, specification)
    inform%status = 1
    call run(data, control, inform, -1.0_wp)
    call check(inform%status == -3, 'negative radius')

    rewind (output)
    read (output, '(a)') line
    call check(line(1:1) == '>' .and. index(line, 'line 9 ') > 0, 'bad line')
    read (output, '(a)') line
    call check(index(line, 'no control is changed') > 0, 'closed unit')
    read (output, '(a)') line
    call check(index(line, 'the radius is -1') > 0, 'error on its unit')
    close (output)
  end subroutine

  ! Under valgrind, this shows that nothing is freed twice or lost.
  subroutine copies_and_scopes()
    type :: optimizer_data
      type(GLTR_data_type) :: gltr
    end type
    type(optimizer_data) :: first, second
    type(GLTR_data_type) :: saved, several(2)
    type(GLTR_data_type), allocatable :: clone
    type(GLTR_control_type) :: control
    type(GLTR_inform_type) :: inform
    inform%status = 1
    call run(first%gltr, control, inform, 2.0_wp)
    second = first
    saved = first%gltr
    allocate (clone, source=first%gltr)
    deallocate (clone)
    inform%status = 4
    call run(first%gltr, control, inform, 1.0_wp)
    call check(inform%iter == 0, 'the original keeps its basis')
    call GLTR_terminate(first%gltr, control, inform)
    first%gltr = saved
    first = second
    inform%status = 4
    call run(first%gltr, control, inform, 1.0_wp)
    call run(second%gltr, control, inform, 1.0_wp)
    call run(several(2), control, inform, 1.0_wp)
  end subroutine

  ! Below rminvr_zero, only the strict stop takes a gradient for 0.
  logical function stays_at_zero(data, control)
    type(GLTR_data_type), intent(inout) :: data
    type(GLTR_control_type), intent(in) :: control
    type(GLTR_inform_type) :: inform
    real(wp) :: f, x(n), r(n), vector(n)
    r = 1e-9_wp * g
    inform%status = 1
    do while (inform%status > 0)
      call GLTR_solve(n, 1.0_wp, f, x, r, vector, data, control, inform)
      if (inform%status == 3) vector = h * vector
    end do
    stays_at_zero = inform%status == 0 .and. norm2(x) < tiny(f)
  end function

  subroutine strict_stop()
    type(GLTR_data_type) :: data
    type(GLTR_control_type) :: control
    type(GLTR_inform_type) :: inform
    integer(ip_), parameter :: specification = 21
    call TRS_GLTR_strict(data, .true.)
    call check(stays_at_zero(data, control), 'strict data')
    call GLTR_initialize(data, control, inform)
    call check(.not. stays_at_zero(data, control), 'not strict after initialising')
    call TRS_GLTR_strict(control, .true.)
    call check(stays_at_zero(data, control), 'strict controls')
    call TRS_GLTR_strict(control, .false.)
    call check(.not. stays_at_zero(data, control), 'strict controls turned off')
    open (specification, status='scratch')
    write (specification, '(a)') 'BEGIN GLTR', 'stop-exactly-as-gltr', 'END'
    control%itmax = huge(control%itmax)
    call GLTR_read_specfile(control, specification)
    close (specification)
    call check(stays_at_zero(data, control) .and. control%itmax == huge(control%itmax), 'strict keyword')
  end subroutine

  ! The matrix has a diagonal of -1 and couplings of 1 in size, so its eigenvalues are known, at any scale.
  subroutine tridiagonal_helpers()
    integer(ip_), parameter :: orders(4) = [1, 2, 9, 300]
    real(wp), parameter :: scales(3) = [1e-100_wp, 1.0_wp, 1e100_wp], pi = acos(-1.0_wp)
    type :: any_seed
    end type
    type(any_seed) :: seed
    real(wp), dimension(maxval(orders)) :: d, e, pivots, ratios, u, image, x, w, dx
    real(wp) :: lowest, energy
    integer(ip_) :: i, j, k, m, iter
    do j = 1, size(scales)
      do k = 1, size(orders)
        m = orders(k)
        d = -scales(j)
        e = [(merge(1, -1, mod(i, 3_ip_) == 0) * scales(j), i = 1, size(e))]
        lowest = GLTR_leftmost_eigenvalue(m, d, e, 1e-3_wp, .false., 0.0_wp, iter, .false., 6_ip_, '')
        call check(abs(lowest / scales(j) + 1 + 2 * cos(pi / real(m + 1, wp))) < 1e-13_wp, 'leftmost eigenvalue')
        call GLTR_leftmost_eigenvector(m, lowest, d, e, pivots, ratios, u, iter, seed)
        image(:m) = (d(:m) - lowest) * u(:m) + eoshift(e(:m) * u(:m), -1) + e(:m) * eoshift(u(:m), 1)
        call check(abs(norm2(u(:m)) - 1) < 1e-13_wp .and. norm2(image(:m)) < 1e-11_wp * scales(j), 'eigenvector')

        ! Factors with too large a shift, which refinement has to make up for.
        pivots(1) = d(1) + 4.001_wp * scales(j)
        do i = 2, m
          ratios(i - 1) = e(i - 1) / pivots(i - 1)
          pivots(i) = pivots(1) - ratios(i - 1) * e(i - 1)
        end do
        call GLTR_tridiagonal_solve(m, d, e, 4 * scales(j), pivots, ratios, u, x, w, dx, 4_ip_, energy, 6_ip_, .false., '')
        call check(norm2((lowest + 4 * scales(j)) * x(:m) - u(:m)) < 1e-11_wp, 'tridiagonal solve')
        call check(abs(energy * (lowest + 4.001_wp * scales(j)) - 1) < 1e-11_wp, 'rxnorm2')
      end do
    end do
  end subroutine

end program
