"""Every controller of a study on the same steps, none of which tuned it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evofuzzy.errors import InputError, suggest, warn
from evofuzzy.search.protocol import Plan, Stage
from evofuzzy.voltage.controllers.linear_plans import could_be_held
from evofuzzy.voltage.relays.front import front_of, shifted
from evofuzzy.voltage.relays.tables import Relays
from evofuzzy.voltage.relays.tuning import Tuned, scenarios_of, tuning
from evofuzzy.voltage.relays.wording import in_words, look_up_table
from evofuzzy.voltage.simulation.stepping import Controller
from evofuzzy.voltage.simulation.trial import Trial
from evofuzzy.voltage.studies.cautions import cautions_of
from evofuzzy.voltage.studies.preparation import Prepared
from evofuzzy.voltage.studies.results import Result

_ON_THE_FRONT = (
    "tap_operations",
    "capacitor_operations",
    "violating_steps",
    "curtailed_mwh",
    "cost",
)


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `evofuzzy.compare_controllers` finds. Its tables are those of `evofuzzy voltage`.

    `about` says which steps were scored, and `cautions` repeats the run's warnings about them.
    `rules` has each tuned relay in words. `front` is that of `evolved-relay`, or None.
    """

    about: str
    cautions: list[str]
    rules: Mapping[str, list[str]]
    front: pd.DataFrame | None
    _results: Mapping[str, Result]

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self._results)}: {self.about}>"

    def _joined(self, table: str) -> pd.DataFrame:
        parts = {name: getattr(result, table) for name, result in self._results.items()}
        return pd.concat(parts, names=["controller"])

    @property
    def metrics(self) -> pd.DataFrame:
        """A row for each controller."""
        figures = {name: result.figures for name, result in self._results.items()}
        return pd.DataFrame.from_dict(figures, orient="index").rename_axis("controller")

    @cached_property
    def steps(self) -> pd.DataFrame:
        """By controller and time."""
        return self._joined("steps").rename_axis(["controller", "time"])

    @property
    def buses(self) -> pd.DataFrame:
        """By controller and bus number."""
        return self._joined("buses")

    @property
    def branches(self) -> pd.DataFrame:
        """By controller and branch row."""
        return self._joined("branches")

    @property
    def relays(self) -> pd.DataFrame | None:
        """The look-up tables, by controller; None if there is no relay."""
        tables = {
            name: look_up_table(result.trial.study.grid, result.trial.controller)
            for name, result in self._results.items()
            if isinstance(result.trial.controller, Relays)
        }
        return pd.concat(tables, names=["controller"]).droplevel(1) if tables else None

    def voltages(self, controller: str) -> pd.DataFrame:
        """In p.u., by time and bus number. They are too many to keep, so the trial is run again."""
        if controller not in self._results:
            raise InputError(
                f"{controller!r} was not tried. {suggest(str(controller), self._results)}"
            )
        trial = self._results[controller].trial
        rows = trial.study.grid.network.rows
        voltages = np.hstack([block.voltages[list(rows.values())] for block in trial.replayed()])
        return pd.DataFrame(
            voltages.T, trial.study.times[trial.scored], pd.Index(list(rows), name="bus")
        )


def comparing(prepared: Prepared) -> Plan[Comparison]:
    setup, settings = prepared.setup, prepared.relays
    # Proving a step infeasible is slow, and only random scenarios are judged by it.
    proof = could_be_held if setup.study.random else None

    def tried(name: str, controller: Controller | None = None) -> Plan[Result]:
        controller = controller or (yield from prepared.controller(name))
        trial = Trial(prepared.study_for(name), controller, setup.scored, proof)
        return Result(trial, (yield Stage("trial", trial)))

    def front(tuned: Tuned) -> Plan[pd.DataFrame]:
        relays, grid = tuned.on(setup.study), setup.study.grid
        shifts = yield from front_of(tuned.bench, relays.tables, settings.effort)
        moved = (
            replace(relays, tables=shifted(tuned.bench, relays.tables, each)) for each in shifts
        )
        results = yield {f"point-{n}": tried("", each) for n, each in enumerate(moved)}
        table = pd.DataFrame([result.figures for result in results.values()])[list(_ON_THE_FRONT)]
        for device, own in zip(relays.layout.devices, shifts.swapaxes(0, 1)):
            table[[f"{edge} shift, {grid.label(device)}" for edge in ("lower", "upper")]] = own
        return table.sort_values(list(_ON_THE_FRONT), kind="stable", ignore_index=True)

    def of_relays() -> Plan[tuple[dict[str, Tuned], dict[str, Result]]]:
        assert prepared.layout is not None
        scenarios = scenarios_of(setup.study, setup.training, settings.growth)
        tuned = yield from tuning(
            scenarios, prepared.layout, setup.training, prepared.tuned, settings
        )
        plans: dict[str, Plan[object]] = {
            n: tried(n, each.on(setup.study)) for n, each in tuned.items()
        }
        plans |= {"front": front(tuned["evolved-relay"])} if "evolved-relay" in tuned else {}
        return tuned, (yield plans)

    plans: dict[str, Plan[object]] = {"relays": of_relays()} if prepared.tuned else {}
    found = yield plans | {name: tried(name) for name in prepared.others}
    tuned, more = found.pop("relays", ({}, {}))
    results = {name: (found | more)[name] for name in prepared.names}
    for caution in (cautions := cautions_of(results)):
        warn(caution)
    rules = {name: in_words(setup.study.grid, each) for name, each in tuned.items()}
    return Comparison(prepared.about, cautions, rules, more.get("front"), results)
