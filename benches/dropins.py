"""The replacements for GLRT, LSTR and LSRT beside GALAHAD's own: one loop drives both, on random problems and controls.

Every answer is judged from its x. A solve that no rule here accounts for is printed, and fails the run.
"""

from __future__ import annotations

import argparse
import ctypes as c
import os
import pickle
import resource
import signal
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

import numpy as np
import page
from numpy.typing import NDArray

Array = NDArray[np.float64]
Random = np.random.Generator

# Two objectives count as equal within this share of the decrease from x = 0.
ROUNDING = 1e-9
# A recomputed residual or norm may exceed its bound by this share, and a residual by ROUNDING of its scale too.
SLACK = 1e-6
# Of processor time. GALAHAD takes milliseconds on these problems, if it returns at all.
SECONDS = 0.5
# A disagreement is tried again on this many copies of the problem, whose data is changed by about this share.
NEIGHBOURS, CHANGE = 20, 1e-12
WITH_POINT = (0, -18, -30)
UNBOUNDED, NOT_DEFINITE = -7, -15
LIMITS = {"itmax_on_boundary", "fraction_opt", "steihaug_toint"}


def struct(*groups: tuple[Any, str]) -> type[c.Structure]:
    fields = [(name, kind) for kind, names in groups for name in names.split()]
    return type("Struct", (c.Structure,), {"_fields_": fields})


def control_type(integers: str, reals: str, flags: str, strings: str = "") -> type[c.Structure]:
    return struct(
        (c.c_bool, "f_indexing"),
        (c.c_int32, f"error out print_level {integers}"),
        (c.c_double, f"stop_relative stop_absolute fraction_opt {reals}"),
        (c.c_bool, flags),
        (c.c_char * 31, f"{strings} prefix"),
    )


def inform_type(integers: str, reals: str, flags: str = "") -> type[c.Structure]:
    start = (c.c_int32, "status alloc_status"), (c.c_char * 81, "bad_alloc")
    return struct(*start, (c.c_int32, f"iter iter_pass2 {integers}"), (c.c_double, reals), (c.c_bool, flags))


SPACE, WINDOW = "space_critical deallocate_error_fatal", "start_print stop_print print_gap itmin itmax"
INNER, NORMS = "biters biter_min biter_max", "multiplier x_norm r_norm Atr_norm biter_mean"
STRUCTS = {
    "glrt": (
        control_type(
            "itmax stopping_rule freq extra_vectors ritz_printout_device",
            "rminvr_zero f_0",
            f"unitm impose_descent {SPACE} print_ritz_values",
            "ritz_file_name",
        ),
        inform_type("", "obj obj_regularized multiplier xpo_norm leftmost", "negative_curvature hard_case"),
    ),
    "lstr": (
        control_type(f"{WINDOW} itmax_on_boundary bitmax extra_vectors", "time_limit", f"steihaug_toint {SPACE}"),
        inform_type(INNER, NORMS),
    ),
    "lsrt": (
        control_type(f"{WINDOW} bitmax extra_vectors stopping_rule freq", "time_limit", SPACE),
        inform_type(INNER, f"obj {NORMS}"),
    ),
}


@dataclass(frozen=True)
class Entry:
    status: int
    radius: float = np.inf
    weight: float = 0.0
    power: float = 2.0


