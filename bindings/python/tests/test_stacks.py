"""Stacks of small problems."""

import numpy as np
import pytest
from optimality import assert_stack_optimal
from specimens import LAYOUTS, definite, random, symmetric
from trs_solver import BatchResult, Error, Status, _batch, solve

H, G = symmetric(6, 4), random(6, 4, seed=2)
both_ways = pytest.mark.parametrize("options", [{}, {"tolerance": 1e-9}], ids=["together", "in turn"])


@both_ways
@pytest.mark.parametrize("shape", [(1, 1), (9, 3), (2, 3, 2, 5), (3, 30), (0, 3), (2, 0, 3), (2, 0)])
def test_shapes(shape, options):
    matrices, g = symmetric(*shape), random(*shape, seed=2)
    for radius in 1.5, 0.1 + abs(random(*shape[:-1])):
        result = solve(matrices, g, radius, **options)
        assert isinstance(result, BatchResult) and result.success and result.message == ""
        assert result.x.shape == shape and result.objective.shape == result.certified.shape == shape[:-1]
        assert_stack_optimal(result, matrices, g, radius)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    radii = np.arange(1.0, 7)
    assert_stack_optimal(solve(*map(LAYOUTS[layout], (H, G, radii))), H, G, radii)


@both_ways
def test_triangles_and_symmetrize(options):
    assert_stack_optimal(solve(np.tril(H), G, 1, triangle="lower", **options), H, G, 1)
    assert_stack_optimal(solve(np.triu(H), G, 1, triangle="upper", **options), H, G, 1)
    assert_stack_optimal(solve(np.triu(H) + np.triu(H, 1), G, 1, symmetrize=True, **options), H, G, 1)


@both_ways
@pytest.mark.parametrize("make", [np.asarray, list])
def test_single_precision_need_be_symmetric_only_to_that(make, options):
    matrices = H.astype(np.float32)
    matrices[1, 0, 1] = np.nextafter(matrices[1, 0, 1], np.float32(9))
    matrices[2, 0, 1] += 0.01
    result = solve(make(matrices), G, 1, **options)
    assert_stack_optimal(result, H, G, 1, skip=[(2,)], tolerance=1e-5)
    assert result.status[2] == Status.ERROR_NOT_SYMMETRIC


@pytest.mark.parametrize(
    "problem",
    [{"radius": 2, "sphere": True}, {"radius": 2, "M": definite(4)}, {"weight": 2}, {"B": definite(4), "upper": 1}],
)
def test_other_problems(problem):
    assert_stack_optimal(solve(H, G, **problem), H, G, **problem)


def test_options_apply_to_every_problem():
    result = solve(H, G, 1, method="lanczos", max_products=1)
    assert (result.status == Status.LIMIT).all() and not result.certified.any() and (result.objective < 0).all()


@both_ways
@pytest.mark.parametrize(
    ("argument", "index", "value", "status", "cause"),
    [
        (0, (1, 0, 2, 3), np.nan, Status.ERROR_NOT_FINITE, "H"),
        (0, (1, 0, 2, 3), 9, Status.ERROR_NOT_SYMMETRIC, "symmetrize=True"),
        (1, (1, 0, 2), np.inf, Status.ERROR_NOT_FINITE, "g[2]"),
        (2, (1, 0), -1, Status.ERROR_ARGUMENT, "radius"),
        (2, (1, 0), np.inf, Status.UNBOUNDED, "negative curvature"),
    ],
)
def test_a_bad_problem_spoils_no_other(argument, index, value, status, cause, options):
    problem = symmetric(2, 3, 4), random(2, 3, 4, seed=2), np.ones((2, 3))
    problem[argument][index] = value
    result = solve(*problem, **options)
    assert_stack_optimal(result, *problem, skip=[(1, 0)])
    assert result.status[1, 0] == status and not result.success and not result.certified[1, 0]
    assert np.isnan([*result.x[1, 0], result.objective[1, 0], result.multiplier[1, 0]]).all()
    assert result.message.startswith("problem 1, 0: ") and cause in result.message


def test_a_long_stack_takes_several_batch_calls(monkeypatch):
    counts, call = [], _batch.library.trs_minimize_batch
    monkeypatch.setattr(_batch.library, "trs_minimize_batch", lambda *given: (counts.append(given[1]), call(*given)))
    matrices, g, radii = symmetric(140, 64), random(140, 64, seed=2), np.linspace(1, 2, 140)
    radii[135] = -1
    result = solve(matrices, g, radii)
    assert len(counts) > 1 and sum(counts) == 140 and result.message.startswith("problem 135: ")
    assert_stack_optimal(result, matrices, g, radii, skip=[(135,)])


@pytest.mark.parametrize(
    ("change", "kind", "cause"),
    [
        ({"H": H[:, 1:]}, ValueError, "^H has the shape"),
        ({"H": H + 0j}, TypeError, "^H is complex"),
        ({"g": G[0]}, ValueError, "^g has the shape"),
        ({"radius": [1, 2]}, ValueError, "^radius has the shape"),
        ({"tolerance": 2}, Error, "tolerance"),
        ({"M": -np.eye(4)}, Error, "M is not positive definite"),
    ],
)
def test_a_fault_of_the_whole_stack_raises(change, kind, cause):
    with pytest.raises(kind, match=cause):
        solve(**{"H": H, "g": G, "radius": 1, **change})
