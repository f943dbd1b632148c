"""Tunes each kind of relay on a study's training steps. All get the same search and scenarios."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evofuzzy.arrays import Floats, Integers, spread_rows
from evofuzzy.errors import InputError, warn
from evofuzzy.search.protocol import Plan, Stage, Task, gather, generator
from evofuzzy.voltage.relays import starts
from evofuzzy.voltage.relays.evolution import Bench, Evolution, costs_of
from evofuzzy.voltage.relays.genes import Form
from evofuzzy.voltage.relays.layout import Layout, layout_of
from evofuzzy.voltage.relays.surrogate import building, most_steps
from evofuzzy.voltage.relays.tables import Relays, Tables
from evofuzzy.voltage.settings import RelaySettings
from evofuzzy.voltage.simulation.study import Study

MOST_RELAYS = 40
_POPULATION = 24
_SCATTERED = 150
_RUNS = 3
# The first mutations and the generations, for relays without rules and for those with them. The
# former run from four origins and the latter from two, so both get the same number of replays.
_SEARCH = (3.0, 105), (2.0, 210)
# A given set point's dead band, in steps of voltage either way.
_USUAL_DEAD_BAND = 0.6


@dataclass(frozen=True)
class Tuned:
    """Relays of one `form`, with a row of `genes` for each, and what they were tuned on."""

    form: Form
    genes: Floats
    bench: Bench

    @property
    def tables(self) -> Tables:
        return self.bench.tables(self.form, self.genes)

    def on(self, study: Study) -> Relays:
        return Relays.of(study, self.bench.layout, self.tables, self.bench.noise)


def checked_layout(study: Study, steps: Integers, tuned: bool) -> Layout:
    if tuned and len(study.grid.movable) > MOST_RELAYS:
        raise InputError(
            f"The network has {len(study.grid.movable)} tap changers and capacitors, and at most "
            f"{MOST_RELAYS} are tuned together. List fewer with --tap-table."
        )
    if not len(layout := layout_of(study, steps)):
        raise InputError(
            "No tap changer or capacitor can move the voltage of the bus that it watches, so relays "
            "and hindsight have nothing to do. Check --devices and --tap-table."
        )
    return layout


def set_by_hand(study: Study, layout: Layout, settings: RelaySettings) -> Relays:
    steps = np.abs(layout.effects)
    halves = (
        _USUAL_DEAD_BAND * steps if settings.dead_band is None else settings.dead_band + 0 * steps
    )
    if (2 * halves < steps).any():
        warn(
            f"One step moves the voltage by up to {steps.max():.4f} p.u., which is more than "
            "the relay's band, so it will hunt."
        )
    edges = (settings.set_point or 1.0) + halves[:, None, None, None, None] * [-1, 1]
    tables = Tables(edges * np.ones((1, 2, 2, 2)), np.tile([-1.0, 1.0], (len(layout), 2, 1)))
    return Relays.of(study, layout, tables, settings.noise)


def scenarios_of(study: Study, training: Integers, growth: float) -> list[Study]:
    """The study as it is; with growth; and with the loads of other training days under its weather."""
    injections, day = study.injections, study.day
    of_loads = np.ix_(np.flatnonzero(abs(injections.load).sum(axis=0)), training)

    def variant(days: int, load: float, generation: float) -> Study:
        profiles = injections.profiles.copy() if days else injections.profiles
        if days:
            profiles[of_loads] = np.roll(profiles[of_loads], days * day, axis=1)
        return replace(
            study, injections=replace(injections, profiles=profiles).grown(load, generation)
        )

    more, less = 1 + growth, 1 / (1 + growth)
    grown = (0, 1, 1), (0, more, 1), (0, 1, more), (0, 1, less)
    return [variant(*each) for each in (*grown, (7, 1, 1), (-7, 1, more), (1, more, 1))]


def _thinned(study: Study, steps: Integers, most: int) -> Integers:
    """Whole days, spread evenly, or the first steps if there is no room for two days."""
    if len(steps) <= most:
        return steps
    day = study.day
    days = np.unique(steps // day)
    return steps[np.isin(steps // day, days[spread_rows(len(days), max(most // day, 2))])][:most]


def tuning(
    scenarios: Sequence[Study],
    layout: Layout,
    training: Integers,
    names: Collection[str],
    settings: RelaySettings,
) -> Plan[dict[str, Tuned]]:
    """The relays of these names. None does worse on the scenarios than a simpler one."""
    study = scenarios[0]
    steps = _thinned(study, training, most_steps(layout))
    surrogates = yield from building("scenarios", scenarios, layout, steps)
    bench = Bench(
        layout, surrogates, study.control, settings.noise, study.grid.settings.moves, study.seed
    )

    def tuned(name: str, form: Form, simpler: Tuned | None) -> Plan[Tuned]:
        return _tuned(name, bench, form, simpler, settings.effort)

    found = {"relay": (yield from tuned("relay", Form(), None))}
    if set(names) - set(found):
        found["compensated"] = yield from tuned("compensated", Form(True), found["relay"])
    found |= yield {
        name: tuned(
            "rules", Form(True, settings.rules, name == "evolved-relay"), found["compensated"]
        )
        for name in names
        if name not in found
    }
    return {name: found[name] for name in names}


def _tuned(
    name: str, bench: Bench, form: Form, simpler: Tuned | None, effort: float
) -> Plan[Tuned]:
    """Scatter candidates, evolve from the best and from the simpler relay, and keep the best."""

    def scored(stage: str, candidates: Floats, draws: int) -> Plan[Floats]:
        tasks = [Task(costs_of, (genes, range(draws))) for genes in candidates]
        return np.array((yield from gather(f"{name}-{stage}", (bench, form), tasks)))

    runs, relays = 1 if form.rules else _RUNS + (simpler is None), np.arange(len(bench.layout))
    count = max(round(_SCATTERED * min(effort, 4)), 4)
    candidates = starts.scattered(bench, form, runs * count, generator(bench.seed, 7))
    costs = (yield from scored("starts", candidates, 1)).reshape(runs, count, -1)
    origins = candidates[costs[..., :-1].argmin(axis=1) + count * np.arange(runs)[:, None], relays]
    kept = (
        origins[:0]
        if simpler is None
        else starts.extended(bench, form, simpler.form, simpler.genes)[None]
    )
    spread, generations = _SEARCH[bool(form.rules)]
    size = round(_POPULATION * max(effort, 1) ** 0.5)
    generations = max(round(generations * effort * _POPULATION / size), 1)
    state = yield Stage(
        name, Evolution((bench, form), np.vstack([origins, kept]), spread, size, generations)
    )
    finalists = np.vstack([state["genes"], kept, origins])
    costs = yield from scored("finalists", finalists, 5 * len(bench.scenarios))
    # Relays that share no zone are each best served by their own finalist.
    apart = (bench.layout.reaches.sum(axis=0) <= 1).all()
    return Tuned(form, finalists[costs[:, relays if apart else [-1]].argmin(axis=0), relays], bench)