@dataclass(frozen=True)
class Case:
    """For GLRT, `matrix` is H, `data` is g and `metric` is the diagonal of M. Otherwise they are A, b and ones."""

    package: str
    matrix: Array
    data: Array
    metric: Array
    sizes: tuple[int, ...]
    controls: dict[str, Any]
    entries: tuple[Entry, ...]

    def norm(self, x: Array) -> float:
        return float(np.sqrt(x @ (self.metric * x)))

    def gradient(self, x: Array) -> Array:
        product = self.matrix @ x
        return product + self.data if self.package == "glrt" else self.matrix.T @ (product - self.data)

    def decrease(self, entry: Entry, x: Array) -> float:
        """From x = 0, in the objective to which the package applies fraction_opt."""
        product, term = self.matrix @ x, entry.weight / entry.power * float(np.power(self.norm(x), entry.power))
        if self.package == "glrt":
            return float(-x @ (self.data + product / 2) - term)
        in_square = float(product @ (self.data - product / 2))
        sum_of_misfits = float(np.linalg.norm(self.data) + np.linalg.norm(product - self.data))
        return in_square - term if self.package == "lsrt" else 2 * in_square / (sum_of_misfits or 1)

    def meets_tolerance(self, entry: Entry, x: Array) -> bool:
        """Whether x passes the test that GALAHAD documents, on the scale that the migration guide gives."""
        gradient, norm = self.gradient(x), self.norm(x)
        multiplier = entry.weight * norm ** (entry.power - 2)
        if norm >= entry.radius * (1 - SLACK):
            multiplier = max(0, float(-gradient @ x)) / norm**2
        residual = self.norm(gradient / self.metric + multiplier * x)
        scale, rule = self.norm(self.gradient(0 * x) / self.metric), self.controls.get("stopping_rule", 1)
        scale = max(scale, multiplier * norm / 1000)
        factor = min(1, {1: norm, 2: norm / max(1, entry.weight)}.get(rule, 1)) if self.package == "glrt" else 1
        relative = self.controls.get("stop_relative", 2**-26) * factor
        return residual <= max(relative * scale, self.controls.get("stop_absolute", 0)) * (1 + SLACK) + ROUNDING * scale

    def is_unbounded(self, entry: Entry) -> bool:
        shifted = self.matrix + entry.weight * np.diag(self.metric)
        return (entry.power == 2 or entry.weight == 0) and bool(np.linalg.eigvalsh(shifted)[0] < 0)


@dataclass(frozen=True)
class Answer:
    status: int
    x: Array
    products: int
    is_capped: bool  # the basis has reached the size that itmax allows
    has_second_pass: bool


def serve(case: Case, status: int, u: Array, v: Array) -> int:
    """Answers one request, and returns the number of products with H, A or A' that it took."""
    if status == 4:
        u[:] = case.data
    elif case.package == "glrt":
        v[:] = v / case.metric if status == 2 else case.matrix @ v
    elif status == 2:
        u += case.matrix @ v
    else:
        v += case.matrix.T @ u
    return int(status == 3 or (status == 2 and case.package != "glrt"))


def drive(library: c.CDLL, case: Case) -> Iterator[Answer]:
    """The loop that serves both libraries."""

    def call(name: str, *arguments: Any) -> None:
        getattr(library, f"{case.package}_{name}")(*arguments)

    control, inform = (c.pointer(kind()) for kind in STRUCTS[case.package])
    data, status = c.pointer(c.c_void_p()), c.c_int32()
    call("initialize", data, control, c.byref(status))
    for name, value in case.controls.items():
        setattr(control.contents, name, value)
    call("import_control", control, data, c.byref(status))
    x, u, v = np.zeros(len(case.metric)), case.data.copy(), np.zeros(len(case.metric))
    arrays = [c.c_void_p(array.ctypes.data) for array in (x, u, v)]
    cap, steps = case.controls.get("itmax", max(case.sizes) + (case.package != "glrt")), 0
    for entry in case.entries:
        reals = [entry.radius] if case.package == "lstr" else [entry.power, entry.weight]
        u[:], status.value, products = case.data, entry.status, 0
        while True:
            call("solve_problem", data, c.byref(status), *case.sizes, *map(c.c_double, reals), *arrays)
            if status.value <= 0:
                break
            products += serve(case, status.value, u, v)
        call("information", data, inform, c.byref(c.c_int32()))
        steps += inform.contents.iter
        yield Answer(status.value, x.copy(), products, steps >= cap, inform.contents.iter_pass2 > 0)
    call("terminate", data, control, inform)


def allows_reentry(case: Case, last: Answer) -> bool:
    """Otherwise GALAHAD would read memory that it has not set, and its answer would change from run to run."""
    return last.has_second_pass or "steihaug_toint" in case.controls


