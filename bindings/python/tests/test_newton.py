"""The method for scipy.optimize.minimize."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse.linalg import aslinearoperator
from trs_solver import Error, Status, newton

ROSENBROCK = {"fun": rosen, "x0": [-1.2, 1], "jac": rosen_der, "hess": rosen_hess}


def run(problem=ROSENBROCK, **changes):
    return minimize(**{**problem, **changes}, method=newton)


def wells(n, depth=1.0):
    """The sum of x^4/4 + c x^2/2, for c from -depth up to 1. At 0 it has a saddle point."""
    c = np.r_[-depth, np.ones(n - 1)]
    return {
        "fun": lambda x: np.sum(x**4 / 4 + c * x**2 / 2),
        "x0": np.zeros(n),
        "jac": lambda x: x**3 + c * x,
        "hess": lambda x: np.diag(3 * x**2 + c),
    }


def forms_of(hess):
    return {
        "array": {"hess": hess},
        "sparse": {"hess": lambda x: scipy.sparse.csr_matrix(hess(x))},
        "LinearOperator": {"hess": lambda x: aslinearoperator(hess(x))},
        "hessp": {"hess": None, "hessp": lambda x, v: hess(x) @ v},
        "2-point": {"hess": "2-point"},
        "3-point": {"hess": "3-point"},
    }


def assert_second_order(result, problem=ROSENBROCK, gtol=1e-4):
    assert isinstance(result, OptimizeResult) and result.success and result.status == 0, result.message
    assert result.fun == problem["fun"](result.x) and np.array_equal(result.jac, problem["jac"](result.x))
    assert np.linalg.norm(result.jac) <= gtol and np.linalg.eigvalsh(problem["hess"](result.x))[0] >= -1e-3


@pytest.mark.parametrize("form", forms_of(None))
@pytest.mark.parametrize(
    "problem",
    [ROSENBROCK, {**ROSENBROCK, "x0": np.zeros(12)}, wells(1), wells(50), {**wells(50), "x0": np.r_[0, np.ones(49)]}],
    ids=["Rosenbrock", "chained", "from a maximum", "from a saddle", "towards a saddle"],
)
def test_it_ends_at_a_minimizer(problem, form):
    assert_second_order(run(problem, **forms_of(problem["hess"])[form]), problem)


def test_curvature_tolerance():
    shallow = wells(5, depth=0.01)
    assert abs(run(shallow).x[0]) == pytest.approx(0.1, rel=0.1)
    assert not run(shallow, options={"curvature_tolerance": 0.1}).x.any()


def test_no_success_without_the_check_of_curvature():
    at_saddle = run(wells(5), options={"maxiter": 0})
    assert (at_saddle.success, at_saddle.status) == (False, 1)
    c = np.linspace(1e-3, 1, 300)
    bowl = {"fun": lambda x: c @ x**2 / 2, "x0": 0 * c, "jac": lambda x: c * x, "hessp": lambda x, v: c * v}
    unchecked = run(bowl, options={"max_products": 2})
    assert (unchecked.success, unchecked.status) == (False, 4) and "max_products" in unchecked.message


def test_tolerances():
    assert_second_order(run(tol=1e-11), gtol=1e-11)
    assert_second_order(run(tol=1e3, options={"gtol": 1e-11}), gtol=1e-11)
    assert run(tol=1).nit < run(tol=1e-11).nit


@pytest.mark.parametrize(
    "options", [{"inexact": False}, {"eta": 0}, {"max_trust_radius": 0.5}, {"tolerance": 1e-3}, {"remember": False}]
)
def test_other_options(options):
    assert_second_order(run(options=options))


def test_radii_and_return_all():
    result = run(options={"initial_trust_radius": 0.01, "max_trust_radius": 0.1, "return_all": True})
    lengths = np.linalg.norm(np.diff(result.allvecs, axis=0), axis=1)
    assert_second_order(result)
    assert len(lengths) == result.nit and lengths[0] <= 0.01 + 1e-12 and 0.05 < lengths.max() <= 0.1 + 1e-12


def test_maxiter_and_disp(capfd):
    result = run(options={"maxiter": 3, "disp": True})
    assert (result.success, result.status, result.nit) == (False, 1, 3) and result.message in capfd.readouterr().out


def test_an_unknown_option_warns():
    with pytest.warns(OptimizeWarning, match="xtol"):
        assert_second_order(run(options={"xtol": 1}))


@pytest.mark.parametrize("second", [{"hess": rosen_hess}, {"hessp": rosen_hess_prod}], ids=["hess", "hessp"])
def test_args_counts_and_functions_that_overwrite_x(second):
    calls, start = [], np.array([-1.2, 1])

    def counted(function):
        def call(x, *rest):
            assert rest[-1] == "extra"
            calls.append(function)
            value, x[:] = function(x, *rest[:-1]), np.nan
            return value

        return call

    functions = {"fun": rosen, "jac": rosen_der, **second}
    result = run({name: counted(function) for name, function in functions.items()}, x0=start, args=("extra",))
    assert_second_order(result)
    assert [result.nfev, result.njev, result.nhev] == [calls.count(function) for function in functions.values()]
    assert start.tolist() == [-1.2, 1]


@pytest.mark.parametrize("make", [np.asarray, scipy.sparse.csr_matrix])
def test_a_nearly_symmetric_hessian(make):
    assert_second_order(run(hess=lambda x: make(rosen_hess(x) + [[0, 1e-4], [0, 0]])))


def test_a_wrong_gradient_is_no_progress():
    result = run(x0=[0, 0], jac=lambda x: -rosen_der(x))
    assert (result.success, result.status) == (False, 2)


def test_jac_true():
    assert_second_order(run(fun=lambda x: (rosen(x), rosen_der(x)), jac=True))


def test_both_forms_of_callback():
    points, results = [], []
    result = run(callback=points.append)
    run(callback=lambda intermediate_result: results.append(intermediate_result))
    assert len(points) == result.nit and np.array_equal(points[-1], result.x)
    assert np.array_equal(points, [each.x for each in results]) and results[-1].fun == result.fun


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_stop_iteration_from_the_callback():
    result = run(callback=raising(StopIteration))
    assert (result.success, result.status, result.nit) == (False, 99, 1)


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt, lambda text: Error(Status.ERROR_NOT_FINITE, text)])
@pytest.mark.parametrize("name", ["fun", "jac", "hess", "hessp", "callback"])
def test_an_exception_passes_unchanged(name, kind):
    error = kind("mine")
    with pytest.raises(type(error)) as caught:
        run(**{"hess": None if name == "hessp" else rosen_hess, name: raising(error)})
    assert caught.value is error


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bounds": [(0, 1)] * 2}, "bounds"),
        ({"bounds": Bounds(0, 1)}, "bounds"),
        ({"constraints": {"type": "eq", "fun": sum}}, "constraints"),
        ({"constraints": [LinearConstraint([[1, 1]], 0, 1)]}, "constraints"),
        ({"jac": None}, "jac"),
        ({"jac": "2-point"}, "jac"),
        ({"hess": None}, "hessp"),
        ({"hess": BFGS()}, "BFGS"),
        ({"fun": np.copy}, "fun has the shape"),
        ({"jac": lambda x: np.ones(3)}, "jac has the shape"),
        ({"hess": lambda x: np.eye(3)}, "has the shape"),
        ({"hess": lambda x: np.triu(rosen_hess(x))}, "hess is not symmetric"),
        *(({"options": {name: -1}}, name) for name in ("gtol", "eta", "maxiter", "initial_trust_radius", "threads")),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(ValueError, match=cause):
        run(**changes)


@pytest.mark.parametrize("name", ["fun", "jac", "hess"])
def test_nan_is_a_status(name):
    result = run(**{name: lambda x: ROSENBROCK[name](x) * np.nan})
    assert (result.success, result.status, result.x.tolist()) == (False, 3, ROSENBROCK["x0"])


@pytest.mark.parametrize("outside", [np.nan, np.inf])
def test_a_step_out_of_the_domain_is_rejected(outside):
    barrier = {
        "fun": lambda x: x[0] - np.log(x[0]) if x[0] > 0 else outside,
        "x0": [10],
        "jac": lambda x: 1 - 1 / x,
        "hess": lambda x: np.diag(x**-2),
    }
    assert_second_order(run(barrier, options={"initial_trust_radius": 100}), barrier)


@pytest.mark.parametrize(("slope", "curvature"), [(1, 0), (0, -1)])
def test_an_unbounded_function_is_no_success(slope, curvature):
    result = run(
        fun=lambda x: slope * x.sum() + curvature * (x @ x) / 2,
        x0=[0, 0],
        jac=lambda x: slope + curvature * x,
        hess=lambda x: curvature * np.eye(2),
    )
    assert not result.success and result.fun < -1e6 and np.isfinite(result.x).all()
