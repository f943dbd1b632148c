"""Voltage trials on the fast power flow and on PYPOWER, and at larger sizes."""

import sys
import time

from benchmarks.peers import DATA
from benchmarks.timing import Row, output_of, row
from evofuzzy.threads import one_thread
from evofuzzy.voltage.controllers.hierarchy import Hierarchy
from evofuzzy.voltage.devices import build_grid
from evofuzzy.voltage.period import Study
from evofuzzy.voltage.profiles import synthetic_profiles
from evofuzzy.voltage.settings import ControlSettings, NetworkSettings
from evofuzzy.voltage.trial import blank_slate, simulate


def trial_seconds(days: int, case: str = "ieee57", solver: str = "fast") -> float:
    """The `type2` controller over synthetic half-hours."""
    profiles, grid = synthetic_profiles(days, 0), build_grid(NetworkSettings(case, solver=solver))
    load, wind = profiles.to_numpy().T
    study = Study(grid, ControlSettings(), load, wind, random=False, seed=0)
    with one_thread():
        simulate(study, Hierarchy(), range(1), *blank_slate(study))
        start = time.perf_counter()
        simulate(study, Hierarchy(), range(len(profiles)), *blank_slate(study))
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