def answers(library: c.CDLL, case: Case) -> list[Answer]:
    """One for each entry that the library survives. It runs in a process of its own, since some calls end GALAHAD's."""
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            for answer in drive(library, case):
                os.write(writer, pickle.dumps(answer))
                if not allows_reentry(case, answer):
                    break
        finally:
            os._exit(0)
    os.close(writer)
    found = []
    with os.fdopen(reader, "rb") as pipe:
        while pipe.peek(1):
            found.append(pickle.load(pipe))
    os.waitpid(child, 0)
    return found


def orthonormal(rng: Random, rows: int, columns: int) -> Array:
    return np.linalg.qr(rng.standard_normal((rows, columns)))[0]


def random_controls(rng: Random, package: str) -> dict[str, Any]:
    """Each control leaves its default one time in four."""
    choices: dict[str, list[Any]] = {
        "stop_relative": [1e-1, 1e-3, 1e-6, 1e-10],
        "stop_absolute": [1e-6, 1e-2, 10],
        "fraction_opt": [0.5, 0.9, 0.99],
        "itmax": [0, 1, 2, 5, 20, 1000],
        "extra_vectors": [1, 3, 10, 200],
        "space_critical": [True],
    }
    own: dict[str, dict[str, list[Any]]] = {
        "glrt": {"stopping_rule": [0, 2], "freq": [3], "impose_descent": [True], "f_0": [-5.0]},
        "lstr": {"itmin": [1, 4], "itmax_on_boundary": [0, 1, 5], "steihaug_toint": [True], "time_limit": [100.0]},
        "lsrt": {"itmin": [1, 4], "time_limit": [100.0]},
    }
    choices |= own[package]
    return {name: values[rng.integers(len(values))] for name, values in choices.items() if rng.random() < 1 / 4}


def random_entries(rng: Random, package: str, size: float) -> tuple[Entry, ...]:
    """A problem, and half of the time two re-entries as GALAHAD intends them. Its LSRT has none."""
    count = 1 if package == "lsrt" or rng.random() < 1 / 2 else 3
    if package == "lstr":
        radius = size * 10 ** rng.uniform(-2, 0.7)
        return tuple(Entry(5 if k else 1, radius=radius / 3**k) for k in range(count))
    weight, power = 10 ** rng.uniform(-3, 2) * (rng.random() < 0.97), float(rng.choice([2, 2.5, 3, 3, 4]))
    return tuple(Entry(6 if k else 1, weight=weight * 3**k, power=power) for k in range(count))


def spoiled(rng: Random, case: Case) -> Case:
    """With one argument that GALAHAD refuses, or data of 0."""
    entry = case.entries[0]
    bad = [replace(entry, status=0), replace(entry, status=-3)]
    if case.package == "lstr":
        bad += [replace(entry, radius=0), replace(entry, radius=-1)]
    else:
        bad += [replace(entry, weight=-1), replace(entry, power=1.5)]
    case = replace(case, entries=(entry,))
    cases = [replace(case, entries=(it,)) for it in bad]
    cases += [replace(case, sizes=(*case.sizes[:-1], 0)), replace(case, sizes=(-1, *case.sizes[1:]))]
    cases.append(replace(case, data=0 * case.data))
    if case.package == "glrt":
        cases.append(replace(case, metric=-case.metric, controls=case.controls | {"unitm": False}))
    return cases[rng.integers(len(cases))]


def random_case(rng: Random, package: str) -> Case:
    m, n = (int(rng.choice([1, 2, 5, 20, 50, 100])) for _ in range(2))
    controls, metric, scale = random_controls(rng, package), np.ones(n), 10 ** rng.uniform(-2, 2)
    if package == "glrt":
        basis, spectrum = orthonormal(rng, n, n), rng.uniform(0, 10, n) + rng.choice([-5, -0.5, 0.01, 1])
        matrix, data = basis * spectrum @ basis.T, scale * rng.standard_normal(n)
        if rng.random() < 1 / 3:
            controls["unitm"], metric = False, rng.uniform(0.5, 4, n)
        case = Case(package, (matrix + matrix.T) / 2, data, metric, (n,), controls, random_entries(rng, package, 1))
    else:
        rank = max(1, min(m, n) - int(rng.choice([0, 0, 2])))
        singular = np.logspace(0, -rng.choice([0.5, 1, 2, 6]), rank) * 10 ** rng.uniform(-1, 1)
        matrix = orthonormal(rng, m, rank) * singular @ orthonormal(rng, n, rank).T
        solution = scale * rng.standard_normal(n)
        data = matrix @ solution + scale * rng.choice([0, 1e-3, 1]) * rng.standard_normal(m)
        entries = random_entries(rng, package, float(np.linalg.norm(solution)))
        case = Case(package, matrix, data, metric, (m, n), controls, entries)
    return spoiled(rng, case) if rng.random() < 1 / 12 else case


