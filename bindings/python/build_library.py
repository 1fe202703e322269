"""The step of a wheel's build that compiles the library and puts it into the package."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

from packaging import tags

SHARED_SUFFIXES = (".so", ".dylib", ".dll")


def compile_library(root: str) -> Path:
    """Runs cargo, which says itself where it has put the shared library."""
    cargo = shlex.split(os.environ.get("CARGO", "cargo"), posix=os.name != "nt")
    if not shutil.which(cargo[0]):
        raise RuntimeError(f"building trs-solver needs Rust (see https://rustup.rs), but {cargo[0]} was not found")
    command = [*cargo, "build", "--release", "--lib", "--message-format=json-render-diagnostics"]
    output = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
    messages = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    artifacts = [each for each in messages if each["reason"] == "compiler-artifact" and each["target"]["name"] == "trs"]
    return next(Path(name) for name in artifacts[-1]["filenames"] if name.endswith(SHARED_SUFFIXES))


class LibraryHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = compile_library(self.root)
        name = f"libtrs{library.suffix}"
        if version == "editable":
            copy = Path(__file__).parent / "trs_solver" / name
            copy.unlink(missing_ok=True)  # Writing over it would crash an interpreter that has it loaded.
            shutil.copy(library, copy)
        else:
            build_data["force_include"][str(library)] = f"trs_solver/{name}"
        # The library does not link to Python, so the wheel suits every version of it. Whether it suits other
        # distributions of Linux is for auditwheel to say.
        platform = next(tag for tag in tags.platform_tags() if not tag.startswith(("manylinux", "musllinux")))
        build_data.update(tag=f"py3-none-{platform}", pure_python=False)
