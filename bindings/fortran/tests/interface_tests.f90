!> The ways in which a program hands over its operators, watches a solve, and is told of mistakes.
module interface_tests
  use, intrinsic :: iso_fortran_env, only: int64
  use problems
  implicit none
  private
  public :: run_interface_tests

  integer :: widest_block = 0, log_lines = 0, sums = 0
  type(trs_progress) :: last_progress

contains

  subroutine run_interface_tests()
    call callbacks()
    call stored_matrices()
    call bad_matrices()
    call bad_calls()
    call strided_arrays()
    call sections_of_matrices()
    call reverse_communication()
    call monitor_and_log()
    call one_rank_by_callback()
    call ranks_in_lockstep()
  end subroutine

  subroutine callbacks()
    type(counted_map), target :: map
    type(trs_solver) :: solver
    type(trs_result) :: result
    real(dp) :: x(n)
    integer :: status
    status = trs_minimize(trs_callback(apply_h), gradient(), radius, x, result)
    call expect_optimal(status, x, result, 'trs_minimize')
    call expect(trs_kind_name(result%kind) == 'boundary', 'the kind of point')
    call expect(all(trs_has_point([status, TRS_INFEASIBLE]) .eqv. [.true., .false.]), 'which statuses have a point')
    status = trs_minimize(trs_callback(apply_after_solving), gradient(), radius, x, result)
    call expect_optimal(status, x, result, 'a solve inside a callback')

    map = counted_map(factor=2, failing_call=3)
    call set_up(solver, trs_callback(map))
    x = 5
    status = solver%solve(x)
    result = solver%result()
    call expect(status == TRS_ERROR_CALLBACK .and. result%callback_code == 7, 'a failing callback''s code')
    call expect(all(near(x, 5.0_dp)), 'x is untouched by an error')
    map%calls = map%failing_call
    call expect_solved(solver, 'an object as a callback', factor=2.0_dp)
    result = solver%result()
    call expect(result%products == map%calls - map%failing_call, 'the count of products')

    call set_up(solver, trs_block_callback(apply_block))
    call expect_solved(solver, 'a block callback')
    call expect(widest_block == 2, 'a block of two vectors')
    call solver%free()
  end subroutine

  subroutine apply_after_solving(x, y, code)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: code
    real(dp) :: inner(2)
    code = trs_minimize(trs_callback(apply_quarter), [3.0_dp, 4.0_dp], 1.0_dp, inner)
    if (.not. all(near(inner, [-0.6_dp, -0.8_dp]))) code = 1
    y = times_h(x)
  end subroutine

  subroutine apply_block(products, code)
    type(trs_product), intent(in) :: products(:)
    integer, intent(inout) :: code
    integer :: j
    widest_block = max(widest_block, size(products))
    do j = 1, size(products)
      call apply_h(products(j)%input, products(j)%output, code)
    end do
  end subroutine

  subroutine stored_matrices()
    type(trs_operator) :: h, doubled
    real(dp), allocatable :: full(:, :)
    real(dp) :: values(2 * n - 1)
    integer :: rows(2 * n - 1), columns(2 * n - 1), row_start(n + 1), i
    rows = [1, (i, i, i=2, n)]
    columns = [1, (i - 1, i, i=2, n)]
    values = merge(1, -1, rows == columns)
    row_start = [1, (2 * i, i=1, n)]
    allocate (full(n, n), source=0.0_dp)
    do i = 1, size(values)
      full(rows(i), columns(i)) = values(i)
    end do

    call try(h%csr(row_start, columns, values, TRS_LOWER), 'csr')
    call try(h%csr(int(row_start, int64), int(columns, int64), values, TRS_LOWER), 'csr with 64 bits')
    call try(h%coo(int(n, int64), int(rows, int64), int(columns, int64), values, TRS_LOWER), 'coo with 64 bits')
    call try(h%coo(n, columns, rows, values, triangle=TRS_UPPER), 'coo')
    call try(h%with_values(2 * values, out=doubled), 'the source of with_values')
    call h%free()
    h = doubled
    call try(TRS_OK, 'with_values', 2.0_dp)
    call try(h%dense(full, TRS_LOWER), 'a dense triangle')
    call try(h%with_values(3 * full), 'a dense with_values', 3.0_dp)
    call try(h%dense(merge(full, transpose(full), abs(full) > 0)), 'dense')

    ! With the entries below the diagonal doubled, the lower triangle has H as its symmetric part.
    where (rows /= columns) values = 2 * values
    where (full < 0) full = 2 * full
    call try(h%csr(row_start, columns, values, TRS_SYMMETRIZE), 'csr, averaged')
    call try(h%coo(n, rows, columns, values, TRS_SYMMETRIZE), 'coo, averaged')
    call try(h%dense(full, TRS_SYMMETRIZE), 'dense, averaged')
    call try(h%with_values(3 * full), 'with_values, averaged', 3.0_dp)
    call h%free()
    call h%free()
  contains
    subroutine try(status, what, factor)
      integer, intent(in) :: status
      character(*), intent(in) :: what
      real(dp), intent(in), optional :: factor
      type(trs_solver) :: solver
      call trs_check(status)
      call set_up(solver, h)
      call expect_solved(solver, what, factor)
      call solver%free()
    end subroutine
  end subroutine

  subroutine bad_matrices()
    type(trs_operator) :: h
    real(dp), parameter :: two(2) = [1, 2]
    real(dp) :: x(2)
    call expect_error(h%with_values(two), TRS_ERROR_ARGUMENT, 'holds no matrix')
    call expect_error(trs_minimize(h, two, 1.0_dp, x), TRS_ERROR_ARGUMENT, 'holds no matrix')
    call trs_check(h%diagonal(two))
    call expect_error(h%csr([0, 1, 2], [0, 1], two), TRS_ERROR_ARGUMENT, 'count from 1')
    call expect_error(h%csr([1, 2, 9], [1, 2], two), TRS_ERROR_ARGUMENT, 'columns has 2 entries, but 8')
    call expect_error(h%csr([1, 2, 3], [1, 2], two(:1)), TRS_ERROR_ARGUMENT, 'values has 1')
    call expect_error(h%csr([integer ::], [1, 2], two), TRS_ERROR_ARGUMENT, 'row_start is empty')
    call expect_error(h%coo(2, [1], [1, 2], two), TRS_ERROR_ARGUMENT, 'rows has 1')
    call expect_error(h%coo(2, [1, 3], [1, 2], two), TRS_ERROR_ARGUMENT, '3')
    call expect_error(h%dense(reshape(two, [2, 1])), TRS_ERROR_ARGUMENT, 'a row of values')
    call expect_error(h%dense(reshape([two, two], [2, 2])), TRS_ERROR_NOT_SYMMETRIC, 'TRS_SYMMETRIZE')
    call expect_error(h%coo(2, [1, 2], [1, 2], two, TRS_SYMMETRIZE + TRS_LOWER), TRS_ERROR_ARGUMENT, 'but TRS_LOWER')
    call expect_error(h%with_values(two(:1)), TRS_ERROR_ARGUMENT, 'values')
    call trs_check(trs_minimize(h, two, 9.0_dp, x))
    call expect(all(near(x, -1.0_dp)), 'a refused matrix leaves the operator as it was')
    call trs_check(h%dense(spread([1.0_dp, 1.0_dp], 2, 2)))
    call trs_check(h%with_values(spread([2.0_dp, 2.0_dp], 2, 2)))
    call expect_error(h%with_values(spread([1.0_dp, 1.0_dp], 2, 3)), TRS_ERROR_ARGUMENT, 'a row of values has 3')
    call expect_error(h%with_values(spread(1.0_dp, 1, 9)), TRS_ERROR_ARGUMENT, 'values has 9')
    call h%free()
  end subroutine

  subroutine bad_calls()
    type(counted_map), target :: refused
    type(trs_solver) :: solver
    type(trs_result) :: result
    type(trs_task) :: task
    real(dp) :: x(n), nothing(0)
    call expect_error(solver%set_ball(radius), TRS_ERROR_ARGUMENT, 'init')
    result = solver%result()
    task = solver%task()
    call expect(result%status == TRS_ERROR_ARGUMENT .and. task%kind == TRS_TASK_NONE, 'no solver, no result')
    call expect_error(solver%init(-1), TRS_ERROR_ARGUMENT, '-1')

    call set_up(solver, trs_callback(apply_h))
    call expect_error(solver%solve(x(2:)), TRS_ERROR_ARGUMENT, 'x has 199 entries, but 200')
    call expect_error(solver%set_start(x(2:)), TRS_ERROR_ARGUMENT, 'start has')
    call expect_error(solver%set_halfspace(gradient()), TRS_ERROR_ARGUMENT, 'offset')
    call expect_error(solver%set_equalities(reshape(gradient(), [n, 1]), [1.0_dp]), TRS_ERROR_ARGUMENT, 'a row of a')
    call expect_error(solver%set_ball(-1.0_dp), TRS_ERROR_ARGUMENT, 'radius')
    call expect_error(solver%set_option('tolerence', 0.1_dp), TRS_ERROR_ARGUMENT, 'tolerence')
    call expect_error(solver%resume(x), TRS_ERROR_ARGUMENT, 'begin')
    x = transfer(-1_int64, 1.0_dp)
    call expect_error(solver%set_objective(trs_callback(refused), x), TRS_ERROR_NOT_FINITE, 'NaN')
    call expect_solved(solver, 'after refused calls')
    call expect(refused%calls == 0, 'a refused callback is never called')

    call expect(trs_minimize(trs_callback(apply_quarter), [real(dp) ::], radius, nothing) == TRS_OK, 'n = 0')
    call expect(trs_status_name(TRS_LIMIT) == 'TRS_LIMIT', 'a status''s name')
    call expect(verify(trs_version(), '0123456789.') == 0, 'the version')
    call solver%free()
    call solver%free()
  end subroutine

  subroutine strided_arrays()
    type(trs_solver) :: solver
    real(dp) :: table(3, n)
    integer :: status
    table(1, :) = gradient()
    table(2:, :) = 0
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_gradient(table(1, :)))
    call trs_check(solver%set_start(table(3, :)))
    status = solver%solve(table(2, :))
    call expect_optimal(status, table(2, :), solver%result(), 'rows of a matrix as vectors')
    call expect(identical(table(1, :), gradient()), 'the other rows are untouched')
    call solver%free()
  end subroutine

  subroutine sections_of_matrices()
    real(dp), parameter :: point(3) = [1, -2, 3]
    type(trs_operator) :: h
    type(trs_solver) :: solver
    real(dp) :: table(6, 6), x(3)
    table = 9
    table(::2, 2:4) = reshape([4, 1, 2, 1, 5, -1, 2, -1, 6], [3, 3])
    call trs_check(solver%init(3))
    call trs_check(solver%set_ball(100.0_dp))
    call trs_check(h%dense(table(::2, 2:4)))
    call trs_check(solver%set_objective(h, -matmul(table(::2, 2:4), point)))
    call trs_check(solver%solve(x))
    call expect(norm2(x - point) < 1e-6_dp, 'a section as a dense matrix')

    table(2, :3) = [1, 2, 3]
    table(4, :3) = [0, 1, -4]
    call trs_check(solver%set_halfspace(table(2, :3), 1.0_dp))
    call trs_check(solver%solve(x))
    call expect(near(dot_product(table(2, :3), x), 1.0_dp), 'a row of a matrix as the normal')
    call trs_check(solver%set_halfspace())
    call trs_check(solver%set_equalities(table(4:2:-2, :3), point(:2)))
    call trs_check(solver%solve(x))
    call expect(all(near(matmul(table(4:2:-2, :3), x), point(:2))), 'a section as the equalities')
    call expect_error(solver%set_equalities(table(:3, :2), point(:2)), TRS_ERROR_ARGUMENT, 'a row of a')
    call solver%free()
    call h%free()
  end subroutine

  subroutine reverse_communication()
    type(trs_solver) :: solver
    type(trs_task) :: task
    real(dp) :: x(n), by_callback(n)
    integer :: status, code
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_norm(m_inverse=trs_callback(apply_quarter)))
    call trs_check(solver%solve(by_callback))

    call set_up(solver, trs_external())
    call trs_check(solver%set_norm(m_inverse=trs_external()))
    call serve()
    call expect(identical(x, by_callback), 'the same bits as with callbacks')

    call trs_check(solver%set_objective(trs_external(), gradient()))
    call expect(solver%begin(x) == TRS_REQUEST, 'a request to fail')
    call expect_error(solver%fail(9, x), TRS_ERROR_CALLBACK, '9')
    call expect(solver%begin(x) == TRS_REQUEST, 'a request to cancel')
    call expect_error(solver%set_ball(1.0_dp), TRS_ERROR_ARGUMENT, 'under way')
    call trs_check(solver%cancel())
    call trs_check(solver%set_option('block_requests', .true.))
    widest_block = 0
    call serve()
    call expect(widest_block == 2, 'a request for two products')

    call trs_check(solver%set_objective(trs_external(), gradient()))
    call expect(solver%begin(x) == TRS_REQUEST, 'a request to free the solver at')
    call solver%free()
  contains
    subroutine serve()
      code = 0
      status = solver%begin(x)
      do while (status == TRS_REQUEST)
        task = solver%task()
        if (task%role == TRS_ROLE_HESSIAN) call apply_block(task%products, code)
        if (task%role == TRS_ROLE_NORM_INVERSE) task%output = task%input / 4
        status = solver%resume(x)
      end do
      call expect_optimal(status, x, solver%result(), 'reverse communication', weight=4.0_dp)
    end subroutine
  end subroutine

  subroutine monitor_and_log()
    type(trs_solver) :: solver
    type(trs_result) :: result
    real(dp) :: x(n)
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_monitor(stop_at_third))
    call trs_check(solver%set_log(count_line))
    call expect(solver%solve(x) == TRS_STOPPED, 'the monitor stops a solve')
    result = solver%result()
    call expect(result%interruption == TRS_INTERRUPTION_MONITOR .and. norm2(x) <= radius * (1 + 1e-12_dp), 'a stopped point')
    call expect(last_progress%iteration == 3 .and. last_progress%objective < 0, 'the monitor''s progress')
    call expect(log_lines >= 4, 'a heading, and a line for each iteration')
    log_lines = 0
    call trs_check(solver%set_monitor())
    call trs_check(solver%set_log())
    call expect_solved(solver, 'with the monitor removed')
    call expect(log_lines == 0, 'the log is removed')
    call solver%free()
  end subroutine

  logical function stop_at_third(progress)
    type(trs_progress), intent(in) :: progress
    last_progress = progress
    stop_at_third = progress%iteration >= 3
  end function

  subroutine count_line(line)
    character(*), intent(in) :: line
    if (log_lines == 0) call expect(index(line, 'iteration') == 1 .and. index(line, 'residual') == len(line) - 7, 'heading')
    log_lines = log_lines + 1
  end subroutine

  subroutine one_rank_by_callback()
    type(trs_solver) :: solver
    call set_up(solver, trs_callback(apply_h))
    call trs_check(solver%set_distribution(0, n, count_sum))
    call expect_solved(solver, 'one rank')
    call expect(sums > 0, 'the sum is called')
    call solver%free()
  end subroutine

  subroutine count_sum(values, code)
    real(dp), intent(inout) :: values(:)
    integer, intent(inout) :: code
    if (size(values) == 0) code = 1
    sums = sums + 1
  end subroutine

  !> Three solvers stand for three ranks, of which the second owns no entries.
  subroutine ranks_in_lockstep()
    integer, parameter :: before(4) = [0, 70, 70, n]
    type(trs_solver) :: ranks(3)
    type(trs_task) :: tasks(3)
    real(dp) :: g(n), x(n), whole(n)
    real(dp), allocatable :: total(:)
    integer :: statuses(3), r
    g = gradient()
    allocate (total(0))
    do r = 1, 3
      call trs_check(ranks(r)%init(before(r + 1) - before(r)))
      call trs_check(ranks(r)%set_distribution(int(before(r), int64), int(n, int64)))
      call trs_check(ranks(r)%set_objective(trs_external(), g(before(r) + 1:before(r + 1))))
      call trs_check(ranks(r)%set_start(g(before(r) + 1:before(r + 1))))
      call trs_check(ranks(r)%set_ball(radius))
      statuses(r) = ranks(r)%begin(x(before(r) + 1:before(r + 1)))
    end do
    do while (all(statuses == TRS_REQUEST))
      do r = 1, 3
        tasks(r) = ranks(r)%task()
      end do
      if (any(tasks%kind /= tasks(1)%kind)) exit
      if (tasks(1)%kind == TRS_TASK_SUM) then
        total = tasks(1)%input + tasks(2)%input + tasks(3)%input
      else
        whole = times_h([tasks(1)%input, tasks(2)%input, tasks(3)%input])
      end if
      do r = 1, 3
        if (tasks(r)%kind == TRS_TASK_SUM) tasks(r)%output = total
        if (tasks(r)%kind == TRS_TASK_PRODUCT) tasks(r)%output = whole(before(r) + 1:before(r + 1))
        statuses(r) = ranks(r)%resume(x(before(r) + 1:before(r + 1)))
      end do
    end do
    do r = 1, 3
      call expect_optimal(statuses(r), x, ranks(r)%result(), 'distributed vectors')
      call ranks(r)%free()
    end do
  end subroutine
end module interface_tests