AS_GOOD = "The same status, and an objective at least as low"
SAME_REFUSAL = "The same status, with no point"
WITHIN_TOLERANCE = "The same status; ours is higher, and meets the tolerance"
ROUNDING_DECIDES = "The same status; ours is higher, but a change of 1e-12 in the data undoes that"
NO_REENTRY = "A re-entry that GALAHAD cannot serve"
NO_ANSWER = "GALAHAD crashes or hangs, or its point is not finite or not feasible"
MISSED_UNBOUNDED = "GALAHAD gives 0 for an unbounded problem, and ours -7"
CONVERGED = "GALAHAD gives -18, and ours gets further and gives 0 or -30"
PAST_THE_END = "GALAHAD gives -30 for an `itmin` above `m` or `n`, and ours meets the tolerance inside"
GOES_ON = "GALAHAD gives 0; ours goes on to -18 or -30, with an objective at least as low"
UNEXPLAINED = "Anything else"
VERDICTS = (
    AS_GOOD,
    SAME_REFUSAL,
    WITHIN_TOLERANCE,
    ROUNDING_DECIDES,
    NO_REENTRY,
    NO_ANSWER,
    MISSED_UNBOUNDED,
    CONVERGED,
    PAST_THE_END,
    GOES_ON,
    UNEXPLAINED,
)


def is_sound(case: Case, entry: Entry, answer: Answer) -> bool:
    if answer.status not in WITH_POINT:
        return True
    return bool(np.isfinite(case.decrease(entry, answer.x))) and case.norm(answer.x) <= entry.radius * (1 + SLACK)


def is_as_low(case: Case, entry: Entry, ours: Answer, theirs: Answer) -> bool:
    their_decrease = case.decrease(entry, theirs.x)
    return case.decrease(entry, ours.x) >= their_decrease - ROUNDING * abs(their_decrease)


def judge_statuses(case: Case, entry: Entry, ours: Answer, theirs: Answer) -> str:
    """Of two sound answers whose statuses differ."""
    match theirs.status, ours.status:
        case 0, -7:
            return MISSED_UNBOUNDED
        case -18, 0 if case.meets_tolerance(entry, ours.x):
            return CONVERGED
        case -18, 0 if "fraction_opt" in case.controls and is_as_low(case, entry, ours, theirs):
            return CONVERGED
        case -18, -30 if "steihaug_toint" in case.controls and is_as_low(case, entry, ours, theirs):
            return CONVERGED
        case -30, 0 | -18 if case.controls.get("itmin", 0) > min(case.sizes) and case.meets_tolerance(entry, ours.x):
            return PAST_THE_END
        case 0, -18 if "space_critical" in case.controls and is_as_low(case, entry, ours, theirs):
            return GOES_ON
        case 0, -30 if "steihaug_toint" in case.controls and case.norm(theirs.x) < entry.radius * (1 - SLACK):
            return GOES_ON if is_as_low(case, entry, ours, theirs) else UNEXPLAINED
    return UNEXPLAINED


def judge(case: Case, entry: Entry, ours: Answer, theirs: Answer | None) -> str:
    if not is_sound(case, entry, ours) or (ours.status == UNBOUNDED and not case.is_unbounded(entry)):
        return UNEXPLAINED
    if theirs is None or not is_sound(case, entry, theirs):
        if ours.status not in WITH_POINT:
            is_due = ours.status == UNBOUNDED or (ours.status == NOT_DEFINITE and case.metric[0] < 0)
            return NO_ANSWER if is_due else UNEXPLAINED
        is_cut_short = ours.is_capped or bool(case.controls.keys() & LIMITS)
        return NO_ANSWER if is_cut_short or case.meets_tolerance(entry, ours.x) else UNEXPLAINED
    if ours.status != theirs.status:
        return judge_statuses(case, entry, ours, theirs)
    if ours.status not in WITH_POINT:
        return SAME_REFUSAL
    if is_as_low(case, entry, ours, theirs):
        return AS_GOOD
    return WITHIN_TOLERANCE if case.meets_tolerance(entry, ours.x) else UNEXPLAINED


