"""Checks the installed package's tag and requirements, and solves with it. It needs neither SciPy nor pytest."""

import importlib.metadata
import re
import sys
from pathlib import Path

import numpy as np
import trs_solver

package = importlib.metadata.distribution("trs-solver")
(tag,) = re.findall("^Tag: (.*)", package.read_text("WHEEL") or "", re.MULTILINE)
assert tag.startswith("py3-none-") and tag != "py3-none-any", tag
assert [re.split(r"\W", each)[0] for each in package.requires or []] == ["numpy"], package.requires
assert package.version == trs_solver.__version__
assert Path(trs_solver.library_path).resolve().is_relative_to(Path(sys.prefix).resolve()), trs_solver.library_path

H, g = np.diag([-2.0, 1, 2]), [0, 0.6, 0.8]
for matrix, linear in (H, g), (H.dot, g), ([H, H], [g, g]):
    result = trs_solver.solve(matrix, linear, 2)
    assert np.all(result.certified) and np.allclose(result.objective, -4.14), result
