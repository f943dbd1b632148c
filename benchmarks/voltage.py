"""Voltage trials on the fast power flow and on PYPOWER, and at larger sizes."""

import sys
import time
import warnings

from benchmarks.peers import DATA
from benchmarks.timing import Row, output_of, row
from evofuzzy import compare_controllers


def trial_seconds(days: int, case: str = "ieee57", solver: str = "fast") -> float:
    """The `type2` controller over synthetic half-hours."""
    with warnings.catch_warnings(action="ignore"):
        compare_controllers("ieee57", controllers="type2", days=1)
        start = time.perf_counter()
        compare_controllers(case, controllers="type2", days=days, solver=solver)
    return time.perf_counter() - start


def _alone(days: int, case: str) -> str:
    code = (
        "from benchmarks.timing import peak_bytes; from benchmarks.voltage import trial_seconds;"
        f"print(trial_seconds({days}, {case!r}), peak_bytes() / 2**20)"
    )
    seconds, memory = map(float, output_of([sys.executable, "-c", code]).split())
    return f"{seconds:.1f} s, {memory:.0f} MiB"


def measure() -> list[Row]:
    ratio = trial_seconds(7, solver="pypower") / trial_seconds(7)
    return [
        row(
            "a voltage trial, a week on `ieee57`",
            "PYPOWER's `runpf`",
            f"{ratio:.0f} times faster",
        ),
        row("a year of half-hours on `ieee57`", "", _alone(365, "ieee57")),
        row(
            "a day on the 1,354-bus case",
            "",
            _alone(1, str(DATA / "grid" / "case1354pegase.m")),
        ),
    ]
