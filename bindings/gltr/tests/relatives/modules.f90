! The Fortran modules of GLRT, LSTR and LSRT: both styles of call, GLRT's optional arguments, and the life of the data.
program modules_test
  use GALAHAD_KINDS_double
  use GALAHAD_GLRT_double
  use GALAHAD_LSTR_double
  use GALAHAD_LSRT_double
  implicit none
  integer, parameter :: wp = rp_
  integer(ip_), parameter :: m = 5, n = 4
  real(wp), parameter :: h(n) = [-2, -1, 2, 3], g(n) = [1, 1, 1, 1], metric(n) = [1, 2, 3, 4], offset(n) = [1, 0, -2, 1]
  ! A is diag(a) above a row of ones.
  real(wp), parameter :: a(n) = [1, 2, 3, 4], b(m) = [1, 2, 1, 2, 3]

  call glrt_with_each_option()
  call glrt_in_c_style()
  call lstr_in_both_styles()
  call lsrt_in_both_styles()
  call specifications()

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (holds) return
    print '(2a)', 'failed: ', what
    error stop
  end subroutine

  ! Serves a solve with the power 3, and checks that it gives the global minimiser.
  subroutine run_glrt(data, control, inform, weight, eps, o)
    type(GLRT_data_type), intent(inout) :: data
    type(GLRT_control_type), intent(in) :: control
    type(GLRT_inform_type), intent(inout) :: inform
    real(wp), intent(in) :: weight
    real(wp), intent(in), optional :: eps, o(n)
    real(wp) :: x(n), r(n), vector(n), y(n), norm, lambda
    r = g
    do
      call GLRT_solve(n=n, p=3.0_wp, sigma=weight, X=x, R=r, VECTOR=vector, data=data, control=control, inform=inform, &
        eps=eps, O=o)
      if (inform%status <= 0) exit
      vector = merge(vector / metric, h * vector, inform%status == 2)
    end do
    if (inform%status < 0) return
    y = x
    if (present(o)) y = x + o
    norm = norm2(sqrt(metric) * y)
    call check(abs(inform%xpo_norm - norm) < 1e-8_wp, 'GLRT norm')
    if (present(eps)) norm = sqrt(norm**2 + eps)
    lambda = weight * norm
    call check(norm2(h * x + g + lambda * metric * y) < 1e-6_wp .and. all(h + lambda * metric > 0), 'GLRT optimality')
    call check(abs(inform%multiplier - lambda) < 1e-7_wp .and. norm2(r - h * x - g) < 1e-7_wp, 'GLRT multiplier and R')
    call check(abs(inform%obj - control%f_0 - sum(x * (g + h * x / 2))) < 1e-8_wp, 'GLRT objective')
    call check(abs(inform%obj_regularized - inform%obj - weight / 3 * norm**3) < 1e-8_wp, 'GLRT regularisation')
  end subroutine

  subroutine glrt_with_each_option()
    type(GLRT_data_type) :: data, copy
    type(GLRT_control_type) :: control
    type(GLRT_inform_type) :: inform
    integer :: variant, pass
    call GLRT_initialize(data, control, inform)
    control%unitm = .false.
    control%f_0 = 2
    do variant = 1, 4
      control%fraction_opt = merge(0.5_wp, 1.0_wp, variant == 4)
      do pass = 1, 2
        inform%status = merge(1, 6, pass == 1)
        if (variant == 1) call run_glrt(data, control, inform, real(pass, wp))
        if (variant == 2) call run_glrt(data, control, inform, real(pass, wp), eps=0.5_wp)
        if (variant == 3) call run_glrt(data, control, inform, real(pass, wp), o=offset)
        if (variant == 4) call run_glrt(data, control, inform, real(pass, wp), 2.0_wp, offset)
        call check(inform%status == 0 .and. (inform%iter == 0 .eqv. pass == 2), 'GLRT reuses its basis')
      end do
    end do
    copy = data
    inform%status = 6
    call run_glrt(copy, control, inform, 3.0_wp, 2.0_wp, offset)
    call check(inform%status == 0 .and. inform%iter > 0, 'a copy starts empty')
    inform%status = 1
    call run_glrt(data, control, inform, 1.0_wp, eps=-1.0_wp)
    call check(inform%status == -3, 'a negative eps')
    call GLRT_terminate(data, control, inform)
    call check(inform%status == 0, 'GLRT terminate')
  end subroutine

  subroutine glrt_in_c_style()
    type(GLRT_full_data_type) :: data
    type(GLRT_control_type) :: control
    type(GLRT_inform_type) :: inform
    real(wp) :: x(n), r(n), vector(n)
    integer(ip_) :: status
    call GLRT_initialize(data, control, inform)
    call TRS_GLRT_certify(data, .true.)
    call GLRT_import_control(control, data, status)
    r = [0, 0, 1, 1]
    do while (status > 0)
      call GLRT_solve_problem(data, status, n, 3.0_wp, 1.0_wp, x, r, vector)
      if (status == 3) vector = h * vector
    end do
    call GLRT_information(data, inform, status)
    call check(inform%status == 0 .and. inform%hard_case .and. abs(norm2(x) - 2) < 1e-7_wp, 'the hard case')
    status = 1
    call GLRT_solve_problem(data, status, n, 3.0_wp, 1.0_wp, x(:2), r, vector)
    call check(status == -3, 'a short array')
    call GLRT_terminate(data, control, inform)
  end subroutine

  subroutine reply(status, u, v)
    integer(ip_), intent(in) :: status
    real(wp), intent(inout) :: u(m), v(n)
    if (status == 1 .or. status == 5) u = b
    if (status == 2) u = u + [a * v, sum(v)]
    if (status == 3) v = v + a * u(:n) + u(m)
  end subroutine

  subroutine check_fit(x, lambda, r_norm, what)
    real(wp), intent(in) :: x(n), lambda, r_norm
    character(len=*), intent(in) :: what
    real(wp) :: r(m)
    r = [a * x, sum(x)] - b
    call check(lambda > 0 .and. norm2(a * r(:n) + r(m) + lambda * x) < 1e-6_wp, what // ' optimality')
    call check(abs(r_norm - norm2(r)) < 1e-8_wp, what // ' misfit')
  end subroutine

  subroutine lstr_in_both_styles()
    type(LSTR_full_data_type) :: data
    type(LSTR_control_type) :: control
    type(LSTR_inform_type) :: inform
    real(wp) :: x(n), u(m), v(n)
    integer(ip_) :: status
    call LSTR_initialize(data, control, inform)
    inform%status = 1
    do while (inform%status > 0)
      call reply(inform%status, u, v)
      call LSTR_solve(m=m, n=n, radius=1.0_wp, X=x, U=u, V=v, data=data%LSTR_data, control=control, inform=inform)
    end do
    call check_fit(x, inform%multiplier, inform%r_norm, 'LSTR')
    call LSTR_import_control(control, data, status)
    status = 5
    do while (status > 0)
      call reply(status, u, v)
      call LSTR_solve_problem(data, status, m, n, 0.5_wp, x, u, v)
    end do
    call LSTR_information(data, inform, status)
    call check(inform%status == 0 .and. inform%iter == 0 .and. abs(norm2(x) - 0.5_wp) < 1e-10_wp, 'LSTR radius')
    call check_fit(x, inform%multiplier, inform%r_norm, 'LSTR again')
    call LSTR_terminate(data, control, inform)
  end subroutine

  ! The data is left to its finaliser.
  subroutine lsrt_in_both_styles()
    type(LSRT_full_data_type) :: data
    type(LSRT_control_type) :: control
    type(LSRT_inform_type) :: inform
    real(wp) :: x(n), u(m), v(n)
    integer(ip_) :: status
    call LSRT_initialize(data, control, inform)
    inform%status = 1
    do while (inform%status > 0)
      call reply(inform%status, u, v)
      call LSRT_solve(m=m, n=n, p=3.0_wp, sigma=2.0_wp, X=x, U=u, V=v, data=data%LSRT_data, control=control, &
        inform=inform)
    end do
    call check_fit(x, 2 * norm2(x), inform%r_norm, 'LSRT')
    call check(abs(inform%obj - inform%r_norm**2 / 2 - 2 * norm2(x)**3 / 3) < 1e-8_wp, 'LSRT objective')
    call LSRT_import_control(control, data, status)
    do while (status > 0)
      call reply(status, u, v)
      call LSRT_solve_problem(data, status, m, n, 2.0_wp, 0.5_wp, x, u, v)
    end do
    call LSRT_information(data, inform, status)
    call check_fit(x, 0.5_wp, inform%r_norm, 'LSRT with the power 2')
  end subroutine

  subroutine specifications()
    type(GLRT_control_type) :: glrt
    type(LSTR_control_type) :: lstr
    type(LSRT_control_type) :: lsrt
    integer(ip_), parameter :: unit = 21
    open (unit, status='scratch')
    write (unit, '(a)') 'BEGIN GLRT', 'stopping-rule 2', 'ritz-file-name log', 'impose-initial-descent', 'END', &
      'BEGIN LSTR', 'maximum-number-of-boundary-iterations 7', 'stop-as-soon-as-boundary-encountered', 'END', &
      'BEGIN INNER', 'bi-diagonal-solve-frequency 3', 'maximum-time-limit 2.5', 'output-line-prefix ">"', 'END'
    call GLRT_read_specfile(glrt, unit)
    call LSTR_read_specfile(lstr, unit)
    call LSRT_read_specfile(lsrt, unit, alt_specname='INNER')
    close (unit)
    call check(glrt%stopping_rule == 2 .and. glrt%ritz_file_name == 'log' .and. glrt%impose_descent, 'GLRT keywords')
    call check(lstr%itmax_on_boundary == 7 .and. lstr%steihaug_toint .and. lstr%bitmax == -1, 'LSTR keywords')
    call check(lsrt%freq == 3 .and. abs(lsrt%time_limit - 2.5_wp) < 1e-15_wp .and. lsrt%prefix == '">"', 'LSRT block')
  end subroutine

end program