def rounding_decides(libraries: tuple[c.CDLL, c.CDLL], case: Case, k: int) -> bool:
    """Whether ours is as good as GALAHAD's answer to entry k, for some data that differs only in its last digits."""
    rng, entry = np.random.default_rng(0), case.entries[k]
    for _ in range(NEIGHBOURS):
        near = replace(case, data=case.data * (1 + CHANGE * rng.standard_normal(len(case.data))))
        ours, theirs = list(drive(libraries[0], near))[k], answers(libraries[1], near)[k:]
        if theirs and judge(near, entry, ours, theirs[0]) == AS_GOOD:
            return True
    return False


def compare(ours: c.CDLL, galahad: c.CDLL, case: Case, name: str, counts: Counter[str], shown: list[str]) -> None:
    found, theirs = list(drive(ours, case)), answers(galahad, case)
    for k, (entry, answer) in enumerate(zip(case.entries, found, strict=True)):
        other = theirs[k] if k < len(theirs) else None
        verdict = judge(case, entry, answer, other)
        if verdict == NO_ANSWER and not other and theirs and not allows_reentry(case, theirs[-1]):
            verdict = NO_REENTRY
        is_higher = verdict == UNEXPLAINED and other and other.status == answer.status and is_sound(case, entry, answer)
        if is_higher and rounding_decides((ours, galahad), case, k):
            verdict = ROUNDING_DECIDES
        counts.update({verdict: 1, "solves": 1, f"status {answer.status}": 1})
        if other and verdict in (AS_GOOD, WITHIN_TOLERANCE, ROUNDING_DECIDES):
            counts.update(ours=answer.products, theirs=other.products)
        if verdict == UNEXPLAINED or any(words in verdict for words in shown):
            both = [(it.status, case.decrease(entry, it.x), it.products) for it in (answer, other) if it]
            print(f"{name}: {verdict}: {case.sizes} {entry} {case.controls}: ours, then GALAHAD's: {both}")


def load_galahad() -> c.CDLL:
    for file in metadata.files("galahad-optrove") or []:
        is_library = file.name.startswith("libgalahad_double") and {".so", ".dylib"} & set(file.suffixes)
        if is_library and hasattr(library := c.CDLL(str(file.locate())), "glrt_solve_problem"):
            return library
    raise OSError("the package galahad-optrove has no library with glrt_solve_problem")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", help="libtrs_galahad.so")
    parser.add_argument("--problems", type=int, default=3000, help="for each package")
    parser.add_argument("--packages", nargs="+", choices=STRUCTS, default=list(STRUCTS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--show", nargs="+", default=[], help="also print the solves whose row has any of these words")
    arguments = parser.parse_args()
    np.seterr(all="ignore")
    ours, galahad = c.CDLL(os.path.abspath(arguments.library)), load_galahad()
    counts: dict[str, Counter[str]] = {package: Counter() for package in arguments.packages}
    for package, count in counts.items():
        for index in range(arguments.problems):
            case = random_case(np.random.default_rng([arguments.seed, index]), package)
            compare(ours, galahad, case, f"{package} {index}", count, arguments.show)
        print(package, *sorted(f"{key}: {value}," for key, value in count.items() if key.startswith("status")))
    rows: list[list[object]] = [["**Solves**", *(count["solves"] for count in counts.values())]]
    rows += [[verdict, *(count[verdict] for count in counts.values())] for verdict in VERDICTS]
    ratios = [f"{count['ours'] / count['theirs']:.2f}" for count in counts.values()]
    rows.append(["**Our products over GALAHAD's**, where both give a point with the same status", *ratios])
    page.table("migrating-from-glrt-lstr-lsrt.md", "dropins", ["", *map(str.upper, counts)], rows)
    return int(any(count[UNEXPLAINED] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
