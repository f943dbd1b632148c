"""A finished trial's figures and tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import State
from evofuzzy.voltage.simulation.trial import FIELDS, Trial

_COUNTS = ("in_band", "avoidable", "tap_operations", "capacitor_operations", "iterations")
_FIRST = (*FIELDS[:4], "tap_operations", "curtailed_mw", "demand_moved_mw", "iterations")


@dataclass(frozen=True)
class Result:
    """`state` is the trial's last."""

    trial: Trial
    state: State

    @cached_property
    def steps(self) -> pd.DataFrame:
        """A row for each scored step. `tap_<n>` is the ratio of branch row n."""
        study, records = self.trial.study, self.state["records"]
        grid, positions = study.grid, records[:, len(FIELDS) :]
        fields, branches = dict(zip(FIELDS, records.T)), grid.network.branches
        rows = np.sort(grid.branches)
        ratios = dict(zip(rows, grid.ratios(positions)[:, rows].T))
        columns = {f"tap_{row + 1}": ratio.round(12) for row, ratio in ratios.items()}
        columns |= {name: fields[name] for name in _FIRST if study.random or name != "avoidable"}
        numbers = pd.Series(fields["worst_bus"].astype(int)).map(grid.network.numbers)
        columns["worst_bus"] = numbers.where(fields["excess"] > 0).astype("Int64").array
        columns["loss_mw"] = fields["loss_mw"]
        columns["highest_loading_percent"] = 100 * fields["highest_loading"] + 0 * fields["loss_mw"]
        for device, name in ("inverter", "reactive_mvar"), ("capacitor", "capacitor_operations"):
            columns |= {name: fields[name]} if device in study.control.devices else {}
        for row in sorted(set(rows) & set(branches.numbering)):
            neutral, step = branches.numbering[row]
            key = branches.keys[row].replace(" ", "_")
            columns[f"tap_pos_{key}"] = (neutral + (ratios[row] - 1) / step).round(6) + 0.0
        for capacitor, stages in zip(grid.capacitors, positions[:, grid.taps :].T):
            columns[f"stages_{capacitor.key.replace(' ', '_')}"] = (
                stages.astype(int) - capacitor.lowest
            )
        frame = pd.DataFrame(columns, study.times[self.trial.scored])
        return frame.astype({name: int for name in _COUNTS if name in frame})

    @cached_property
    def figures(self) -> dict[str, float]:
        """A step that diverges is a violating one."""
        study, records = (
            self.trial.study,
            pd.DataFrame(self.state["records"][:, : len(FIELDS)], columns=FIELDS),
        )
        totals, extremes = records.sum(), records[["lowest_voltage", "highest_voltage"]]
        violating, curtailed = (
            len(records) - totals["in_band"],
            totals["curtailed_mw"] * study.hours,
        )
        cost = totals["tap_operations"] + totals["capacitor_operations"]
        cost += (
            study.control.violation_cost * violating + study.control.curtailment_cost * curtailed
        )
        return {
            "tap_operations": int(totals["tap_operations"]),
            "violating_steps": int(violating),
            "max_deviation": float((extremes - 1).abs().max().max()),
            "curtailed_mwh": float(curtailed),
            "demand_moved_mwh": float(totals["demand_moved_mw"] * study.hours),
            "diverged_steps": int(records["lowest_voltage"].isna().sum()),
            "iterations": float(records["iterations"].mean()),
            "most_iterations": int(records["iterations"].max()),
            **({"avoidable_steps": int(totals["avoidable"])} if study.random else {}),
            "cost": float(cost),
            "steps": len(records),
            "lowest_voltage": float(records["lowest_voltage"].min()),
            "highest_voltage": float(records["highest_voltage"].max()),
            "capacitor_operations": int(totals["capacitor_operations"]),
            "reactive_mvarh": float(totals["reactive_mvar"] * study.hours),
            "losses_mwh": float(records["loss_mw"].sum(min_count=1) * study.hours),
            "highest_loading_percent": float(100 * self.state["loading"].max(initial=0.0)),
            "overloaded_steps": int(totals["overloaded"]),
        }

    @property
    def excess(self) -> Floats:
        """How far the worst bus is outside its limits at each step."""
        return np.asarray(self.state["records"][:, FIELDS.index("excess")])

    @cached_property
    def extremes(self) -> Floats:
        """Each bus's lowest and highest voltage, (2, buses)."""
        return np.asarray(np.fmax.reduce(self.state["extremes"], axis=1) * [[-1], [1]])

    @property
    def buses(self) -> pd.DataFrame:
        grid = self.trial.study.grid
        numbers, rows = list(grid.network.rows), list(grid.network.rows.values())
        columns = {"name": [grid.network.names.get(number, "") for number in numbers]}
        columns["kv"] = grid.network.kilovolts[rows].tolist()
        columns |= dict(zip(("lower_limit", "upper_limit"), grid.limits[:, rows].round(12)))
        columns |= dict(zip(("lowest_voltage", "highest_voltage"), self.extremes[:, rows]))
        columns |= dict(
            zip(("steps_below", "steps_above"), self.state["outside"][:, rows].astype(int))
        )
        return pd.DataFrame(columns, pd.Index(numbers, name="bus"))

    @property
    def branches(self) -> pd.DataFrame:
        branches = self.trial.study.grid.network.branches
        rated = np.isfinite(branches.ratings).any(axis=0)
        columns = {
            "element": branches.keys,
            "name": branches.names,
            "highest_loading_percent": np.where(rated, 100 * self.state["loading"], np.nan),
            "overloaded_steps": self.state["overloaded"].astype(int),
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(branches.keys) + 1, name="branch"))
