"""Fits the usual effects by robust ridge regression on changes from day to day.

Each row is set against the same time on the days just before it. That cancels the level, its drift
and the daily shape, none of which then needs a term.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from evofuzzy.arrays import Flags, Floats, Integers, spread_rows
from evofuzzy.forecasting.inputs import effects as terms_of
from evofuzzy.forecasting.inputs.effects import SPECIAL_DAYS, WEEK, Effects, daily_basis
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.like_days import EarlierDays
from evofuzzy.forecasting.inputs.special_days import SpecialDays
from evofuzzy.forecasting.inputs.structure import Structure
from evofuzzy.forecasting.inputs.weather import Variable, weather_of

_MOST_ROWS = 60_000
_COMPARED_DAYS = 7
_REWEIGHTINGS = 3
# Penalties in days of data: on a term's mean over the day, and on each of its wiggles.
_RIDGE = 0.01
_ROUGHNESS = 3.0
_DEPTH_RIDGE = 5.0
_STATION_RIDGE = 1.5
# Fourier terms of a profile: for the calendar, a leading variable, the next few, and the rest.
_DETAIL = (24, 13, 5, 1)
_DETAILED_VARIABLES = 32


@dataclass(frozen=True)
class _Block:
    """Terms that share a basis over the day. `changes` is (rows, terms)."""

    changes: Floats
    basis: Floats
    ridge: Any = 1.0
    roughness: float = _ROUGHNESS

    @property
    def penalties(self) -> Floats:
        wiggles = 1 + self.roughness * terms_of.frequencies(len(self.basis)) ** 2
        ridges = np.broadcast_to(self.ridge, self.changes.shape[1])
        return np.outer(ridges, wiggles).ravel() * _RIDGE * self.basis.shape[1]


def fit_effects(
    history: History,
    days: SpecialDays,
    variables: list[Variable],
    load: Floats,
    weights: Floats,
    seasonal: bool,
    structure: Structure,
) -> Effects:
    """From the soft-log `load`. A row without weight is neither a target nor compared with one."""
    rows, scale, difference = _differences(history, weights > 0, structure.compared_days)
    slots, weights, day = history.slot[rows], scale * weights[rows], history.per_day
    changes = difference @ np.nan_to_num(load)
    bases = [daily_basis(day, min(day, count)) for count in _DETAIL]
    depths = days.first_corrections(rows)
    rest = terms_of.rest_of(days, depths)

    def calendar(rest: Floats) -> dict[str, _Block]:
        terms = terms_of.calendar_terms(history, days, rest, seasonal)
        blocks = {theme: _Block(difference @ each.T, bases[0]) for theme, each in terms.items()}
        # The week is seen so often that its shape can be trusted in detail.
        week = replace(blocks[WEEK], ridge=[0.1, 0.3, *[1.0] * 8], roughness=_ROUGHNESS / 10)
        return blocks | {WEEK: week}

    smoothed = {name: each.smoothed for name, each in weather_of(history, variables).items()}
    leading = [each.name for each in terms_of.leading(variables)]
    stations = {each.name for each in variables if each.mixed}
    plain = stations | {each.name for each in variables[_DETAILED_VARIABLES:]}

    def weather(rest: Floats) -> list[_Block]:
        return [
            _Block(
                difference @ terms.T,
                bases[1 if name in leading else 3 if name in plain else 2],
                _STATION_RIDGE if name in stations else 1.5,
            )
            for name, terms in terms_of.weather_terms(variables, smoothed, rest)
        ]

    def solved(themes: dict[str, _Block], rest: Floats) -> tuple[list[Floats], Floats]:
        blocks = [
            replace(
                b,
                ridge=np.multiply(b.ridge, structure.price),
                roughness=b.roughness * structure.roughness,
            )
            for b in (*themes.values(), *weather(rest))
        ]
        return _solve(blocks, changes, slots, weights)

    themes = calendar(rest)
    fitted, left = solved(themes, rest)
    if days.kinds:
        profiles = dict(zip(themes, fitted))
        # What a working day loses as it becomes a day of rest.
        loss = profiles[WEEK][0] + profiles[SPECIAL_DAYS][0] - profiles[WEEK][4:7].mean(axis=0)
        found = _depths(
            days, days.room * (loss @ bases[0])[history.slot], difference, left, day / scale
        )
        depths = {key: depths.get(key, 0.0) + found.get(key, 0.0) for key in found | depths}
        rest = terms_of.rest_of(days, depths)
        fitted, _ = solved(calendar(rest), rest)
    responses = dict(zip((each.name for each in variables if each.directly), fitted[len(themes) :]))
    return Effects(day, variables, depths, dict(zip(themes, fitted)), responses, structure)


def _differences(history: History, usable: Flags, half_life: float) -> tuple[Integers, float, Any]:
    """Rows to fit on, how many rows each stands for, and the matrix that takes from each the mean
    of the days before it.
    """
    candidates = np.flatnonzero(usable)
    rows = candidates[spread_rows(len(candidates), _MOST_ROWS)]
    scale = len(candidates) / len(rows)
    earlier = EarlierDays(history, rows - 1, rows, _COMPARED_DAYS)
    weights = earlier.weights * np.where(usable[earlier.rows], 1.0, 1e-100)
    kept = weights.max(axis=0) == 1
    values = np.vstack([np.ones(len(rows)), -earlier.shares(half_life, weights) * (weights == 1)])
    columns = np.vstack([rows, earlier.rows])[:, kept].T
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    parts = values[:, kept].T.ravel(), columns.ravel(), starts
    return rows[kept], scale, csr_array(parts, (len(columns), len(history)))


def _solve(
    blocks: list[_Block], changes: Floats, slots: Integers, weights: Floats
) -> tuple[list[Floats], Floats]:
    """Each block's coefficients, (terms, basis), and the errors that they leave."""
    order = np.argsort(slots, kind="stable")
    X, y, per_day = (
        np.hstack([b.changes for b in blocks])[order],
        changes[order],
        blocks[0].basis.shape[1],
    )
    edges = np.searchsorted(slots[order], np.arange(per_day + 1))
    by_slot = [slice(*pair) for pair in pairwise(edges)]
    ends = np.cumsum([block.changes.shape[1] for block in blocks])
    spans = [slice(end - block.changes.shape[1], end) for block, end in zip(blocks, ends)]
    sizes = np.cumsum([len(block.penalties) for block in blocks])[:-1]
    trust = weights = weights[order]
    for _ in range(_REWEIGHTINGS):
        weighted = X * trust[:, None]
        grams = np.array([weighted[rows].T @ X[rows] for rows in by_slot])
        moments = np.array([y[rows] @ weighted[rows] for rows in by_slot])
        system = np.block(
            [
                [_cross(grams[:, i, j], a.basis, b.basis) for j, b in zip(spans, blocks)]
                for i, a in zip(spans, blocks)
            ]
        )
        system[np.diag_indices_from(system)] += np.concatenate([b.penalties for b in blocks])
        sums = np.concatenate([(b.basis @ moments[:, i]).T.ravel() for i, b in zip(spans, blocks)])
        solved = np.split(np.linalg.solve(system, sums), sizes)
        fitted = [each.reshape(-1, len(block.basis)) for each, block in zip(solved, blocks)]
        table = np.vstack([each @ block.basis for each, block in zip(fitted, blocks)])
        errors = y - np.concatenate([X[rows] @ column for rows, column in zip(by_slot, table.T)])
        if not errors.any():
            break
        trust = weights / np.hypot(errors / np.abs(errors).mean(), 1.0)
        trust *= weights.sum() / trust.sum()
    return fitted, errors[np.argsort(order)]


