"""Memory and threads are given back at once, with no help from the collector of cycles."""

import contextlib
import ctypes as c
import gc
import os
import sys
import time
import weakref

import numpy as np
import pytest
from specimens import PATIENCE, random, solver_for, tridiagonal
from trs_solver import Operator, solve

N = 20_000
H, G = tridiagonal(N), random(N)


class Mallinfo(c.Structure):
    _fields_ = tuple(
        (name, c.c_size_t)
        for name in ("arena", "ordblks", "smblks", "hblks", "hblkhd", "usmblks", "fsmblks", "uordblks", "free", "keep")
    )


mallinfo2 = getattr(c.CDLL(None), "mallinfo2", None) if sys.platform == "linux" else None
pytestmark = pytest.mark.skipif(mallinfo2 is None, reason="needs glibc 2.33")


def allocated():
    mallinfo2.restype = Mallinfo
    info = mallinfo2()
    return info.uordblks + info.hblkhd


def thread_count():
    return len(os.listdir("/proc/self/task"))


@pytest.fixture(autouse=True)
def no_collector():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def fail(_):
    raise ZeroDivisionError


def interrupt(_):
    raise KeyboardInterrupt


KEPT = solver_for(H, G)
WORK = {
    "stored": (None, lambda: solve(H, G, 1, details=True)),
    "function": (None, lambda: solve(H.dot, G, 1, monitor=lambda progress: False, log=len)),
    "unclosed solver": (None, lambda: solver_for(H, G).solve()),
    "kept solver": (None, lambda: (KEPT.set_objective(H, G), KEPT.solve())),
    "operator": (None, lambda: Operator(H).with_values(H.data)),
    "refused matrix": (ValueError, lambda: solve(H[::-1] * np.nan, G, 1)),
    "refused option": (ValueError, lambda: solve(H, G, 1, tolerance=2)),
    "failed product": (ZeroDivisionError, lambda: solver_for(fail, G).solve()),
    "failed product in a kept solver": (ZeroDivisionError, lambda: (KEPT.set_objective(fail, G), KEPT.solve())),
    "failed monitor": (ZeroDivisionError, lambda: solve(H, G, 1, monitor=fail)),
    "interrupted product": (KeyboardInterrupt, lambda: solve(H, G, 1, M=interrupt)),
    "interrupted log": (KeyboardInterrupt, lambda: solve(H, G, 1, log=interrupt)),
}


@pytest.mark.parametrize("name", WORK)
def test_no_memory_is_left(name):
    kind, work = WORK[name]

    def repeat(count):
        for _ in range(count):
            with contextlib.suppress(*[kind] if kind else []):
                work()
                assert kind is None
        return allocated()

    before = repeat(3)
    assert repeat(10) - before < G.nbytes


def test_the_count_sees_a_solver_until_it_is_closed():
    before, solver = allocated(), solver_for(H, G)
    assert allocated() - before > 3 * G.nbytes
    solver.close()
    assert allocated() - before < G.nbytes


@pytest.mark.parametrize("name", ["H", "M", "monitor", "log"])
def test_a_function_that_has_raised_is_released(name):
    def function(_):
        raise ZeroDivisionError

    reference = weakref.ref(function)
    with contextlib.suppress(ZeroDivisionError):
        solve(**{"H": H, "g": G, "radius": 1, name: function})
    del function
    assert reference() is None


def test_no_threads_are_left():
    before, during = thread_count(), []

    def monitor(progress):
        during.append(thread_count())
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(tridiagonal(10 * N), random(10 * N), 1, threads=2, monitor=monitor)
    # The kernel lists a thread for a moment after it has been joined.
    deadline = time.monotonic() + PATIENCE
    while thread_count() > before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert during[0] > before >= thread_count()
