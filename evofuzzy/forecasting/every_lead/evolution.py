"""Evolves what no gradient reaches: a linear part's inputs, memory, prices and weather.

It is an evolution strategy with mirrored samples. Each generation's centre is a weighted mean of the
last one's better half, which averages out much of the luck in their scores. A candidate is judged as
it will be used: fitted on all before a block, and scored on that block, for the last few blocks.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.forecasting.every_lead.genes import Genome
from evofuzzy.forecasting.every_lead.linear_fitting import Candidate, Training, fit_linear
from evofuzzy.search.protocol import Plan, Task, gather, generator

_GENERATIONS = 4
_BLOCKS = 3
_LONGEST_BLOCK_DAYS = 122
# The blocks take up at most this share of the training period.
_JUDGED_SHARE = 0.5
_PAIRS = 16_000
_STEP, _SHRINKING = 0.8, 0.8
# The default gives way only to a candidate that saves this share of its error.
_LUCK = 0.003
# The address of this search's random numbers.
_STREAM = 7


def evolve(
    training: Training,
    default: Candidate,
    effort: int,
    seed: int,
    recombining: bool,
    improved: Callable[[Candidate], None],
) -> Plan[Candidate]:
    """The best candidate. `improved` hears of the best so far while the search goes on."""
    genome, pairs = Genome(default), training.pairs
    pairs = pairs.take(default.weights(training)[pairs.rows] > 0)
    context = replace(training, pairs=pairs.take(spread_rows(len(pairs.rows), _PAIRS))), genome
    centre: Floats = np.zeros(len(genome))
    best = centre
    usual, least = None, -_LUCK
    improved(default)
    for generation in range(_GENERATIONS):
        half = generator(seed, _STREAM, generation).normal(size=(effort // 2, len(genome)))
        step = _STEP * _SHRINKING ** (generation * recombining)
        population = centre + step * np.vstack([0 * centre, half, -half])
        tasks = [Task(_error, (genes, block)) for genes in population for block in range(_BLOCKS)]
        errors = yield from gather(f"structure-{generation + 1}", context, tasks)
        scores = np.log(np.reshape(errors, (-1, _BLOCKS)) + 1e-300).mean(axis=1)
        usual = scores[0] if usual is None else usual
        if scores.min() - usual < least:
            best, least = population[scores.argmin()], scores.min() - usual
            if generation < _GENERATIONS - 1:
                improved(genome.candidate(best))
        if recombining:
            centre = _recombined(population, scores)
    return genome.candidate(best) if best.any() else default


def _recombined(population: Floats, scores: Floats) -> Floats:
    weights = np.maximum(np.log(len(scores) / 2 + 1) - np.log(1 + scores.argsort().argsort()), 0)
    return np.asarray(weights @ population / weights.sum())


def _error(context: tuple[Training, Genome], genes: Floats, block: int) -> float:
    training, genome = context
    judged = training.pairs.rows[training.covered[training.pairs.rows]]
    longest = _LONGEST_BLOCK_DAYS * training.history.per_day / np.ptp(judged)
    share = min(_JUDGED_SHARE / _BLOCKS, longest)
    first, last = np.quantile(judged, [1 - (block + 1) * share, 1 - block * share])
    rows = np.arange(len(training.history))
    known = replace(training, pairs=training.pairs.take(training.pairs.rows <= last))
    return fit_linear(known, genome.candidate(genes), rows >= first, rows >= first)[1]
