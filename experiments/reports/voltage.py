"""The report of a voltage study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.voltage.controllers.hierarchy import Hierarchy
from evofuzzy.voltage.devices import SCENARIOS, Grid
from experiments.reports.page import COLOURS, Page

_MOST_POINTS = 1500
_MOST_TAPS = 8


def render(
    grid: Grid, about: str, rows: Sequence[Mapping[str, Any]], steps: Mapping[str, pd.DataFrame]
) -> str:
    case = grid.settings.case
    page = Page(
        f"Voltage control on {Path(case).name}{' (a stand-in)' * (case in SCENARIOS[1:])}", about
    )
    names = {"iterations": "mean iterations a step"}
    page.table([{names.get(k, k.replace("_", " ")): v for k, v in row.items()} for row in rows])
    steps = {name: frame.tz_localize(None) for name, frame in steps.items()}

    page.heading("Voltages")
    with page.figure(
        "The lowest to the highest bus, against the band.", 0.4 + 1.4 * len(steps)
    ) as figure:
        panels = figure.subplots(len(steps), sharex=True, sharey=True, squeeze=False)[:, 0]
        for axes, (name, frame) in zip(panels, steps.items()):
            low, high = (
                _thinned(frame["lowest_voltage"], "min"),
                _thinned(frame["highest_voltage"], "max"),
            )
            axes.fill_between(low.index, low, high, color=COLOURS[0], alpha=0.55, linewidth=0)
            for limit in 1 - grid.band, 1 + grid.band:
                axes.axhline(limit, color=COLOURS[1], linewidth=1, linestyle="--")
            axes.set(ylabel="p.u.", xmargin=0.005)
            axes.set_title(name, loc="left")

    if moving := {name: frame for name, frame in steps.items() if frame["tap_operations"].any()}:
        page.heading("Tap positions")
        with page.figure(
            "The ratios of the busiest taps, by branch row.", 0.4 + 1.7 * len(moving)
        ) as figure:
            panels = figure.subplots(len(moving), sharex=True, sharey=True, squeeze=False)[:, 0]
            travel: Any = sum(
                f.filter(regex=r"^tap_\d").diff().abs().sum() for f in moving.values()
            )
            busiest = travel.nlargest(int(np.clip((travel > 0).sum(), 1, _MOST_TAPS))).index
            for axes, (name, frame) in zip(panels, moving.items()):
                _draw_taps(axes, frame[busiest])
                axes.set_title(name, loc="left")
            figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")

    for column, title in ("curtailed_mw", "Curtailment"), ("demand_moved_mw", "Demand response"):
        if using := {name: frame[column] for name, frame in steps.items() if frame[column].any()}:
            page.heading(title)
            with page.figure(f"{title} at each step.", 2.4) as figure:
                axes = figure.subplots()
                for name, amounts in using.items():
                    axes.plot(_thinned(amounts, "max"), label=name, linewidth=0.9)
                axes.set(ylabel="MW", xmargin=0.005)
                axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    _surfaces(page)
    return page.render()


def _thinned(values: pd.Series, keeping: str) -> pd.Series:
    width = -(-len(values) // _MOST_POINTS)
    thinned = values.groupby(np.arange(len(values)) // width).agg(keeping)
    return thinned.set_axis(values.index[::width])


def _draw_taps(axes: Any, ratios: pd.DataFrame) -> None:
    for name, ratio in ratios.items():
        changes = ratio[(ratio.diff() != 0) | (np.arange(len(ratio)) == len(ratio) - 1)]
        axes.step(changes.index, changes, where="post", label=name.removeprefix("tap_"))
    axes.set(ylabel="ratio", xmargin=0.005)


def _surfaces(page: Page) -> None:
    page.heading("Intention surfaces")
    a, b = np.meshgrid(*[np.linspace(-1, 1, 15)] * 2)
    caption = "A device's interval of intentions with the default sets, from blue up to orange."
    with page.figure(caption, 7.0) as figure:
        for place, (held, value) in enumerate([(2, 1), (2, -1), (1, 1), (1, -1)], 1):
            names, inputs = ["efficiency", "availability", "severity"], [a.ravel(), b.ravel()]
            inputs.insert(held, np.full(a.size, value))
            axes: Any = figure.add_subplot(2, 2, place, projection="3d")
            for end, colour in zip(Hierarchy().devices.interval(np.column_stack(inputs)), COLOURS):
                axes.plot_wireframe(a, b, end.reshape(a.shape), color=colour, linewidth=0.5)
            axes.set(title=f"{names.pop(held)} = {value}", xlabel=names[0], ylabel=names[1])
            axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], zticks=[-1, 0, 1], zlim=(-1.1, 1.1))
            axes.set_zlabel("intention")
