"""The thesis's fuzzy rivals: clustering fixes the rules, and BFGS or a genetic search tunes them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from evofuzzy.arrays import Floats, Integers, spread_rows
from evofuzzy.fuzzy import clustering
from evofuzzy.fuzzy import genes as coding
from evofuzzy.fuzzy.consequents import ridge_lines
from evofuzzy.fuzzy.genes import PRESENT, Rows
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.published.thesis import ThesisSettings, ThesisTrainer
from evofuzzy.models.scaling import Scale, unscaled_system
from evofuzzy.models.validation import best_candidate, require_rows
from evofuzzy.search.genetic import GeneticSearch, GeneticSettings
from evofuzzy.search.logbook import best
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Plan, Stage, Task, gather, generator
from evofuzzy.search.settings import population_setting
from evofuzzy.settings import Settings, setting

Cluster = Callable[[Floats, float, int], Integers]

_LEVELS = np.linspace(0, 1, 8).tolist()
_CLUSTERED_ROWS = 800
_SEARCH_ROWS = 3000
_RESTART_EVERY = 25
_PENALTY = 1e-3
# How far the genetic search may move a centre, a log width and a footprint.
_REACH = np.array([[1.0], [1.0], [2.0]])


@dataclass(frozen=True)
class ClusterSettings(Settings):
    criterion: str = setting(
        "validation",
        "what chooses the clusters' radius: validation error, or the thesis's silhouette",
        choices=("validation", "silhouette"),
    )
    max_rules: int = setting(16, "the most clusters that become rules", low=1, high=64)


@dataclass(frozen=True)
class DescentSettings(ClusterSettings):
    iterations: int = setting(200, "BFGS iterations", low=0, high=100_000)


@dataclass(frozen=True)
class EvolutionSettings(GeneticSettings, ClusterSettings):
    population: int = population_setting(30)


@dataclass(frozen=True)
class _Sample:
    """Standard scores. Called with the premises' free genes, it gives their least error."""

    X: Floats
    y: Floats

    @cached_property
    def _rows(self) -> Rows:
        return Rows.of(self.X, self.X, self.y)

    def completed(self, premises: Floats) -> tuple[Floats, float]:
        """Genes with these premises and least-squares consequents, and their mean squared error."""
        inputs = self.X.shape[1]
        premises = premises.reshape(-1, PRESENT * inputs)
        genes = np.hstack([premises, np.ones((len(premises), 2 * inputs + 1))])
        lines, error = ridge_lines(self._rows.shares(genes), self.X, self.y, _PENALTY)
        coding.lines(genes, inputs)[:] = lines
        return genes, error

    def __call__(self, premises: Floats) -> float:
        return self.completed(premises)[1]


def _clustered(sample: _Sample, cluster: Cluster, level: float, most: int) -> tuple[Floats, float]:
    """A premise around each cluster of inputs and target, (rules, 3, inputs); and the silhouette."""
    points = np.column_stack([sample.X, sample.y])
    labels = cluster(points, level, most)
    premises = []
    for label in np.unique(labels[labels >= 0]):
        members = sample.X[labels == label]
        # Exponents add up over the inputs, so sets must widen with their number to overlap at all.
        widths = np.hypot(members.std(axis=0), 0.25 * np.sqrt(sample.X.shape[1]))
        premises.append([members.mean(axis=0), np.log(widths), np.ones(len(widths))])
    return np.array(premises), clustering.silhouette(points, labels)


def _untuned(X: Floats, y: Floats, premises: Floats) -> TSKSystem:
    inputs, output = Scale(np.zeros(X.shape[1]), np.ones(X.shape[1])), Scale.of(np.zeros(1))
    return unscaled_system(_completed(_Sample(X, y), premises), inputs, output)


def _completed(sample: _Sample, premises: Floats) -> Floats:
    return sample.completed(premises)[0]


def _descended(sample: _Sample, premises: Floats, iterations: int) -> Floats:
    """BFGS as the thesis's own learner has it, restarted now and then from the new curvature."""
    trainer, genes = (
        ThesisTrainer(sample.X, sample.y, ThesisSettings()),
        _completed(sample, premises),
    )
    for done in range(0, iterations, _RESTART_EVERY):
        genes, _ = trainer.descend(genes, min(_RESTART_EVERY, iterations - done))
    return genes


def learn(cluster: Cluster, table: Table, settings: ClusterSettings, seed: int) -> Plan[Learnt]:
    require_rows(table.y)
    inputs, output = Scale.of(table.X), Scale.of(table.y)
    whole = _Sample(inputs.apply(table.X), output.apply(table.y))
    drawn, spread = (
        _Sample(whole.X[rows], whole.y[rows])
        for rows in (
            np.sort(generator(seed, 0, 0).permutation(len(table.y))[:_CLUSTERED_ROWS]),
            spread_rows(len(table.y), _SEARCH_ROWS),
        )
    )
    tasks = [Task(_clustered, (cluster, level, settings.max_rules)) for level in _LEVELS]
    found = yield from gather("cluster", drawn, tasks)
    # One cluster is no structure at all: it is a straight line, and has no silhouette.
    found = [pair for pair in found if len(pair[0]) > 1] or found
    if settings.criterion == "silhouette":
        premises = max(found, key=lambda pair: pair[1])[0]
    else:
        candidates = [premises for premises, _ in found]
        premises = yield from best_candidate("validate", spread.X, spread.y, _untuned, candidates)

    history = np.empty(0)
    if isinstance(settings, DescentSettings):
        finish = Task(_descended, (premises, settings.iterations))
    else:
        bounds = (premises - _REACH).ravel(), (premises + _REACH).ravel()
        problem = Problem(spread, *bounds, initial=premises.reshape(1, -1))
        state = yield Stage("learn", GeneticSearch(problem, settings, seed))
        finish, history = Task(_completed, (best(state)[0],)), state["history"]
    (genes,) = yield from gather("finish", whole, [finish])
    return Learnt(unscaled_system(genes, inputs, output), history)


SUBTRACTIVE_BFGS, SUBTRACTIVE_GENETIC, DBSCAN_BFGS, DBSCAN_GENETIC = (
    Method(settings, partial(learn, cluster), TSKSystem.from_dict)
    for cluster in (clustering.subtractive, clustering.dbscan)
    for settings in (DescentSettings, EvolutionSettings)
)
