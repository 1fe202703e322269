"""What the package exports, how its results print and pickle, and its agreement with the header."""

import copy
import dataclasses
import doctest
import importlib
import inspect
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trs_solver
from specimens import random, symmetric
from trs_solver import (
    Case,
    Error,
    Interruption,
    Kind,
    Method,
    Operator,
    Progress,
    Result,
    Solver,
    Status,
    _header,
    solve,
)

H, G = symmetric(50), random(50, seed=2)
FOLDER = Path(trs_solver.__file__).parent
MODULES = [importlib.import_module(f"trs_solver.{each.stem}") for each in FOLDER.glob("_[a-z]*.py")]


def test_doctests():
    outcomes = [doctest.testmod(module, verbose=False) for module in (trs_solver, *MODULES)]
    assert sum(each.attempted for each in outcomes) > 0 and not any(each.failed for each in outcomes)


def test_the_enumerations_cover_the_header():
    prefixes = {Status: "", Kind: "", Method: "METHOD_", Interruption: "INTERRUPTION_", Case: "CASE_"}
    covered = {f"TRS_{prefix}{code.name}": code.value for codes, prefix in prefixes.items() for code in codes}
    # Flags, and what belongs to reverse communication, never reach the caller.
    hidden = ("TRANSPOSED", "ONE_BASED", "LOWER", "UPPER", "SYMMETRIZE", "REQUEST", "TASK_", "ROLE_")
    constants = {name: value for name, value in vars(_header).items() if name.startswith("TRS_")}
    assert covered == {name: value for name, value in constants.items() if not name[4:].startswith(hidden)}


def test_result_and_progress_cover_the_header():
    assert Progress._fields == tuple(name for name, _ in _header.trs_progress._fields_)
    missing = {name for name, _ in _header.trs_result._fields_} - {each.name for each in dataclasses.fields(Result)}
    assert missing == {"callback_code"}  # The exception takes its place.


def test_every_option_of_the_header_is_known():
    with pytest.raises(Error) as caught:
        Solver(1, unknown=1)
    assert str(caught.value).endswith(", ".join(_header.OPTIONS))


def test_all_that_is_public_has_a_docstring_and_annotations():
    exported = [getattr(trs_solver, name) for name in trs_solver.__all__]
    methods = [getattr(kind, name) for kind in (Solver, Operator) for name in vars(kind) if not name.startswith("_")]
    for each in filter(callable, exported + methods):
        assert each.__doc__, each
        if inspect.isroutine(each):
            assert set(inspect.signature(each).parameters) - {"self"} | {"return"} == set(each.__annotations__)
    assert (FOLDER / "py.typed").exists()


def test_results_print_readably():
    lines = repr(solve(H, G, 1)).splitlines()
    assert [line.strip() for line in lines[:3]] == ["status: ok", "certified: True", "kind: boundary"]
    assert len(lines) < 16 and len({line.index(":") for line in lines if ":" in line}) == 1
    assert not any("nan" in line or "None" in line for line in lines)
    assert "status: 1 error argument, 2 ok" in repr(solve([H] * 3, [G] * 3, [1, -1, 1]))
    assert f"{Kind.HARD_CASE:>10}" == " hard case" and "50" in repr(Solver(50)) and "(50, 50)" in repr(Operator(H))


def test_results_pickle():
    for result in solve(H, G, 1, details=True, analyze=True), solve(H, G, np.inf), solve([H] * 2, [G] * 2, [1, -1]):
        again = pickle.loads(pickle.dumps(result))
        np.testing.assert_equal(vars(again), vars(result))
        assert repr(again) == repr(result)


def test_errors_pickle():
    with pytest.raises(Error) as caught:
        solve(H, G, -1)
    again = pickle.loads(pickle.dumps(caught.value))
    assert (type(again), again.status, str(again)) == (Error, Status.ERROR_ARGUMENT, str(caught.value))


def test_handles_refuse_to_be_copied():
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(Solver(2))
    for duplicate in copy.deepcopy, pickle.dumps:
        for original in Solver(2), Operator(H):
            with pytest.raises(TypeError, match="cannot be copied"):
                duplicate(original)


def run_python(code, **environment):
    command, environment = [sys.executable, "-B", "-c", code], {**os.environ, **environment}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_a_solve_does_not_import_scipy():
    child = run_python("import sys, trs_solver; trs_solver.solve([[1]], [1], 1); print('scipy' in sys.modules)")
    assert (child.stdout, child.stderr) == ("False\n", "")


def test_a_missing_library_is_named(tmp_path):
    child = run_python("import trs_solver", TRS_LIBRARY=str(tmp_path / "absent"))
    assert f"ImportError: trs_solver cannot use the library {tmp_path / 'absent'}" in child.stderr
