"""One controller's trial, as a search that simulates a stretch at each step and keeps a tally."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.search.protocol import State, Task
from evofuzzy.voltage.flow.collapse import cause_of_divergence
from evofuzzy.voltage.simulation.period import Period
from evofuzzy.voltage.simulation.stepping import EFFORTS, Block, Controller, blank_slate, simulate
from evofuzzy.voltage.simulation.study import Study

#: A step's record, with voltages in p.u. and rows of buses and branches. The positions follow.
FIELDS = (
    "lowest_voltage",
    "highest_voltage",
    "in_band",
    "avoidable",
    *EFFORTS,
    "excess",
    "worst_bus",
    "loss_mw",
    "highest_loading",
    "overloaded",
)
#: The steps are parted into at most this many spans, for each of which a bus's extremes are kept.
SPANS = 120
_SHORTEST_STRETCH = 480
_MOST_STRETCHES = 24
_MOST_CAUSES = 3
# Whether any settings would hold a period within its limits, given those that did not.
Proof = Callable[[Period, Floats], bool]


@dataclass(frozen=True)
class Trial:
    """The state holds the `records` so far, the controller's `memory`, and the `causes` of the first
    steps that diverged. It tallies, by bus: the `extremes`, (2, spans, buses), of which the lowest
    are negated; the steps `outside` each limit; and the most `reactive` power beyond a limit. By
    branch it has the highest `loading`, and the steps `overloaded`.
    """

    study: Study
    controller: Controller
    scored: Integers
    proof: Proof | None = None

    @property
    def context(self) -> "Trial":
        return self

    @property
    def length(self) -> int:
        """Of a stretch."""
        return max(_SHORTEST_STRETCH, -(-len(self.scored) // _MOST_STRETCHES))

    @property
    def steps(self) -> int:
        return -(-len(self.scored) // self.length)

    @property
    def span(self) -> int:
        """The steps of the study in one span."""
        return int(-(-(self.scored[-1] + 1 - self.scored[0]) // SPANS))

    def start(self) -> State:
        (positions, memory), network = blank_slate(self.study), self.study.grid.network
        spans, branches = (
            (self.scored[-1] - self.scored[0]) // self.span + 1,
            len(network.branches.keys),
        )
        return {
            "records": np.empty((0, len(FIELDS) + len(positions))),
            "memory": memory,
            "causes": [],
            "extremes": np.full((2, spans, network.size), np.nan),
            "outside": np.zeros((2, network.size)),
            "reactive": np.zeros(network.size),
            "loading": np.zeros(branches),
            "overloaded": np.zeros(branches),
        }

    def ask(self, state: State) -> Sequence[Task]:
        done = len(state["records"])
        positions = state["records"][-1, len(FIELDS) :] if done else blank_slate(self.study)[0]
        arguments = done, positions, state["memory"], _MOST_CAUSES - len(state["causes"])
        return [Task(_stretch, arguments)] if done < len(self.scored) else []

    def tell(self, state: State, results: Sequence[State]) -> State:
        (new,) = results
        after = {key: np.fmax(state[key], new[key]) for key in ("extremes", "reactive", "loading")}
        after |= {key: state[key] + new[key] for key in ("causes", "outside", "overloaded")}
        return after | {
            "records": np.vstack([state["records"], new["records"]]),
            "memory": new["memory"],
        }

    def replayed(self) -> Iterator[Block]:
        """In the same stretches, so that every figure comes out as it did."""
        positions, memory = blank_slate(self.study)
        for steps in np.split(self.scored, range(self.length, len(self.scored), self.length)):
            for block in simulate(self.study, self.controller, steps, positions, memory):
                yield block
            positions = block.positions


def _stretch(trial: Trial, done: int, positions: Floats, memory: Floats, causes: int) -> State:
    study, records = trial.study, []
    tally: State = trial.start() | {"memory": np.array(memory)}
    steps, flow = trial.scored[done : done + trial.length], study.power_flow()
    for block in simulate(study, trial.controller, steps, positions, tally["memory"]):
        records.append(_record(trial, block, tally))
        if flow.ignores_reactive_limits:
            beyond = flow.reactive_outputs(block.admittances, block.injections, block.phasors)[1]
            tally["reactive"] = np.fmax(tally["reactive"], np.abs(beyond).max(axis=1))
        for place in np.flatnonzero(np.isnan(block.voltages[0]))[: causes - len(tally["causes"])]:
            failed = block.admittances.configuration, block.injections[:, place]
            cause = cause_of_divergence(flow.network, *failed, study.grid.settings.q_limits)
            tally["causes"].append([int(block.steps[place]), cause])
    return tally | {"records": np.vstack(records)}


def _record(trial: Trial, block: Block, tally: State) -> Floats:
    """The block's records. It is added to the `tally`."""
    grid, voltages = trial.study.grid, block.voltages
    spans = (block.steps - trial.scored[0]) // trial.span
    starts = np.flatnonzero(np.diff(spans, prepend=-1))
    extremes = np.array(
        [-np.fmin.reduceat(voltages, starts, 1).T, np.fmax.reduceat(voltages, starts, 1).T]
    )
    tally["extremes"][:, spans[starts]] = np.fmax(tally["extremes"][:, spans[starts]], extremes)
    within, worst, excess = grid.within(voltages), *np.zeros((2, len(spans)))
    if len(broken := np.flatnonzero(~within)):
        beyond = grid.excess(voltages[:, broken])
        tally["outside"] += (beyond > 0).sum(axis=2)
        beyond = beyond.max(axis=0)
        excess[broken], worst[broken] = beyond.max(axis=0), beyond.argmax(axis=0)
    loadings, losses = block.admittances.loadings(block.phasors)
    tally["loading"] = np.fmax(tally["loading"], np.fmax.reduce(loadings, axis=1))
    overloaded = loadings > grid.network.branches.most_loading[:, None]
    tally["overloaded"] += overloaded.sum(axis=1)
    avoidable = np.zeros(len(spans))
    for place in broken if trial.proof else ():
        avoidable[place] = _could_be_held(trial, block, int(block.steps[place]))
    judged = voltages if grid.judged.all() else voltages[grid.judged]
    columns = [judged.min(axis=0), judged.max(axis=0), within, avoidable, *block.efforts]
    columns += [excess, worst, losses, loadings.max(axis=0, initial=0.0), overloaded.any(axis=0)]
    return np.hstack([np.array(columns).T, np.tile(block.positions, (len(spans), 1))])


def _could_be_held(trial: Trial, block: Block, step: int) -> bool:
    assert trial.proof is not None
    if block.acted and not block.acted[0].curves:
        return trial.proof(*block.acted)
    study = trial.study
    period = Period(study, study.power_flow(), step, block.positions, False)
    return trial.proof(period, period.start)
