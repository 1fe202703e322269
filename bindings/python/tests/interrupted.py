"""Gives itself Ctrl-C in the work that its argument names, and prints "survived" if all is well afterwards."""

import faulthandler
import os
import signal
import sys
import threading
import time

import numpy as np
import scipy.sparse
from optimality import assert_optimal
from specimens import long_solver, random, solver_for, symmetric, tridiagonal
from trs_solver import Status, _batch, solve

# Seconds into the work. All of it takes many times longer.
DELAY = 0.15
# Seconds after which the signal counts as ignored. The long solves take several times that.
DEAF = 30


def interrupt(work):
    threading.Timer(DELAY, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        work()
    except KeyboardInterrupt:
        return
    raise AssertionError("the work ran to its end")


def interrupt_solver(solver):
    # Python would raise KeyboardInterrupt after a whole solve too, but that would have written x.
    out = np.zeros(solver.n)
    interrupt(lambda: solver.solve(out=out))
    assert not out.any()
    solver.set_equalities(None)
    solver.set_options(method="lanczos", max_iterations=2)
    result = solver.solve()
    assert result.status == Status.LIMIT and result.objective < 0


def function():
    interrupt_solver(long_solver(as_function=True))


def stored():
    interrupt_solver(long_solver())


def curvature():
    solver = long_solver()
    out = np.ones(solver.n)
    interrupt(lambda: solver.check_curvature(0, out=out))
    assert (out == 1).all()


def monitor():
    solver = long_solver()
    solver.set_monitor(lambda progress: False)
    interrupt_solver(solver)


def log():
    solver = long_solver()
    solver.set_log(len)
    interrupt_solver(solver)


def direct():
    line = tridiagonal(36, 1.5)
    cube = scipy.sparse.kronsum(scipy.sparse.kronsum(line, line), line)
    interrupt_solver(solver_for(cube, random(cube.shape[0]), 1e3, method="direct"))


def equalities():
    n = 4000
    solver = solver_for(tridiagonal(n), random(n), 1e3)
    solver.set_equalities(random(2000, n))
    interrupt_solver(solver)


def stack():
    counts, call = [], _batch.library.trs_minimize_batch

    def counted(n, count, *arrays):
        counts.append(count)
        return call(n, count, *arrays)

    _batch.library.trs_minimize_batch = counted
    matrices, g = symmetric(100) * np.ones((2000, 1, 1)), np.ones((2000, 100))
    interrupt(lambda: solve(matrices, g, 1))
    assert sum(counts) < len(g)


def anywhere():
    """In a loop of tiny solves the signal falls in the package's own code, such as that which frees a handle."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    H, g = symmetric(3), random(3)
    solver = solver_for(H, g)

    def keep_solving(delay):
        deadline = time.monotonic() + 10
        signal.setitimer(signal.ITIMER_REAL, delay)
        while time.monotonic() < deadline:
            solver.set_objective(H.dot, g)
            solver.solve()
            solve(H, g, 1)
        raise AssertionError("the signal was lost")

    for delay in np.linspace(1e-5, 1e-3, 1000):
        solver.set_monitor(lambda progress: False)
        solver.set_log(len)
        try:
            keep_solving(delay)
        except KeyboardInterrupt:
            solver.set_monitor(None)
            solver.set_log(None)
            solver.set_objective(H.dot, g)
            assert_optimal(solver.solve(), H, g, 1)


def leaving():
    """The interpreter ends while a daemon thread is in a solve."""
    threading.Thread(target=long_solver().solve, daemon=True).start()
    interrupt(lambda: time.sleep(60))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background inherits that it is ignored.
    faulthandler.dump_traceback_later(DEAF, exit=True)
    globals()[sys.argv[1]]()
    print("survived")
