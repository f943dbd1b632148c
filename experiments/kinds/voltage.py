"""Try voltage controllers side by side on one network and one set of profiles."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from evofuzzy.errors import EvofuzzyWarning, InputError
from evofuzzy.forecasting.grid import moment
from evofuzzy.search.protocol import Plan
from evofuzzy.tables import to_csv, to_json, to_text
from evofuzzy.voltage.controllers.registry import CONTROLLERS
from evofuzzy.voltage.devices import Grid, build_grid
from evofuzzy.voltage.flow import held_voltages
from evofuzzy.voltage.period import Study
from evofuzzy.voltage.profiles import read_profiles
from evofuzzy.voltage.settings import (
    ControlSettings,
    NetworkSettings,
    ProfileSettings,
    TuningSettings,
)
from evofuzzy.voltage.trial import Briefing, summarise, trial_plan
from experiments.kinds.kind import Kind, Trial
from experiments.reports.outcome import Outcome


def _check_devices(grid: Grid, control: ControlSettings) -> None:
    if "dg" in control.devices and not grid.generators:
        raise InputError(
            "control.devices has dg, but the network has no curtailable generator. "
            "Add [[network.generators]] with bus and capacity to an experiment file."
        )
    if grid.settings.wind_scale != 1 and not grid.generators:
        raise InputError(
            "wind_scale is set, but the network has no wind farm. "
            "Add [[network.generators]] with bus and capacity to an experiment file."
        )
    if control.devices == ("oltc",) and not len(grid.steps) and control.controllers != ("none",):
        raise InputError(
            "The network has no transformer with an off-nominal ratio, and so no tap changer. "
            "Use --devices demand, or add [[network.taps]] to an experiment file."
        )


def _check_band(grid: Grid) -> None:
    deviations = abs(held_voltages(grid.network) - 1)
    if outside := int((deviations > grid.band + 1e-9).sum()):
        warnings.warn(
            f"Generators hold {outside} bus(es) outside the band of ±{100 * grid.band:g} %, so every "
            f"step will violate it. They need a band of {np.nanmax(deviations):.4g}: see --band.",
            EvofuzzyWarning,
            stacklevel=2,
        )


def prepare(trial: Trial) -> Plan[Outcome]:
    grid, control, source = build_grid(trial["network"]), trial["control"], trial["profiles"]
    _check_devices(grid, control)
    _check_band(grid)
    profiles = read_profiles(source, trial.seed)
    times, first = profiles.index, 0
    if source.control_from is not None:
        first = int(times.searchsorted(moment(source.control_from, times, "control_from")))
    if profiles[first:].dropna().empty:
        raise InputError(f"control_from is after the profiles' last step, {times[-1].isoformat()}.")
    load, wind = profiles["load"].to_numpy(), profiles["wind"].to_numpy()
    study = Study(grid, control, load, wind, bool(source.scenarios), trial.seed)
    briefing = Briefing(study, times, first, trial["tuning"])
    plans = {
        name: trial_plan(briefing, CONTROLLERS[name](briefing)) for name in control.controllers
    }
    hours = (times[1] - times[0]) / pd.Timedelta(hours=1) if len(times) > 1 else 0.5
    kind = (
        "random scenarios"
        if study.random
        else "steps" + " of synthetic profiles" * (not source.files)
    )

    def plan() -> Plan[Outcome]:
        from experiments.reports.voltage import render

        steps = yield plans
        metrics = {name: summarise(frame, hours, study.random) for name, frame in steps.items()}
        rows = [{"controller": name, **figures} for name, figures in metrics.items()]
        table = pd.concat(steps, names=["controller", "time"]).swaplevel().reset_index()
        files = {"steps.csv": to_csv(table), "metrics.json": to_json(metrics)}
        count = len(table) // len(steps)
        devices = ", ".join(control.devices)
        about = f"{count:,} {kind}, a band of ±{100 * grid.band:g} %, devices {devices}"
        if gaps := len(times) - first - count:
            about += f"; {gaps:,} steps without profiles were skipped"
        shown = [
            {k: v for k, v in row.items() if any(other[k] for other in rows) or k in list(row)[:4]}
            for row in rows
        ]
        return Outcome(
            rows, f"{about}\n\n{to_text(shown)}", files, partial(render, grid, about, shown, steps)
        )

    return plan()


KIND = Kind(
    {
        "network": NetworkSettings,
        "profiles": ProfileSettings,
        "control": ControlSettings,
        "tuning": TuningSettings,
    },
    prepare,
)
