"""The plan that fits a model for every lead: the linear part, the rules, and their errors."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evofuzzy.arrays import Flags, Integers, spread_rows
from evofuzzy.errors import InputError, warn
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.every_lead.calibration import calibrate
from evofuzzy.forecasting.every_lead.evolution import evolve
from evofuzzy.forecasting.every_lead.genes import OPTIONAL_INPUTS
from evofuzzy.forecasting.every_lead.linear_fitting import (
    Candidate,
    Training,
    best_use_of_weather,
    linear_parts,
)
from evofuzzy.forecasting.every_lead.strategy import DAYS_AFTER, EveryLead, LinearPart
from evofuzzy.forecasting.inputs.effects import SEASON
from evofuzzy.forecasting.inputs.examples import Examples, Input, matrix, refuse_clashes
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.like_days import Trailing
from evofuzzy.forecasting.inputs.recent import FEWEST_DAYS, Recent
from evofuzzy.forecasting.inputs.weather import Variable, given_values
from evofuzzy.forecasting.inputs.weather_fitting import fit_variables
from evofuzzy.forecasting.learning import (
    MOST_ROWS,
    SELECTION_ROWS,
    Learning,
    Trained,
    selected,
    table_of,
    training_rows,
)
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.models.default.method import HOLD_OUT_EVERY
from evofuzzy.models.method import held_out_rows
from evofuzzy.models.registry import MODELS
from evofuzzy.search.loop import drive
from evofuzzy.search.protocol import Plan

SoFar = Callable[[Trained], None]
# The forecasts of one day say much the same, so a sample of them is enough.
_PAIRS_PER_DAY = 80
_PAIRS = (6000, 50_000)
_FEWEST_WEATHER_DAYS = 14
# Rules conclude only from these inputs, each of which a person can picture.
_CONCLUDED_FROM = (
    r"effect of (the \w+|special days)|excess over usual load (at the origin|in the last (24 h|1 d))|"
    r"excess at this time (on the last day|in the last week)|expected load against .*|"
    r"usual load on this weekday|recent load on such days|.* (below|above|beyond) .*, against usual"
)


def fit_plan(
    training: Dataset,
    design: Design,
    learning: Learning,
    start: LoadModel | None,
    so_far: SoFar | None = None,
) -> Plan[Trained]:
    """Check the input now, and return the plan. A long search gives its best models to `so_far`."""
    day, first = design.per_day, design.lag + FEWEST_DAYS * design.per_day
    training = training.window(max(len(training) - MOST_ROWS - first, 0), len(training))
    rows = training_rows(training, ~np.isnan(training.load), first)
    history = design.history(training.window(0, len(training) + DAYS_AFTER * day))
    measured = ~np.isnan(history.data.load)
    earlier = start and start.strategy
    if isinstance(earlier, EveryLead):
        effects = earlier.linear.effects
        seasonal = SEASON in effects.profiles
        candidate = Candidate(
            effects.variables, seasonal, earlier.overlap_only, earlier.names, effects.structure
        )
    else:
        candidate = Candidate(
            _long_enough(history, fit_variables(history, design.settings), rows),
            design.seasonal,
            without="|".join(OPTIONAL_INPUTS),
        )
    covered = measured & _has_weather(history, candidate.variables)

    count = int(np.clip(_PAIRS_PER_DAY * len(rows) // day, *_PAIRS))
    pairs = design.schedule.sampled(history.data, rows, count)
    # A forecast from deep within a gap would teach only how gaps are filled.
    pairs = pairs.take(Trailing(measured * 1.0).mean(pairs.origins, day) > 0)
    judged = pairs.rows[covered[pairs.rows]]
    if len(judged) < 2 * HOLD_OUT_EVERY:
        raise InputError(
            "There is too little history: hardly any load is measured both at an issue and at the "
            "time forecast, with all the weather. Give more data, or fewer columns."
        )
    ages = (judged[-1] - np.arange(len(history))) / day
    held_out = held_out_rows(ages, HOLD_OUT_EVERY, ages[judged[0]])
    weights = measured * 0.5 ** np.clip(ages / learning.settings.half_life, 0, 30)
    return _search(
        Training(history, design, pairs, weights, covered, held_out),
        candidate,
        learning,
        start,
        so_far,
    )


def _has_weather(history: History, variables: list[Variable]) -> Flags:
    given = [
        given_values(history, v.name, v.observed)[0] for v in variables if v.knots and not v.mix
    ]
    return np.asarray(~np.isnan(np.reshape(given, (-1, len(history)))).any(axis=0))


def _long_enough(history: History, variables: list[Variable], rows: Integers) -> list[Variable]:
    kept = []
    for variable in variables:
        known = _has_weather(history, [variable])[rows].sum()
        if known >= min(_FEWEST_WEATHER_DAYS * history.per_day, len(rows) / 2):
            kept.append(variable)
        else:
            message = (
                f"There is {variable.name} for only {known / history.per_day:.1f} days of the training "
                f"period. The model leaves it out, as it needs {_FEWEST_WEATHER_DAYS}."
            )
            warn(message)
    return kept


def _is_concluded_from(each: Input) -> bool:
    return each.consequent and re.fullmatch(_CONCLUDED_FROM, each.name) is not None


def _search(
    training: Training,
    candidate: Candidate,
    learning: Learning,
    start: LoadModel | None,
    so_far: SoFar | None,
) -> Plan[Trained]:
    """Choose the candidate, and fit it."""
    check, held, settings = None, None, learning.settings
    has_weather = any(each.knots for each in candidate.variables)
    if start is None and has_weather and not candidate.draws_scenarios(training):
        candidate, held, check = yield from best_use_of_weather(training, candidate)

    def improved(best: Candidate) -> None:
        if so_far is not None:
            hasty = replace(learning, settings=replace(settings, population=2, generations=0))
            so_far(drive(_fit(training, best, hasty, None, None)))

    if start is None and settings.effort > 1:
        search = evolve(
            training, candidate, settings.effort, learning.seed, settings.recombine, improved
        )
        candidate, held = (yield from search), None
    trained = yield from _fit(training, candidate, learning, start, held)
    return replace(trained, weather_check=check)


def _fit(
    training: Training,
    candidate: Candidate,
    learning: Learning,
    start: LoadModel | None,
    held: LinearPart | None,
) -> Plan[Trained]:
    """`held` is the candidate's linear part without the held-out rows, if that is at hand."""
    history, design = training.history, training.design
    pairs = training.pairs.take(candidate.weights(training)[training.pairs.rows] > 0)
    wanted = [(candidate, False), *([] if held else [(candidate, True)])]
    fits = [part for part, _ in (yield from linear_parts("linear", training, wanted))]
    linear, held = fits[0], held or fits[1]
    parts = linear.decomposition(history, design)
    if start is None:
        refuse_clashes(list(Recent(parts, pairs.take([0]), {}).inputs()), design.settings.weather)
    if start is None and learning.selector != "none":
        sample = pairs.take(spread_rows(len(pairs.rows), SELECTION_ROWS))
        recent = Recent(parts, sample, {})
        inputs = list(recent.inputs())
        offered = Examples(inputs, matrix(inputs), design.scale, recent.bases)
        names = yield from selected(offered, history.data.load[sample.rows], learning)
        wanted = [
            (replace(candidate, names=names, without=None), holding_out)
            for holding_out in (False, True)
        ]
        (linear, _), (held, _) = yield from linear_parts("selected", training, wanted)

    trial = held.examples(held.decomposition(history, design), pairs)
    table = replace(
        table_of(linear.examples(parts, pairs), history, pairs.rows),
        consequents=[n for n, each in enumerate(trial.inputs) if _is_concluded_from(each)],
        start=start.predictor if start else None,
        held_out=training.held_out[pairs.rows],
        deviations=linear.regression.deviations,
        trial=(trial.X, trial.targets(history.data.load[pairs.rows])),
    )
    learnt = yield from MODELS[learning.method].learn(table, learning.settings, learning.seed)
    del table, trial
    calibrated = calibrate(training, pairs, held, learnt, learning.settings)
    strategy = EveryLead(
        design, linear, calibrated.errors, calibrated.shape, candidate.overlap_only
    )
    scores = calibrated.held_out, calibrated.by_lead, None, calibrated.median_sum
    return Trained(strategy, learnt, history, pairs, *scores)
