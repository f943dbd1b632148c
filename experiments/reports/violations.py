"""Where and when limits are broken."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from evofuzzy.voltage.studies.results import Result
from experiments.reports.charts import Chart
from experiments.reports.page import Page

_MOST_BUSES = 14
_MOST_BRANCHES = 8
_LONGEST_LABEL = 32


def add_violations(page: Page, results: Mapping[str, Result]) -> None:
    page.heading("Where and when limits are broken")
    broken = {name: result for name, result in results.items() if result.state["outside"].any()}
    if held := [name for name, result in results.items() if not result.figures["violating_steps"]]:
        page.text(f"No voltage limit is broken under {', '.join(held)}.")
    if broken:
        page.table([_worst(name, result) for name, result in broken.items()])
        page.text(
            "Each chart has the buses that are outside their limits most often. Orange is too high and "
            "blue too low, and deepest where that chart's breach is worst."
        )
        page.charts(
            "By how many p.u. each bus is outside in each span of time. Only scored steps count.",
            *(_by_bus(name, result) for name, result in broken.items()),
            stacked=True,
        )
        page.charts("Violating steps by the time of day.", _by_hour(broken))
    overloads = [
        {
            "controller": name,
            "branch": result.trial.study.grid.network.branches.label(row.Index - 1),
            "highest loading (%)": row.highest_loading_percent,
            "overloaded steps": row.overloaded_steps,
        }
        for name, result in results.items()
        for row in result.branches.query("overloaded_steps > 0")
        .nlargest(_MOST_BRANCHES, "highest_loading_percent")
        .itertuples()
    ]
    if overloads:
        page.text("These are the branches that pass their ratings furthest.")
        page.table(overloads)


def _worst(name: str, result: Result) -> dict[str, object]:
    network, outside = result.trial.study.grid.network, result.state["outside"]
    step = result.steps.iloc[int(np.nanargmax(result.excess))]
    return {
        "controller": name,
        "buses too low": int((outside[0] > 0).sum()),
        "too high": int((outside[1] > 0).sum()),
        "furthest out": network.label(network.rows[int(step["worst_bus"])]),
        "by (p.u.)": round(float(np.nanmax(result.excess)), 5),
        "at": f"{step.name:%Y-%m-%d %H:%M}",
    }


def _by_bus(name: str, result: Result) -> Chart:
    trial, counts = result.trial, result.state["outside"]
    grid = trial.study.grid
    # Each side gets its turn, or the commoner fault would hide the other.
    ranked = np.argsort(-counts, axis=1, kind="stable").T
    rows = [int(row) for pair in ranked for side, row in enumerate(pair) if counts[side, row]]
    rows = sorted(list(dict.fromkeys(rows))[:_MOST_BUSES])
    below, above = (result.state["extremes"] + (grid.limits * [[1], [-1]])[:, None])[
        ..., rows
    ].clip(0)
    excess = np.where(above > below, above, -below).T.round(5)
    times = trial.study.times[trial.scored[0] :: trial.span][: excess.shape[1]]
    labels = {
        float(place): grid.network.label(row)[:_LONGEST_LABEL] for place, row in enumerate(rows)
    }
    chart = Chart(height=90 + 16 * len(rows), title=name).axis("y", labels, autorange="reversed")
    return chart.heat(times, range(len(rows)), excess, float(np.nanmax(np.abs(excess))) or 1e-5)


def _by_hour(results: Mapping[str, Result]) -> Chart:
    chart = Chart("hour", "violating steps", height=240)
    for name, result in results.items():
        hours = result.steps.index.hour[result.steps["in_band"] == 0]
        chart.line(pd.Series(np.bincount(hours, minlength=24)), name, mode="lines+markers")
    return chart
