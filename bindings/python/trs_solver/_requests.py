"""One solve by reverse communication, and the Python functions that it calls.

Python takes its products between calls of the library, so an exception from one needs no passage through C. The
library also returns at the option yield_interval, which is when Python handles Ctrl-C in a solve with stored matrices.
"""

from __future__ import annotations

import ctypes as c
import functools
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from types import GeneratorType
from typing import Any

import numpy as np

from . import _header as h
from ._arrays import Vector, reals, require_shape
from ._library import Handle, check, library
from ._matrices import Matrix, Product
from ._result import Progress, progress_of

Monitor = Callable[[Progress], Any]
Log = Callable[[str], Any]

# The monitor and the log are called from C. If they were plain functions, a pending Ctrl-C would be raised on entering
# one, before any `try`, and ctypes would print and drop it. So each is a generator that waits inside its `try`, and is
# passed as the context of a callback that resumes it.
_RESUME_MONITOR = c.CFUNCTYPE(c.c_int, c.py_object, c.POINTER(h.trs_progress))(GeneratorType.send)
_RESUME_LOG = c.CFUNCTYPE(None, c.py_object, c.c_char_p)(GeneratorType.send)


def _catching(function: Callable[[Any], Any], raised: list[BaseException]) -> Generator[Any, Any, None]:
    """Answers each value that it is sent by the function's result, and after any exception by asking to stop."""
    value = None
    while True:
        try:
            answer = bool(raised)
            while True:
                value = None
                value = yield answer
                answer = True if raised else function(value)
        except BaseException as error:  # noqa: BLE001  (it is raised again once the library has returned)
            if isinstance(error, GeneratorExit) and value is None:  # From closing, and not from the function.
                return
            raised.append(error)


@functools.lru_cache(maxsize=16)
def _doubles(length: int) -> Any:
    return c.c_double * length


def _lent(start: int | None, length: int) -> Vector:
    """A vector of the library. It must not be given a name, since a traceback would keep it after it is freed."""
    return np.frombuffer(_doubles(length).from_address(start)) if length else np.empty(0)


def _returned(name: str, value: Any, shape: tuple[int, ...]) -> Vector:
    """What a function has returned. A vector may come as a matrix of one row or column."""
    array = reals(name, value)
    if array.shape != shape and (len(shape) > 1 or array.shape not in ((*shape, 1), (1, *shape))):
        require_shape(name, array.shape, shape)
    return array.reshape(shape)


@dataclass
class Functions:
    """All that a solver may ask of Python."""

    matrices: dict[int, Matrix] = field(default_factory=dict)
    """By their roles. It also keeps compiled callbacks alive."""
    monitor: Monitor | None = None
    log: Log | None = None
    sum: Callable[[Vector], Any] | None = None
    has_raised: bool = False
    """Whether the last solve ended by an exception from one of these."""

    @property
    def has_listener(self) -> bool:
        return self.monitor is not None or self.log is not None

    def run(self, solver: Handle, begin: Callable[[], int], x: int | None) -> int:
        """Serves the solve that `begin` starts, and returns its status. `x` is the address for its point."""
        raised: list[BaseException] = []
        listeners: list[Generator[Any, Any, None]] = []
        try:
            self._listen(solver, listeners, raised)
            status = self._serve_all(solver, begin(), x, raised)
            self.has_raised = bool(raised)
            if raised:
                raise raised[0]
            return status
        finally:
            library.trs_cancel(solver)
            for listener in listeners:
                listener.close()
            raised.clear()  # An exception refers to this frame, so keeping it here would make a cycle.

    def _serve_all(self, solver: Handle, status: int, x: int | None, raised: list[BaseException]) -> int:
        """Not part of `run`, because in Python 3.13.0 a Ctrl-C at the turn of a loop escapes the `try` around it."""
        task = library.trs_get_task(solver).contents
        # After a failure on one rank, the solve goes on until a sum has told the others.
        while status == h.TRS_REQUEST and (self.sum is not None or not raised):
            try:
                self._serve(task)
            except BaseException as error:  # noqa: BLE001  (`run` raises it again)
                raised.append(error)
                status = library.trs_fail(solver, 1, x)
            else:
                status = library.trs_resume(solver, x)
        return status

    def _listen(self, solver: Handle, listeners: list[Generator[Any, Any, None]], raised: list[BaseException]) -> None:
        """Sets or removes the monitor and the log. Ctrl-C could prevent their removal at the end of a solve."""
        monitor, log = self.monitor, self.log

        def resuming(resume: Any, function: Callable[[Any], Any]) -> tuple[Any, int]:
            listeners.append(_catching(function, raised))
            next(listeners[-1])
            return resume, id(listeners[-1])

        watch: tuple[Any, Any] = None, None
        write = watch
        if monitor is not None:
            watch = resuming(_RESUME_MONITOR, lambda state: bool(monitor(progress_of(state.contents))))
        if log is not None:
            write = resuming(_RESUME_LOG, lambda line: log(line.decode()))
        check(library.trs_set_monitor(solver, *watch))
        check(library.trs_set_log(solver, *write))

    def _serve(self, task: h.trs_task) -> None:
        """A function gets a copy of its input, which it may keep or overwrite."""
        if task.kind == h.TRS_TASK_NONE:
            return
        name, function = ("the sum", self.sum) if task.kind == h.TRS_TASK_SUM else self._product(task.role)
        assert function is not None, "the library asks only for what was left to the caller"
        n, m, count = task.length, task.output_length, task.count
        if count == 1:
            output = _returned(name, function(_lent(task.input, n).copy()), (m,))
            _lent(task.output, m)[:] = output
        else:
            inputs = np.column_stack([_lent(task.inputs[j], n) for j in range(count)])
            for j, output in enumerate(_returned(name, function(inputs), (m, count)).T):
                _lent(task.outputs[j], m)[:] = output

    def _product(self, role: int) -> tuple[str, Product | None]:
        if role == h.TRS_ROLE_TRANSPOSE:
            return "the product with A'", self.matrices[h.TRS_ROLE_MATRIX].apply_transpose
        matrix = self.matrices[role]
        return f"the product with {matrix.name}", matrix.apply
