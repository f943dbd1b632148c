"""The memetic search over rule bases (Algorithm 2 of the thesis).

Each generation pairs the population at random, recombines and mutates each pair into two children,
refines and judges every child as a task, and lets each child compete with the parent that it most
resembles. What a rule is made from, and how a rule base is refined and judged, is a Trainer's job.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.search import messy
from evofuzzy.search.protocol import State, Task, generator

# Addresses of random numbers within a generation.
_PAIRING, _PAIR, _CHILD = range(3)


class Individual(NamedTuple):
    genes: Floats
    score: float
    outputs: Floats


@dataclass(frozen=True)
class RuleSearch:
    """The state holds the population's `genes` end to end with each one's count of `rules`, their
    `scores` and sample `outputs`, the `history` of the best score, and the same under `front` for
    the best rule base seen at each size.

    `founders` start the population in place of random individuals.
    """

    context: messy.Trainer
    seed: int
    founders: Sequence[Floats] = ()

    @property
    def steps(self) -> int:
        return self.context.settings.generations + 1

    def start(self) -> State:
        return {"history": np.empty(0)}

    def ask(self, state: State) -> Sequence[Task]:
        generation = len(state["history"])
        if generation >= self.steps:
            return []
        if not generation:
            founders = [*self.founders, *[None] * self.context.settings.population]
            return [
                Task(_found, (founders[index], self.seed, index))
                for index in range(self.context.settings.population)
            ]
        parents = members(state)
        return [
            Task(
                _breed,
                (parents[mother].genes, parents[father].genes, self.seed, generation, pair, child),
                cost=len(parents[mother].genes) + len(parents[father].genes),
            )
            for pair, (mother, father) in enumerate(self._pairs(generation))
            for child in range(2)
        ]

    def tell(self, state: State, results: Sequence[Individual]) -> State:
        generation = len(state["history"])
        population, front = list(results), []
        if generation:
            population, front = members(state), members(state["front"])
            for pair, places in enumerate(self._pairs(generation)):
                _compete(population, places, results[2 * pair : 2 * pair + 2])
        by_size: dict[int, Individual] = {}
        for individual in sorted([*front, *results], key=lambda one: one.score):
            by_size.setdefault(len(individual.genes), individual)
        return {
            **_packed(population),
            "outputs": np.array([individual.outputs for individual in population], np.float32),
            "front": _packed([by_size[size] for size in sorted(by_size)]),
            "history": np.append(state["history"], min(one.score for one in population)),
        }

    def _pairs(self, generation: int) -> list[list[int]]:
        """With an odd population, one individual sits the generation out."""
        order = generator(self.seed, generation, _PAIRING).permutation(
            self.context.settings.population
        )
        return list(order[: len(order) // 2 * 2].reshape(-1, 2).tolist())


def members(state: State) -> list[Individual]:
    """The individuals of a state, or of its `front`."""
    genes = np.split(state["genes"], np.cumsum(state["rules"])[:-1])
    outputs = state.get("outputs", np.empty((len(genes), 0)))
    return [Individual(*parts) for parts in zip(genes, state["scores"], outputs)]


def fittest(state: State) -> Individual:
    return members(state)[int(np.argmin(state["scores"]))]


def _packed(individuals: Sequence[Individual]) -> State:
    return {
        "genes": np.vstack([individual.genes for individual in individuals]),
        "rules": [len(individual.genes) for individual in individuals],
        "scores": np.array([individual.score for individual in individuals]),
    }


def _compete(
    population: list[Individual], places: Sequence[int], children: Sequence[Individual]
) -> None:
    """Deterministic crowding: match children to parents by output, and keep each match's fitter."""
    apart = [[np.abs(c.outputs - population[p].outputs).mean() for c in children] for p in places]
    if apart[0][1] + apart[1][0] < apart[0][0] + apart[1][1]:
        children = children[::-1]
    for place, child in zip(places, children):
        if child.score < population[place].score:
            population[place] = child


def _judged(trainer: messy.Trainer, genes: Floats) -> Individual:
    genes, score = trainer.refine(np.array(genes))
    return Individual(genes, score if np.isfinite(score) else np.inf, trainer.outputs(genes))


def _found(trainer: messy.Trainer, genes: Floats | None, seed: int, index: int) -> Individual:
    if genes is None:
        genes = trainer.founder(generator(seed, 0, _CHILD, index))
    return _judged(trainer, genes)


def _breed(
    trainer: messy.Trainer,
    mother: Floats,
    father: Floats,
    seed: int,
    generation: int,
    pair: int,
    child: int,
) -> Individual:
    # Both siblings' tasks draw the same recombination, and each keeps its own half.
    parents = np.array(mother), np.array(father)
    genes = messy.recombine(trainer, *parents, generator(seed, generation, _PAIR, pair))[child]
    random = generator(seed, generation, _CHILD, 2 * pair + child)
    genes = messy.remove_redundant(trainer, genes, random)
    return _judged(trainer, messy.mutate(trainer, genes, random))
