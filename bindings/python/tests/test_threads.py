"""Threads: the GIL, shared objects, and distributed vectors with a thread for each rank."""

import threading
import time

import numpy as np
import pytest
from optimality import assert_optimal
from specimens import PATIENCE, in_threads, long_solver, random, solver_for, symmetric
from trs_solver import Error, Interruption, Operator, Solver, Status, solve

N = 60
H, G = symmetric(N), random(N, seed=2)


def test_another_thread_runs_during_a_solve():
    # With no yields the solve is one call of the library. Were the GIL held, the other thread could not wake in it.
    solver, wakings, is_done = long_solver(yield_interval=0), [], threading.Event()

    def wake():
        while not is_done.wait(0.001):
            wakings.append(time.monotonic())

    def wakes_midway(seconds):
        solver.set_options(time_limit=seconds)
        start = time.monotonic()
        assert solver.solve().interruption == Interruption.TIME
        return sum(start + seconds / 3 < each < start + seconds * 2 / 3 for each in wakings) >= 10

    thread = threading.Thread(target=wake)
    thread.start()
    try:
        assert any(map(wakes_midway, [0.3, 1, 3, 10]))
    finally:
        is_done.set()
        thread.join()


def test_threads_share_an_operator():
    operator = Operator(H)
    for k, results in enumerate(in_threads(lambda k: [solve(operator, G, k + 1) for _ in range(10)], 4)):
        for result in results:
            assert_optimal(result, H, G, k + 1)


@pytest.mark.parametrize("matrix", [H, H.dot], ids=["stored", "function"])
def test_threads_take_turns_at_one_solver(matrix):
    solver = solver_for(matrix, G)

    def work(k):
        solver.set_objective(matrix, G)
        return solver.solve()

    for _ in range(5):
        for result in in_threads(work, 4):
            assert_optimal(result, H, G, 1)


def test_close_waits_for_another_threads_solve():
    has_begun = threading.Event()
    solver = solver_for(lambda v: (has_begun.set(), time.sleep(1e-3), H @ v)[-1], G)
    result, closed = in_threads(lambda k: (has_begun.wait(PATIENCE) and solver.close()) if k else solver.solve(), 2)
    assert closed is None
    assert_optimal(result, H, G, 1)


def test_each_thread_gets_its_own_message():
    def work(k):
        for _ in range(100):
            with pytest.raises(Error, match=f"radius is -{k + 1}"):
                Solver(1).set_ball(-k - 1)
        return k

    assert in_threads(work, 4) == [0, 1, 2, 3]


def test_the_librarys_own_threads():
    matrix, g = symmetric(400), random(400)
    assert_optimal(solve(matrix, g, 1, threads=2), matrix, g, 1)


def solve_on_ranks(starts, prepare):
    """`prepare(rank, solver, part)` sets a rank's problem."""
    count = len(starts) - 1
    barrier, terms = threading.Barrier(count, timeout=PATIENCE), [None] * count

    def work(rank):
        def total(values):
            terms[rank] = values
            barrier.wait()
            answer = sum(terms)
            barrier.wait()
            return answer

        solver = Solver(starts[rank + 1] - starts[rank])
        solver.set_distribution(starts[rank], starts[-1], total)
        solver.set_ball(1)
        prepare(rank, solver, slice(starts[rank], starts[rank + 1]))
        return solver.solve()

    return in_threads(work, count)


DIAGONAL = random(N, seed=5)


@pytest.mark.parametrize("starts", [[0, 25, N], [0, 25, 25, N]], ids=["two ranks", "an empty rank"])
@pytest.mark.parametrize("make", [Operator.diagonal, lambda d: d.__mul__], ids=["diagonal", "function"])
def test_distributed_vectors(starts, make):
    rows = random(2, N, seed=3)

    def prepare(rank, solver, part):
        solver.set_objective(make(DIAGONAL[part]), G[part])
        solver.set_halfspace(-G[part], -1)
        solver.set_equalities(rows[:, part])

    results = solve_on_ranks(starts, prepare)
    assert len({result.objective for result in results}) == 1
    results[0].x = np.concatenate([result.x for result in results])
    assert_optimal(results[0], np.diag(DIAGONAL), G, 1, normal=-G, offset=-1, A_eq=rows)


@pytest.mark.parametrize("culprit", ["H", "monitor"])
def test_an_exception_on_one_rank_ends_the_solve_on_all(culprit):
    error = ZeroDivisionError()

    def fail(_):
        raise error

    def prepare(rank, solver, part):
        solver.set_objective(fail if rank and culprit == "H" else DIAGONAL[part].__mul__, G[part])
        solver.set_monitor(fail if rank and culprit == "monitor" else lambda progress: False)

    other, own = solve_on_ranks([0, 25, N], prepare)
    assert own is error and other.status == (Status.ERROR_CALLBACK if culprit == "H" else Status.STOPPED)
