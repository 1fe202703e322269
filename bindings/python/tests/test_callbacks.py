"""The monitor and the log, exceptions from every kind of function, and calls from within one."""

import itertools
import traceback
from types import SimpleNamespace

import numpy as np
import pytest
from optimality import assert_optimal
from scipy.sparse.linalg import LinearOperator
from specimens import definite, random, solver_for, symmetric
from trs_solver import Error, Status, solve

N = 30
H, G, M, A = symmetric(N), random(N, seed=2), definite(N), random(N, N, seed=3)
FIT = {"H": A, "least_squares": True}


def ignore(_):
    pass


# For each kind: the function, how it is set, and how the problem differs from that of H over the unit ball.
CALLBACKS = {
    "H": (H.dot, lambda s, f: s.set_objective(f, G), {}),
    "LinearOperator": (H.dot, lambda s, f: s.set_objective(LinearOperator(H.shape, f, dtype=float), G), {}),
    "M": (M.dot, lambda s, f: s.set_norm(f), {"M": M}),
    "M_inverse": (M.dot, lambda s, f: s.set_norm(None, f), {"M_inverse": M}),
    "B": (M.dot, lambda s, f: s.set_general(f, upper=1), {"B": M, "upper": 1, "radius": None}),
    "preconditioner": (M.dot, lambda s, f: (s.set_options(method="bordered"), s.set_preconditioner(f)), {}),
    "A": (A.dot, lambda s, f: s.set_least_squares((f, A.T.dot), G), FIT),
    "A'": (A.T.dot, lambda s, f: s.set_least_squares((A.dot, f), G), FIT),
    "monitor": (ignore, lambda s, f: s.set_monitor(f), {}),
    "log": (ignore, lambda s, f: s.set_log(f), {}),
    "sum": (np.copy, lambda s, f: (s.set_distribution(0, N, f), s.set_objective(H.dot, G)), {}),
}
EXCEPTIONS = [ValueError, AttributeError, StopIteration, KeyboardInterrupt, SystemExit, GeneratorExit, BaseException]


def failing_once(function, error, at=2):
    calls = itertools.count()

    def failing(argument):
        if next(calls) == at:
            raise error
        return function(argument)

    return failing


@pytest.mark.parametrize("kind", EXCEPTIONS)
@pytest.mark.parametrize("name", CALLBACKS)
def test_an_exception_passes_unchanged_and_the_solver_stays_usable(name, kind):
    function, install, problem = CALLBACKS[name]
    solver, error, out = solver_for(H.dot, G), kind("mine"), np.full(N, 7.0)
    install(solver, failing_once(function, error))
    with pytest.raises(kind) as caught:
        solver.solve(out=out)
    assert caught.value is error and error.__context__ is None and (out == 7).all()
    assert traceback.extract_tb(error.__traceback__)[-1].name == "failing"
    assert_optimal(solver.solve(), **{"H": H, "g": G, "radius": 1, **problem})


@pytest.mark.parametrize("kind", EXCEPTIONS)
def test_an_exception_from_equalities(kind):
    error = kind("mine")
    rmatvec = failing_once(A.T.dot, error)
    for rows in failing_once(A.dot, error), SimpleNamespace(shape=A.shape, matvec=A.dot, rmatvec=rmatvec):
        with pytest.raises(kind) as caught:
            solve(H, G, 1, A_eq=rows)
        assert caught.value is error


@pytest.mark.parametrize("name", ["M", "monitor"])
def test_a_stack_does_not_take_a_functions_error_for_a_status(name):
    error = Error(Status.ERROR_NOT_FINITE, "from a nested solve")
    with pytest.raises(Error) as caught:
        solve([H, H], [G, G], 1, method="bordered", **{name: failing_once(CALLBACKS[name][0], error)})
    assert caught.value is error


def test_a_monitors_answer_that_has_no_truth_value():
    with pytest.raises(ValueError, match="ambiguous"):
        solve(H.dot, G, 1, monitor=lambda progress: G)


def test_monitor_and_log_see_the_iterations_until_they_are_removed():
    solver, seen, lines = solver_for(H.dot, G), [], []
    solver.set_monitor(seen.append)
    solver.set_log(lines.append)
    result = solver.solve()
    assert seen[-1].iteration == result.iterations and seen[-1].objective == pytest.approx(result.objective)
    assert len(lines) == len(seen) + 1 and "objective" in lines[0]
    solver.set_monitor(None)
    solver.set_log(None)
    solver.set_gradient(-G)
    count = len(seen)
    assert solver.solve().iterations > 0 and (len(seen), len(lines)) == (count, count + 1)


def test_log_true_prints(capfd):
    lines = []
    solve(H.dot, G, 1, log=lines.append)
    solve(H.dot, G, 1, log=True)
    solve(H.dot, G, 1, log=False)
    assert lines and capfd.readouterr().out.splitlines() == lines


@pytest.mark.parametrize("name", CALLBACKS)
def test_a_function_that_is_false_is_still_called(name):
    function, install, _ = CALLBACKS[name]

    class Recorder(list):
        def __call__(self, argument):
            self.append(argument)
            return function(argument)

    solver, recorder = solver_for(H.dot, G), Recorder()
    install(solver, recorder)
    assert solver.solve().success and recorder


@pytest.mark.parametrize("name", CALLBACKS)
def test_a_function_may_use_other_solvers_but_not_its_own(name):
    function, install, problem = CALLBACKS[name]
    solver, inner = solver_for(H.dot, G), []

    def meddling(argument):
        if len(inner) < 3:
            inner.append(solve(M.dot, G, 0.1, monitor=ignore))
            for call in solver.solve, solver.close, lambda: solver.set_ball(5):
                with pytest.raises(RuntimeError, match="may not use that solver"):
                    call()
        return function(argument)

    install(solver, meddling)
    assert_optimal(solver.solve(), **{"H": H, "g": G, "radius": 1, **problem})
    assert_optimal(inner[-1], M, G, 0.1)
