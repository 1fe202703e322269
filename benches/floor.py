"""Tabulates the best samples of the last run of solve.rs."""

from __future__ import annotations

import json

import page

RESULTS = page.TARGET / "criterion" / "laplacian"


def seconds(name: str, n: int) -> float:
    sample = json.loads((RESULTS / name / str(n) / "new" / "sample.json").read_text())
    return float(min(time / count for time, count in zip(sample["times"], sample["iters"], strict=True))) / 1e9


def row(n: int) -> list[str]:
    floor = seconds("floor", n)
    return [
        f"{n:,}",
        f"{1e3 * floor:.3g}",
        *(f"{seconds(name, n) / floor:.2f}" for name in ("uncertified", "certified")),
    ]


if __name__ == "__main__":
    sizes = sorted(int(folder.name) for folder in (RESULTS / "floor").glob("[0-9]*"))
    page.table("performance.md", "floor", ["n", "Bare loop, ms", "Uncertified", "Certified"], map(row, sizes))
