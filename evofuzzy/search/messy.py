"""Variation of rule bases of any length: cut and splice, pruning and the three mutations.

Rules and clauses are unordered, so each is shuffled before it is cut.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.fuzzy.genes import PRESENT, clauses, lines, raw_firings
from evofuzzy.search.settings import generations_setting, population_setting
from evofuzzy.settings import Settings, setting

# Rules whose firings differ by less than this share of their sum are taken to be the same rule.
_CLONE = 0.1
_REPLACEMENT_CHANCE = 0.5
_NUDGE = 0.2

Random = np.random.Generator


@dataclass(frozen=True)
class RuleSettings(Settings):
    """The defaults are Table 3.1 of the thesis."""

    population: int = population_setting(30)
    generations: int = generations_setting(100)
    iterations: int = setting(10, "BFGS iterations on each child", low=0, high=10_000)
    set_crossover: float = setting(0.6, "chance to cut and splice two rule bases", low=0, high=1)
    rule_crossover: float = setting(0.1, "chance to cut and splice two rules", low=0, high=1)
    mutation: float = setting(0.05, "chance of each of the three mutations", low=0, high=1)
    max_rules: int = setting(64, "the most rules in a rule base", low=1, high=256)
    type1: bool = setting(False, "give every set equal widths, which makes the system type-1")


class Trainer(Protocol):
    """The training data, and the parts of the search that depend on the kind of model."""

    @property
    def settings(self) -> Any:
        """RuleSettings, or an extension of them."""

    @property
    def sample(self) -> Floats:
        """Premise inputs of a few hundred rows, on which rules are compared."""

    def founder(self, random: Random) -> Floats:
        """A random rule base."""

    def new_rule(self, genes: Floats, random: Random) -> Floats:
        """A rule to add to `genes`, built on a random example."""

    def toggle_clause(self, genes: Floats, random: Random) -> None:
        """Remove a random clause, or build one on a random example, in place."""

    def refine(self, genes: Floats) -> tuple[Floats, float]:
        """The genes after local optimisation, and their score. Lower is better."""

    def outputs(self, genes: Floats) -> Floats:
        """The predictions for the sample."""


def recombine(
    trainer: Trainer, mother: Floats, father: Floats, random: Random
) -> tuple[Floats, Floats]:
    """Two children. The parents are left as they are."""
    first, second = mother.copy(), father.copy()
    if random.random() < trainer.settings.rule_crossover:
        _splice_nearest_rules(trainer, first, second, random)
    if random.random() < trainer.settings.set_crossover:
        first, second = cut_and_splice(first, second, random)
    return first[: trainer.settings.max_rules], second[: trainer.settings.max_rules]


def cut_and_splice(mother: Floats, father: Floats, random: Random) -> tuple[Floats, Floats]:
    """Cut each parent near an end, and give each child one's body and the other's tail."""
    bodies, tails = [], []
    for parent in mother, father:
        shuffled = random.permutation(parent)
        cut = len(parent) - random.integers(min(len(parent) - 1, max(2, len(parent) // 4)) + 1)
        bodies.append(shuffled[:cut])
        tails.append(shuffled[cut:])
    return np.vstack([bodies[0], tails[1]]), np.vstack([bodies[1], tails[0]])


def rule_distances(first: Floats, second: Floats, sample: Floats) -> Floats:
    """How differently each rule of `first` and each of `second` fire: from 0 (alike) to 1.

    This is the thesis's (3.9) as a share of the two rules' firing. Without that scale, any two
    rules that seldom fire would count as alike.
    """
    a, b = (np.add(*raw_firings(genes, sample)).T for genes in (first, second))
    return np.abs(a[:, None] - b).sum(axis=2) / (a.sum(axis=1)[:, None] + b.sum(axis=1) + 1e-300)


def _splice_nearest_rules(trainer: Trainer, first: Floats, second: Floats, random: Random) -> None:
    picked = random.integers(len(first))
    distances = rule_distances(first[picked : picked + 1], second, trainer.sample)[0]
    distances[distances < _CLONE] = np.inf
    if np.isfinite(distances.min()):
        partner = distances.argmin()
        spares = [trainer.new_rule(genes, random) for genes in (first, second)]
        first[picked], second[partner] = splice_rules(
            first[picked], second[partner], spares, trainer.sample.shape[1], random
        )


def splice_rules(
    mother: Floats, father: Floats, spares: list[Floats], premises: int, random: Random
) -> list[Floats]:
    """Two rules, each from one parent's head and the other's tail, for premise and consequent.

    Where a child gets an input twice, the first comes first. Where it gets none, it is completed
    from its rule in `spares`.
    """
    children = [spare.copy() for spare in spares]
    views = (lambda rule: clauses(rule, premises)), (lambda rule: lines(rule, premises))
    for view in views:
        size = view(mother).shape[-1]
        pieces = [np.split(random.permutation(size), [random.integers(size + 1)]) for _ in range(2)]
        parents = mother, father
        for own, child in enumerate(children):
            for donor, piece in (1 - own, pieces[1 - own][1]), (own, pieces[own][0]):
                view(child)[..., piece] = view(parents[donor])[..., piece]
    return children


def remove_redundant(trainer: Trainer, genes: Floats, random: Random) -> Floats:
    """Drop each rule that fires like an earlier one; half of them give way to a new rule."""
    alike = rule_distances(genes, genes, trainer.sample) < _CLONE
    kept: list[int] = []
    for rule in range(len(genes)):
        if not alike[rule, kept].any():
            kept.append(rule)
    pruned = genes[kept]
    for _ in range(random.binomial(len(genes) - len(kept), _REPLACEMENT_CHANCE)):
        pruned = np.vstack([pruned, trainer.new_rule(pruned, random)])
    return pruned


def mutate(trainer: Trainer, genes: Floats, random: Random) -> Floats:
    """Perhaps add or remove a rule, add or remove a clause, and nudge a clause or a consequent."""
    settings, premises = trainer.settings, trainer.sample.shape[1]
    of_rules, of_clauses, of_parameters = random.random(3) < settings.mutation
    genes = genes.copy()
    if of_rules:
        if len(genes) > 1 and (len(genes) >= settings.max_rules or random.random() < 0.5):
            genes = np.delete(genes, random.integers(len(genes)), axis=0)
        elif len(genes) < settings.max_rules:
            genes = np.vstack([genes, trainer.new_rule(genes, random)])
    if of_clauses:
        trainer.toggle_clause(genes, random)
    if of_parameters:
        rule = genes[random.integers(len(genes))]
        free = PRESENT - settings.type1
        part = clauses(rule, premises)[:free, random.integers(premises)]
        if random.random() < 0.5:
            part = lines(rule, premises)
        part += _NUDGE * random.normal(size=len(part)) / np.sqrt(len(part))
    return genes
