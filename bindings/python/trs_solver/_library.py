"""The shared library, its handles and its errors. ctypes releases the GIL for every call."""

from __future__ import annotations

import ctypes as c
import functools
import operator
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from ._codes import Status
from ._header import CALLS

_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

library_path: str = os.environ.get("TRS_LIBRARY") or str(Path(__file__).with_name(f"libtrs{_SUFFIX}"))
"""The file that was loaded: the package's own library, unless the environment variable TRS_LIBRARY names another."""


def _load() -> c.CDLL:
    try:
        loaded = c.CDLL(library_path)
        for name, (returned, *arguments) in CALLS.items():
            function = getattr(loaded, name)
            function.restype, function.argtypes = returned, arguments
    except (OSError, AttributeError) as error:
        raise ImportError(f"trs_solver cannot use the library {library_path}: {error}") from error
    return loaded


library = _load()


class Error(ValueError):
    """The library has refused data, an option or a combination of them. `status` tells the kind of fault."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message

    def __str__(self) -> str:
        return self.message


# What stands here for the flags that the library's messages recommend.
_KEYWORDS = {"TRS_SYMMETRIZE": "symmetrize=True", "TRS_LOWER": "triangle='lower'", "TRS_UPPER": "triangle='upper'"}


def last_message() -> str:
    message = str(library.trs_last_error(), "utf-8", "replace")
    for flag, keyword in _KEYWORDS.items():
        message = message.replace(flag, keyword)
    return message


def check(status: int, subject: str = "") -> None:
    """Raises the error that a call has returned, if any, with the name of the argument that it is about."""
    if status >= 0:
        return
    message = f"{subject}: {last_message()}" if subject else last_message()
    if status == Status.ERROR_MEMORY:
        raise MemoryError(message)
    if status == Status.ERROR_INTERNAL:
        raise RuntimeError(message)
    raise Error(Status(status), message)


class _Owner:
    """Calls `free` when the last reference to it goes."""

    # Does nothing, in case Ctrl-C comes before it is replaced.
    free: Callable[[], object] = tuple
    # No Python code runs in this finaliser. A pending Ctrl-C would be raised there, and then printed and dropped.
    __del__ = property(operator.attrgetter("free"))


class Handle:
    """An object of the library, which is freed by `close` or with the handle. ctypes passes it as its pointer."""

    def __init__(self, free: Callable[[c.c_void_p], None], new: Callable[[Any], int], subject: str = "") -> None:
        """`new` writes the pointer through its argument, and returns a status."""
        pointer, owner = c.c_void_p(), _Owner()
        owner.free = functools.partial(free, pointer)
        check(new(c.byref(pointer)), subject)
        self._as_parameter_: c.c_void_p | None = pointer
        self._owner: _Owner | None = owner

    def __bool__(self) -> bool:
        return self._as_parameter_ is not None

    def close(self) -> None:
        # In this order, Ctrl-C can neither leave a pointer to what is freed nor have it freed twice.
        self._as_parameter_ = None
        self._owner = None

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solver or an Operator cannot be copied or pickled: pass its data instead")
