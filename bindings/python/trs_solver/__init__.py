"""Global minimisers of g'x + x'Hx/2 over a ball or another quadratic constraint, for a symmetric H of any inertia.

`solve` takes one problem, or a stack of small ones. A `Solver` takes a sequence of related problems, and reuses its
work. `newton` is a whole trust-region method, for `scipy.optimize.minimize`.

>>> import numpy as np, trs_solver
>>> result = trs_solver.solve(np.diag([-2.0, 1.0, 2.0]), [0.0, 0.6, 0.8], 2.0)
>>> result.certified, round(result.objective, 6)
(True, -4.14)
"""

from ._border import BorderEigenvalues, border_eigenvalues
from ._codes import Case, Interruption, Kind, Method, Status
from ._library import Error, library, library_path
from ._newton import newton
from ._operator import Operator
from ._result import BatchResult, Progress, Result
from ._solve import solve
from ._solver import Solver

__version__: str = library.trs_version().decode()

__all__ = [
    "BatchResult",
    "BorderEigenvalues",
    "Case",
    "Error",
    "Interruption",
    "Kind",
    "Method",
    "Operator",
    "Progress",
    "Result",
    "Solver",
    "Status",
    "border_eigenvalues",
    "library_path",
    "newton",
    "solve",
]
