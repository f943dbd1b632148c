"""The default model: a memetic rule base around a shared line, judged on held-out blocks.

1. Fit the shared line, unless the table holds what one has left over.
2. Choose how strongly rules are shrunk toward it.
3. Search for the rules, their number and their premise inputs.
4. Refit the best rule bases on all rows, and distil that ensemble into one.
"""

from dataclasses import dataclass, replace

import numpy as np

from evofuzzy.arrays import spread_rows
from evofuzzy.errors import InputError
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.models.default.coordinates import Coordinates
from evofuzzy.models.default.distillation import distil
from evofuzzy.models.default.trainer import ShrunkTrainer
from evofuzzy.models.method import Learnt, Method, Table, held_out_rows
from evofuzzy.search.memetic import RuleSearch, fittest, members
from evofuzzy.search.messy import RuleSettings
from evofuzzy.search.protocol import Plan, Stage, Task, gather, generator
from evofuzzy.search.settings import generations_setting, population_setting
from evofuzzy.settings import setting

HOLD_OUT_EVERY = 4
_SHRINKAGES = (16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25)
# Rows of one day say much the same, so a few from each day are enough to compare rule bases.
_SEARCH_ROWS_PER_DAY = 12
_SEARCH_ROWS = (3000, 12_000)
_REFIT_ROWS = 40_000
_TRIAL_ITERATIONS = 40
_FEWEST_ROWS = 12
# What a line leaves over is too faint for held-out blocks to choose a shrinkage by. Many rules on
# many premises, each held close to the line, do best on it.
_RESIDUAL_SHRINKAGE = 16.0
_RESIDUAL_RULES = (12, 20)
_RESIDUAL_TERMS = 3


@dataclass(frozen=True)
class DefaultSettings(RuleSettings):
    population: int = population_setting(8)
    generations: int = generations_setting(6)
    iterations: int = setting(15, "BFGS iterations on each child", low=0, high=10_000)
    mutation: float = setting(0.4, "chance of each of the three mutations", low=0, high=1)
    max_rules: int = setting(24, "the most rules in a rule base", low=1, high=256)
    rule_cost: float = setting(0.0003, "share of the held-out loss that a rule must save", low=0)
    shrinkage: float | None = setting(
        None, "pull of the rules toward their shared line; by default to suit the data", low=1e-6
    )
    effort: int = setting(
        1, "about N times the computing, spent on evolving the inputs", low=1, high=10_000
    )
    recombine: bool = setting(
        True, "whether that search builds on its best, or only draws at random"
    )
    interval_iterations: int = setting(
        15, "BFGS iterations on the rules' intervals", low=0, high=10_000
    )
    half_life: float = setting(730.0, "age in days at which a row counts half", low=1)


def learn(table: Table, settings: DefaultSettings, seed: int) -> Plan[Learnt]:
    rows = len(table.y)
    if rows < _FEWEST_ROWS:
        raise InputError(f"The default model needs {_FEWEST_ROWS} rows, not {rows} sample(s).")
    ages = np.arange(rows)[::-1] * 1.0 if table.ages is None else table.ages
    held_out = held_out_rows(ages, HOLD_OUT_EVERY) if table.held_out is None else table.held_out
    weights = 0.5 ** np.minimum(ages / settings.half_life, 30)
    days = len(np.unique(ages // 1))
    most = int(np.clip(_SEARCH_ROWS_PER_DAY * days, *_SEARCH_ROWS))

    fitted, judged = (np.flatnonzero(part) for part in (~held_out, held_out))
    fitted, judged = fitted[spread_rows(len(fitted), most)], judged[spread_rows(len(judged), most)]
    space = Coordinates.of(table, fitted, weights, days)
    trial = table if table.trial is None else replace(table, X=table.trial[0], y=table.trial[1])
    to_fit, to_judge = (space.examples(trial, part, weights) for part in (fitted, judged))
    trainer = ShrunkTrainer(to_fit, to_judge, space.groups, space.variances, days, 1.0, settings)
    if table.trial is None:
        shrinkage = settings.shrinkage or (yield from _choose_shrinkage(trainer, seed))
    else:
        shrinkage = settings.shrinkage or _RESIDUAL_SHRINKAGE
        trainer = replace(
            trainer, premise_cost=0.0, founding_rules=_RESIDUAL_RULES, most_terms=_RESIDUAL_TERMS
        )
    trainer = replace(trainer, shrinkage=shrinkage)

    founders = [space.genes(table.start)] if isinstance(table.start, TSKSystem) else []
    state = yield Stage("learn", RuleSearch(trainer, seed, founders))
    best = fittest(state).genes

    everything = space.examples(table, spread_rows(rows, _REFIT_ROWS), weights)
    final = yield from distil(replace(trainer, fitted=everything), members(state))
    front = [(one.score, space.system(one.genes)) for one in members(state["front"])]
    return Learnt(space.system(final), state["history"], front, (space.system(best), held_out))


def _choose_shrinkage(trainer: ShrunkTrainer, seed: int) -> Plan[float]:
    tasks = [Task(_try_shrinkage, (shrinkage, seed)) for shrinkage in _SHRINKAGES]
    scores = np.array((yield from gather("shrinkage", trainer, tasks)))
    # Single fits are noisy, so the choice goes by a parabola through all of them.
    logarithms = np.log(_SHRINKAGES)
    smoothed = np.polyval(np.polyfit(logarithms, scores, 2), logarithms)
    return _SHRINKAGES[int(smoothed.argmin())]


def _try_shrinkage(trainer: ShrunkTrainer, shrinkage: float, seed: int) -> float:
    trainer = replace(trainer, shrinkage=shrinkage)
    genes = trainer.likely_rules(generator(seed))
    return trainer.score(trainer.descend(genes, _TRIAL_ITERATIONS))


METHOD = Method(
    DefaultSettings,
    learn,
    TSKSystem.from_dict,
    inputs="recent",
    selector="none",
    holds_out=True,
    warm_starts=True,
)
