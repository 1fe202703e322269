"""Ctrl-C, each time in a process of its own."""

import subprocess
import sys
from pathlib import Path

import pytest
from specimens import PATIENCE

WORK = ["function", "stored", "curvature", "monitor", "log", "direct", "equalities", "stack", "anywhere", "leaving"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs the signals of POSIX")
@pytest.mark.parametrize("work", WORK)
def test_ctrl_c(work):
    command = [sys.executable, "-B", Path(__file__).with_name("interrupted.py"), work]
    child = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert (child.stderr, child.stdout, child.returncode) == ("", "survived\n", 0)