def _cross(grams: Floats, left: Floats, right: Floats) -> Floats:
    """From the terms' products in each slot to the products of their coefficients' columns."""
    slots, height, width = grams.shape
    products = (left[:, None] * right).reshape(-1, slots) @ grams.reshape(slots, -1)
    products = products.reshape(len(left), len(right), height, width)
    return products.transpose(2, 0, 3, 1).reshape(height * len(left), -1)


def _depths(
    days: SpecialDays, by_depth: Floats, difference: Any, errors: Floats, rows_a_day: float
) -> dict[str, float]:
    """How much deeper than usual each kind of day is. `by_depth` is each row's change per depth."""
    count = days.count
    members = np.zeros((count, len(days.kinds)))
    for column, (own, leeway) in enumerate(days.kinds.values()):
        members[own, column] = leeway
    by_day = csr_array((by_depth, days.day, np.arange(len(by_depth) + 1)), (len(by_depth), count))
    X = difference @ by_day @ csr_array(members)
    size, found = float(np.abs(errors).mean()) + 1e-12, np.zeros(X.shape[1])
    ridge = np.eye(len(found)) * _DEPTH_RIDGE * size**2 * rows_a_day
    for _ in range(2):
        weighted = X.T * (1 / np.hypot((errors - X @ found) / (3 * size), 1.0))
        found = np.linalg.solve((weighted @ X).toarray() + ridge, weighted @ errors)
    leeways = (leeway for _, leeway in days.kinds.values())
    return {key: float(a * b) for key, a, b in zip(days.kinds, found, leeways) if a * b}
