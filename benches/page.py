"""Where figures go: to the terminal and the build folder, or with TRS_REFRESH=1 into the pages under docs/."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
BUILD = TARGET / "make" / "bench"
REFRESH = os.environ.get("TRS_REFRESH") == "1"

# Told apart in the common forms of colour blindness.
BLUE, SKY, VERMILION, ORANGE, GREY = "#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#666666"


def table(page: str, name: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table, and on request puts it between the page's <!-- name --> and <!-- end -->."""
    print(f"\n{page}: {name}")
    lines = []
    for source in ([heading, ["---", *["--:"] * (len(heading) - 1)]], rows):
        for row in source:
            lines.append("| " + " | ".join(map(str, row)) + " |")
            print(lines[-1], flush=True)
    if REFRESH:
        path, opening = DOCS / page, f"<!-- {name} -->\n"
        filled = opening + "\n".join(lines) + "\n<!-- end -->"
        text, found = re.subn(
            f"{re.escape(opening)}.*?<!-- end -->", lambda _: filled, path.read_text(), flags=re.DOTALL
        )
        if found != 1:
            raise LookupError(f"{path} has {found} places for the table {name}")
        path.write_text(text)


@contextmanager
def plot(name: str, panels: int = 1) -> Iterator[Any]:
    """The axes of a figure, which is then saved as an SVG file."""
    from matplotlib import figure, rc_context

    style: Any = {"svg.fonttype": "none", "svg.hashsalt": name, "axes.grid": True, "grid.color": "#e8e8e8"}
    with rc_context(style):
        canvas = figure.Figure(figsize=(3 + 3.4 * panels, 3.8), layout="constrained")
        yield canvas.subplots(1, panels)
        folder = DOCS if REFRESH else BUILD
        folder.mkdir(parents=True, exist_ok=True)
        canvas.savefig(folder / f"{name}.svg", metadata={"Date": None, "Creator": None})
    print(f"\nplotted {folder / name}.svg")


if __name__ == "__main__":
    # page.py PAGE NAME takes the table from another program: a heading and rows, with | between cells.
    given = [line.rstrip().split("|") for line in sys.stdin]
    table(sys.argv[1], sys.argv[2], given[0], given[1:])
