"""The operators of the 2015 memetic learner, which keep every example under some rule.

Rules are laid out as in `evofuzzy.fuzzy.singletons`. `X` holds the examples' inputs.
"""

from dataclasses import dataclass

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.fuzzy.singletons import NARROWEST, firings, jaccard, premises_of
from evofuzzy.search.messy import Random
from evofuzzy.search.settings import generations_setting, population_setting
from evofuzzy.settings import Settings, setting

# A rule covers the examples on which its upper firing reaches this.
COVERED = 0.01
_SIMILAR = 0.5
_NUDGE = 0.1


@dataclass(frozen=True)
class CoveringSettings(Settings):
    """The defaults are Table 2 of the paper, which gives no width."""

    population: int = population_setting(30)
    generations: int = generations_setting(100)
    width: float = setting(
        0.5, "a new set's upper width, in deviations per root of the count of inputs", low=0.05
    )
    complexity: float = setting(
        0.1, "weight of few rules in the fitness (lambda 2); accuracy has the rest", low=0, high=1
    )
    accurate: float = setting(0.8, "fitness from which size counts (xi min)", low=0)
    similar: float = setting(0.001, "fitness gap within which the smaller wins (xi sim)", low=0)
    set_crossover: float = setting(0.6, "chance to cut and splice two rule bases", low=0, high=1)
    rule_crossover: float = setting(0.1, "chance to cut and splice two rules", low=0, high=1)
    mutation: float = setting(0.05, "chance of each of the two mutations", low=0, high=1)
    set_rate: float = setting(0.01, "learning rate of the sets", low=0)
    consequent_rate: float = setting(0.01, "learning rate of the consequents", low=0, high=2)
    max_rules: int = setting(128, "the most rules in a rule base", low=1, high=256)
    rows: int = setting(3000, "the most rows to learn from, spread over the data", low=10)


def fitness(error: float, rules: int, settings: CoveringSettings) -> float:
    """Equation (11), where higher is better. Few rules earn nothing until the error is small."""
    accuracy = (1 - settings.complexity) / (1 + error)
    return accuracy + (settings.complexity / (1 + rules) if accuracy > settings.accurate else 0.0)


def prefers_first(fitnesses: Floats, sizes: list[int], settings: CoveringSettings) -> bool:
    """Equation (12): of two rule bases that are accurate and about as fit, the smaller wins."""
    close = abs(fitnesses[0] - fitnesses[1]) <= settings.similar
    if close and min(fitnesses) >= settings.accurate and sizes[0] != sizes[1]:
        return sizes[0] < sizes[1]
    return bool(fitnesses[0] >= fitnesses[1])


def new_rule(x: Floats, settings: CoveringSettings, random: Random) -> Floats:
    """Sets around the example `x`, and a random consequent."""
    upper = settings.width * np.sqrt(len(x)) * random.uniform(0.8, 1.2, len(x))
    return np.concatenate(
        [x, upper, upper * random.uniform(0.6, 1, len(x)), random.uniform(-2, 2, 1)]
    )


def cover(X: Floats, settings: CoveringSettings, random: Random) -> Floats:
    """Visit the examples in random order, and give a rule to each that has none yet."""
    bare, rules = random.permutation(X), list[Floats]()
    while len(bare) and len(rules) < settings.max_rules:
        rules.append(new_rule(bare[0], settings, random))
        bare = bare[firings(rules[-1][None], bare)[0] < COVERED]
    return np.array(rules)


def complete(rules: Floats, pool: Floats, X: Floats, most: int) -> Floats:
    """`rules`, and greedily those of `pool` that cover the most examples which are still bare."""
    covers = firings(pool, X[firings(rules, X).max(axis=0) < COVERED]) >= COVERED
    taken: list[int] = []
    while covers.any() and len(rules) + len(taken) < most:
        taken.append(int(covers.sum(axis=1).argmax()))
        covers = covers[:, ~covers[taken[-1]]]
    return np.vstack([rules, pool[taken]])


def _cut(count: int, random: Random) -> tuple[Integers, Integers]:
    """The places 0 to `count` in two random pieces, of which the first is never empty."""
    kept, left = np.split(random.permutation(count), [random.integers(count) + 1])
    return kept, left


def splice_bases(mother: Floats, father: Floats, X: Floats, most: int, random: Random) -> Floats:
    """A piece of each parent, completed from the other two pieces."""
    (own, spare), (other, rest) = _cut(len(mother), random), _cut(len(father), random)
    rules = np.vstack([mother[own], father[other]])[:most]
    return complete(rules, np.vstack([mother[spare], father[rest]]), X, most)


def splice_rule(rule: Floats, others: Floats, X: Floats, random: Random) -> Floats:
    """`rule` spliced with one of `others` that fires on different examples, if there is one.

    Of two clauses on one input the first stays, and a missing clause comes from either rule.
    """
    unlike = np.flatnonzero(jaccard(rule[None], others, X)[0] < _SIMILAR)
    if not len(unlike):
        return rule
    parents, inputs = np.array([rule, others[random.choice(unlike)]]), X.shape[1]
    donors = np.asarray(random.random(inputs) < 0.5)
    for donor in 1, 0:
        donors[_cut(inputs, random)[0]] = donor
    clauses = np.where(donors, *premises_of(parents)[::-1])
    return np.append(clauses, random.choice(parents[:, -1]))


def grow_or_prune(rules: Floats, X: Floats, settings: CoveringSettings, random: Random) -> Floats:
    """Add a rule on the worst covered example, or drop the narrowest, the most alike or any rule."""
    strengths = firings(rules, X)
    if len(rules) < settings.max_rules and (len(rules) == 1 or random.random() < 0.5):
        return np.vstack([rules, new_rule(X[strengths.max(axis=0).argmin()], settings, random)])
    way = random.integers(3)
    if way == 0:
        dropped = (strengths >= COVERED).sum(axis=1).argmin()
    elif way == 1:
        dropped = (jaccard(rules, rules, X) - np.eye(len(rules))).max(axis=1).argmax()
    else:
        dropped = random.integers(len(rules))
    return np.delete(rules, dropped, axis=0) if len(rules) > 1 else rules


def nudge(rule: Floats, random: Random) -> None:
    """Shift one clause or the consequent a little, in place."""
    clauses = premises_of(rule)
    column = random.integers(clauses.shape[1] + 1)
    if column == clauses.shape[1]:
        rule[-1] += _NUDGE * random.normal()
        return
    centre, *widths = clauses[:, column] + _NUDGE * clauses[2, column] * random.normal(size=3)
    clauses[:, column] = centre, max(*widths, NARROWEST), max(min(widths), NARROWEST)


def child_of(
    mother: Floats, father: Floats, X: Floats, settings: CoveringSettings, random: Random
) -> Floats:
    """Recombine and mutate. The parents are left as they are."""
    rules = np.array(mother)
    if random.random() < settings.rule_crossover:
        picked = random.integers(len(rules))
        rules[picked] = splice_rule(rules[picked], father, X, random)
    if random.random() < settings.set_crossover:
        rules = splice_bases(rules, father, X, settings.max_rules, random)
    if random.random() < settings.mutation:
        rules = grow_or_prune(rules, X, settings, random)
    if random.random() < settings.mutation:
        nudge(rules[random.integers(len(rules))], random)
    return rules
