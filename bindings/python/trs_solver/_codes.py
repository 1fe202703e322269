"""The constants of trs.h that a result holds, as enumerations."""

from enum import IntEnum

from . import _header as h


class _Code(IntEnum):
    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")

    def __format__(self, specification: str) -> str:
        return format(str(self), specification)


class Status(_Code):
    """How a solve ended. A negative one is raised as an `Error`, except for a problem in a stack."""

    OK = h.TRS_OK
    """x meets the tolerance, and is certified unless the option certify or certify_below rules the check out."""
    LIMIT = h.TRS_LIMIT
    """A limit on products, iterations or time was reached. x is the best feasible point so far."""
    STOPPED = h.TRS_STOPPED
    """The monitor or an early stopping rule ended the solve. x is feasible."""
    INACCURATE = h.TRS_INACCURATE
    """Rounding, noise or a stalled iteration keeps the tolerance out of reach. x is the best feasible point."""
    UNCERTIFIED = h.TRS_UNCERTIFIED
    """x meets the tolerance, but the check of global optimality was not completed."""
    INFEASIBLE = h.TRS_INFEASIBLE
    """No point meets the constraints."""
    UNBOUNDED = h.TRS_UNBOUNDED
    """The objective has no lower bound on the feasible set."""
    UNATTAINED = h.TRS_UNATTAINED
    """The result's objective is the infimum, which no point attains."""
    NO_LOCAL_MINIMIZER = h.TRS_NO_LOCAL_MINIMIZER
    """There is no local, non-global minimiser."""
    UNDECIDED = h.TRS_UNDECIDED
    """The solve ended with neither a feasible point nor a conclusion."""
    NEGATIVE_CURVATURE = h.TRS_NEGATIVE_CURVATURE
    """From a check of curvature: x is a direction with curvature below minus the tolerance."""
    ERROR_ARGUMENT = h.TRS_ERROR_ARGUMENT
    ERROR_NOT_FINITE = h.TRS_ERROR_NOT_FINITE
    ERROR_CALLBACK = h.TRS_ERROR_CALLBACK
    ERROR_NOT_SYMMETRIC = h.TRS_ERROR_NOT_SYMMETRIC
    ERROR_NORM = h.TRS_ERROR_NORM
    ERROR_MEMORY = h.TRS_ERROR_MEMORY
    ERROR_UNSUPPORTED = h.TRS_ERROR_UNSUPPORTED
    ERROR_INTERNAL = h.TRS_ERROR_INTERNAL


class Kind(_Code):
    """Where a point lies. In the hard case H + multiplier M is singular; LOCAL is the local, non-global minimiser."""

    INTERIOR = h.TRS_INTERIOR
    BOUNDARY = h.TRS_BOUNDARY
    HARD_CASE = h.TRS_HARD_CASE
    LOCAL = h.TRS_LOCAL


class Method(_Code):
    """The method that gave an answer. AUTO means that the solve needed none."""

    AUTO = h.TRS_METHOD_AUTO
    LANCZOS = h.TRS_METHOD_LANCZOS
    BORDERED = h.TRS_METHOD_BORDERED
    DIRECT = h.TRS_METHOD_DIRECT
    PARAMETRIC = h.TRS_METHOD_PARAMETRIC


class Interruption(_Code):
    """The limit or rule that cut a solve short."""

    NONE = h.TRS_INTERRUPTION_NONE
    PRODUCTS = h.TRS_INTERRUPTION_PRODUCTS
    TIME = h.TRS_INTERRUPTION_TIME
    ITERATIONS = h.TRS_INTERRUPTION_ITERATIONS
    BOUNDARY_ITERATIONS = h.TRS_INTERRUPTION_BOUNDARY_ITERATIONS
    MONITOR = h.TRS_INTERRUPTION_MONITOR
    STEIHAUG_TOINT = h.TRS_INTERRUPTION_STEIHAUG_TOINT
    OBJECTIVE_FLOOR = h.TRS_INTERRUPTION_OBJECTIVE_FLOOR
    FRACTION = h.TRS_INTERRUPTION_FRACTION
    GLTR_STOP = h.TRS_INTERRUPTION_GLTR_STOP


class Case(_Code):
    """The case of a problem, which the option analyze finds."""

    UNKNOWN = h.TRS_CASE_UNKNOWN
    EASY = h.TRS_CASE_EASY
    HARD_1 = h.TRS_CASE_HARD_1
    HARD_2 = h.TRS_CASE_HARD_2
