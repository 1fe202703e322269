"""A process for each measurement, and its resident memory as Linux counts it."""

from __future__ import annotations

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def fresh_processes() -> ProcessPoolExecutor:
    """Runs one task at a time, each in a new interpreter, so that none inherits another's peak."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)


def resident(field: str) -> int:
    """In bytes: VmRSS now, RssAnon for its part that no file backs, or VmHWM at its highest."""
    return 1024 * int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0])
