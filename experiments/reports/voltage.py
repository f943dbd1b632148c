"""The report of a voltage study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.voltage.controllers.hierarchy import Hierarchy
from evofuzzy.voltage.networks.loading import SCENARIOS
from evofuzzy.voltage.studies.comparison import Comparison
from experiments.reports.charts import COLOURS, Chart
from experiments.reports.page import Page
from experiments.reports.relays import add_relays
from experiments.reports.violations import add_violations

_MOST_POINTS = 1500
_MOST_TAPS = 8


def render(found: Comparison, rows: Sequence[Mapping[str, Any]]) -> str:
    results = found._results
    study = next(iter(results.values())).trial.study
    grid, case = study.grid, study.grid.settings.case
    title = f"Voltage control on {Path(case).name}{' (a stand-in)' * (case in SCENARIOS[1:])}"
    page = Page(title, found.about)
    page.table(
        [
            {key.replace("_", " ").replace("mwh", "(MWh)"): v for key, v in row.items()}
            for row in rows
        ]
    )
    for caution in found.cautions:
        page.text(caution)
    add_violations(page, results)
    add_relays(page, found)
    # With the steps that were not scored, so that they show as gaps.
    times = study.times[study.times >= found.steps.index[0][1]]
    steps = {
        name: result.steps.reindex(times).tz_localize(None) for name, result in results.items()
    }

    page.heading("Voltages")
    charts = []
    for name, frame in steps.items():
        low, high = (
            _thinned(frame["lowest_voltage"], "min"),
            _thinned(frame["highest_voltage"], "max"),
        )
        charts.append(
            Chart(y="p.u.", height=180, title=name).band(low.index, low, high, opacity=0.55)
        )
        for limit in grid.limits[0].max(), grid.limits[1].min():
            charts[-1].line(pd.Series(limit, low.index[[0, -1]]), colour=COLOURS[1], dash="dash")
    page.charts(
        "The lowest to the highest bus, against the tightest limits.", *charts, stacked=True
    )

    if moving := {name: frame for name, frame in steps.items() if frame["tap_operations"].any()}:
        page.heading("Tap positions")
        travel: Any = sum(
            f.filter(regex=r"^tap_\d").dropna().diff().abs().sum() for f in moving.values()
        )
        busiest = travel.nlargest(int(np.clip((travel > 0).sum(), 1, _MOST_TAPS))).index
        charts = [_taps(name, frame[busiest].dropna()) for name, frame in moving.items()]
        page.charts("The ratios of the busiest taps, by branch row.", *charts, stacked=True)

    for column, title in ("curtailed_mw", "Curtailment"), ("demand_moved_mw", "Demand response"):
        if using := {name: frame[column] for name, frame in steps.items() if frame[column].any()}:
            page.heading(title)
            chart = Chart(y="MW")
            for name, amounts in using.items():
                chart.line(_thinned(amounts, "max"), name)
            page.charts(f"{title} at each step.", chart)
    if any(type(result.trial.controller) is Hierarchy for result in results.values()):
        _surfaces(page)
    return page.render()


def _thinned(values: pd.Series, keeping: str) -> pd.Series:
    width = -(-len(values) // _MOST_POINTS)
    thinned = values.groupby(np.arange(len(values)) // width).agg(keeping)
    return thinned.set_axis(values.index[::width])


def _taps(controller: str, ratios: pd.DataFrame) -> Chart:
    chart = Chart(y=f"ratio, {controller}", height=220)
    for name, ratio in ratios.items():
        changes = ratio[(ratio.diff() != 0) | (np.arange(len(ratio)) == len(ratio) - 1)]
        chart.line(changes, name.removeprefix("tap_"), shape="hv")
    return chart


def _surfaces(page: Page) -> None:
    page.heading("Intention surfaces")
    places, charts = np.linspace(-1, 1, 21), []
    a, b = np.meshgrid(places, places)
    for held, value in (2, 1), (2, -1), (1, 1), (1, -1):
        names, inputs = ["efficiency", "availability", "severity"], [a.ravel(), b.ravel()]
        inputs.insert(held, np.full(a.size, value))
        title, middle = (
            f"{names.pop(held)} = {value}",
            np.mean(Hierarchy().devices.interval(np.column_stack(inputs)), axis=0),
        )
        charts.append(
            Chart(names[0], names[1], title=title).heat(places, places, middle.reshape(a.shape))
        )
    page.charts("A device's intention with the default sets, from blue up to orange.", *charts)
