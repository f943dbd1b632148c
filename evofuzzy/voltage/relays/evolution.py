"""Evolves the relays of one network together.

Each relay has a CMA-ES of its own. A candidate is one sample from each, replayed side by side, and
each relay learns from the costs that it can change. Every generation meets the next scenario,
with fresh noise and from another first step, so that no relay can fit one run of luck.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evofuzzy.arrays import GOLDEN, Floats, Integers, spread_rows
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State, Task, generator
from evofuzzy.search.strands import cma
from evofuzzy.search.strands.method import Scores
from evofuzzy.voltage.relays.genes import HOURS, Form
from evofuzzy.voltage.relays.layout import Layout
from evofuzzy.voltage.relays.surrogate import Surrogate
from evofuzzy.voltage.relays.tables import Tables, replay
from evofuzzy.voltage.settings import ControlSettings

# CMA-ES searches the unit cube, whose side is this many units of a gene.
_SIDE = 400.0
_NOISE_DRAWS = 4096
# The running mean of the centres spans about this share of the generations so far.
_AVERAGED = 1 / 8


@dataclass(frozen=True)
class Bench:
    """What relays are tuned on. `most_moves` is that of one device in one step."""

    layout: Layout
    scenarios: Sequence[Surrogate]
    control: ControlSettings
    noise: float
    most_moves: int
    seed: int

    def solved(self) -> tuple[Floats, Integers]:
        """The central features and the hours of every scenario's steps that do not diverge."""
        central = np.vstack([each.central for each in self.scenarios])
        hours, kept = np.concatenate([each.hours for each in self.scenarios]), central[:, 0] > 0
        return central[kept], hours[kept]

    def _flows(self, central: Floats) -> Floats:
        """Each relay's P and Q, as shares of its size, (steps, relays, 2)."""
        relays = len(self.layout)
        return central[:, -2 * relays - 1 : -1].reshape(-1, 2, relays).swapaxes(1, 2).astype(float)

    def sample(self, relay: int, most: int) -> tuple[Floats, Floats]:
        """Up to `most` steps' features, and their P, Q and hour as the relay's genes see them."""
        central, hours = self.solved()
        rows, (low, high) = spread_rows(len(hours), most), self.ranges[relay].T
        flows = (2 * self._flows(central[rows])[:, relay] - low - high) / (high - low)
        return central[rows], np.column_stack([flows, HOURS[hours[rows]]])

    @cached_property
    def ranges(self) -> Floats:
        """At least a tenth of the size wide, or noise alone would span a table."""
        flows = self._flows(self.solved()[0])
        low, high = flows.min(axis=0), flows.max(axis=0)
        halves = np.maximum((high - low) / 2, 0.05)
        return np.stack([(low + high) / 2 - halves, (low + high) / 2 + halves], axis=-1)

    @cached_property
    def _errors(self) -> Floats:
        steps = max(len(scenario.hours) for scenario in self.scenarios) + _NOISE_DRAWS
        return generator(self.seed, 5).normal(0, self.noise, (steps, len(self.layout), 3))

    def tables(self, form: Form, genes: Floats) -> Tables:
        """`genes` has a row for each relay."""
        edges = np.array([form.edges(each) for each in genes])
        return Tables(edges, self.ranges).widened(self.layout.effects)

    def totals(self, tables: Tables, draw: int) -> Floats:
        """`replay`'s, on the scenario, the noise and the first step that this number stands for."""
        scenario, errors = (
            self.scenarios[draw % len(self.scenarios)],
            self._errors[draw % _NOISE_DRAWS :],
        )
        first = int(draw * GOLDEN % 1 * len(scenario.hours))
        return replay(scenario, tables, self.layout, errors, self.most_moves, first)

    def costs(self, tables: Tables, draw: int) -> Floats:
        """Each relay's, with the operations of those that share a zone with it; and then the whole."""
        operations, violating, curtailed = self.totals(tables, draw)
        sharing = self.layout.reaches @ self.layout.reaches.T
        operations = np.append(sharing @ operations[:-1], operations[-1])
        prices = self.control.violation_cost, self.control.curtailment_cost
        return np.asarray(operations + prices[0] * violating + prices[1] * curtailed)


def costs_of(context: tuple[Bench, Form], genes: Floats, draws: Sequence[int]) -> Floats:
    """The task that scores a candidate."""
    bench, form = context
    tables = bench.tables(form, genes)
    return np.asarray(np.mean([bench.costs(tables, draw) for draw in draws], axis=0))


@dataclass(frozen=True)
class Evolution:
    """Runs side by side from each of `origins`, (runs, relays, genes), with mutations of `spread`.

    The state has a CMA-ES for each relay of each run as `strands`, and as `genes` the running mean of
    their centres, which is steadier than the last.
    """

    context: tuple[Bench, Form]
    origins: Floats
    spread: float
    population: int
    steps: int

    @cached_property
    def _cube(self) -> Problem:
        return Problem(sum, np.zeros(self.origins.shape[2]), np.ones(self.origins.shape[2]))

    def _genes(self, points: Sequence[Floats]) -> Floats:
        """From a point for each strand."""
        return np.asarray(self.origins + _SIDE * (np.reshape(points, self.origins.shape) - 0.5))

    def start(self) -> State:
        runs, relays, size = self.origins.shape
        strand = cma.start(np.full(size, 0.5), self.spread / _SIDE, self.population)
        return {
            "strands": [strand] * (runs * relays),
            "genes": self.origins,
            "history": np.empty(0),
        }

    def _batches(self, state: State) -> list[State]:
        random = generator(self.context[0].seed, 6, len(state["history"]))
        return [cma.propose(self._cube, strand, random) for strand in state["strands"]]

    def ask(self, state: State) -> Sequence[Task]:
        if (generation := len(state["history"])) >= self.steps:
            return []
        samples = zip(*(batch["points"] for batch in self._batches(state)))
        return [
            Task(costs_of, (run, [generation])) for each in samples for run in self._genes(each)
        ]

    def tell(self, state: State, results: Sequence[Floats]) -> State:
        costs = np.reshape(results, (self.population, len(self.origins), -1))
        by_strand, none = (
            costs[..., :-1].reshape(self.population, -1).T,
            np.zeros((self.population, 1)),
        )
        strands = [
            cma.update(
                self._cube,
                strand,
                batch,
                Scores(own[:, None], none[:, :0], none[:, 0]),
                generator(0),
            )
            for strand, batch, own in zip(state["strands"], self._batches(state), by_strand)
        ]
        centres = self._genes([strand["centre"] for strand in strands])
        share = min(1.0, 1 / (_AVERAGED * (len(state["history"]) + 1)))
        return {
            "strands": strands,
            "genes": state["genes"] + share * (centres - state["genes"]),
            "scores": costs[..., -1].ravel(),
            "history": np.append(state["history"], costs[..., -1].min()),
        }
