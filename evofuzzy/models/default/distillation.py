"""Distils an ensemble of the search's best rule bases into one that a person can read."""

from dataclasses import replace
from itertools import product

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.fuzzy import genes as coding
from evofuzzy.models.default.trainer import ShrunkTrainer
from evofuzzy.search.memetic import Individual
from evofuzzy.search.protocol import Plan, Task, gather

_ITERATIONS = 40
# Held-out blocks cannot tell rule bases apart whose scores are this close.
_AS_GOOD = 0.04
_MOST_MEMBERS = 12
# An ensemble's mean has little noise, so fitting it needs this share of the usual penalties.
_PENALTY = 0.03
# Dropping rules may move the outputs by this share of the mean error.
_NEGLIGIBLE = 0.03
_FAINT_CLAUSE = 0.006


def distil(trainer: ShrunkTrainer, population: list[Individual]) -> Plan[Floats]:
    """Refit the best rule bases, and fit the one nearest to their mean output to that mean."""
    ranked = sorted(population, key=lambda one: one.score)[:_MOST_MEMBERS]
    members = [one.genes for one in ranked if one.score <= ranked[0].score + _AS_GOOD]
    tasks = [Task(_refit, (genes,), cost=len(genes)) for genes in members]
    ensemble = yield from gather("refit", trainer, tasks)
    (distilled,) = yield from gather("consensus", trainer, [Task(_fit_to_mean, (ensemble,))])
    return np.asarray(distilled)


def _refit(trainer: ShrunkTrainer, genes: Floats) -> Floats:
    return trainer.descend(np.array(genes), _ITERATIONS)


def _fit_to_mean(trainer: ShrunkTrainer, ensemble: list[Floats]) -> Floats:
    outputs = np.array([trainer.fitted_outputs(np.array(genes)) for genes in ensemble])
    mean = outputs.mean(axis=0)
    nearest = ensemble[int(np.abs(outputs - mean).mean(axis=1).argmin())]
    to_mean = replace(trainer, fitted=trainer.fitted._replace(y=mean))
    genes = to_mean.descend(np.array(nearest), _ITERATIONS, _PENALTY)
    genes, sparse = _pruned(trainer, genes), trainer.most_terms is not None
    return to_mean.descend(
        _sparse(trainer, genes) if sparse else genes, _ITERATIONS, _PENALTY, sparse
    )


def _sparse(trainer: ShrunkTrainer, genes: Floats) -> Floats:
    """With each rule's largest terms, and without the clauses that hardly change any output."""
    genes, inputs, whole = genes.copy(), trainer.sample.shape[1], trainer.outputs(genes)
    allowed = _FAINT_CLAUSE * np.abs(trainer.fitted.y).mean()
    for rule, group in product(range(len(genes)), trainer.groups[::-1]):
        fewer = genes.copy()
        coding.clauses(fewer, inputs)[rule, coding.PRESENT, group] = 0
        if np.abs((outputs := trainer.outputs(fewer)) - whole).mean() < allowed:
            genes, whole = fewer, outputs
    slopes = coding.lines(genes, inputs)[:, :-1]
    ranks = np.argsort(-np.abs(slopes) * np.sqrt(trainer.variances), kind="stable").argsort()
    slopes[ranks >= (trainer.most_terms or 0)] = 0
    return genes


def _pruned(trainer: ShrunkTrainer, genes: Floats) -> Floats:
    """Without the rules that hardly change any output. They would only be more to read."""
    whole = trainer.fitted_outputs(genes)
    allowed = _NEGLIGIBLE * np.abs(whole - trainer.fitted.y).mean()
    while len(genes) > 1:
        smaller = [np.delete(genes, rule, axis=0) for rule in range(len(genes))]
        changes = [np.abs(trainer.fitted_outputs(each) - whole).mean() for each in smaller]
        if min(changes) > allowed:
            break
        genes = smaller[int(np.argmin(changes))]
    return genes
