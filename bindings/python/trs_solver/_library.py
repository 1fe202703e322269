"""The shared library, its handles and its errors. ctypes releases the GIL for every call."""

from __future__ import annotations

import ctypes as c
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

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


def last_message() -> str:
    return str(library.trs_last_error(), "utf-8", "replace")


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


class Handle(c.c_void_p):
    """An object of the library, which is freed with the last reference to it."""

    def __init__(self, free: Callable[[Handle], None]) -> None:
        super().__init__()
        self._free = free

    def close(self) -> None:
        if self.value:
            try:
                self._free(self)
            finally:  # Ctrl-C may arrive as that call returns.
                self.value = None

    def __del__(self) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise TypeError("a Solver or an Operator cannot be copied or pickled: pass its data instead")
