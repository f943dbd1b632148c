"""Interval type-2 rules whose consequents are intervals, and their Karnik-Mendel reduction.

Each rule concludes that an error lies from `-exp(ends[0])` to `exp(ends[1])`. The reduced interval
is the widest that any firings within the footprints give. So where footprints are wide, an unsure
rule takes over from its sure neighbours.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel

_FAINTEST = -60.0


class Slopes(NamedTuple):
    """Derivatives by each array of `IntervalRules`, and by each row's and side's `offsets`."""

    centres: Floats
    precisions: Floats
    narrowing: Floats
    ends: Floats
    offsets: Floats


@dataclass(frozen=True)
class IntervalRules:
    """`centres` and the upper sets' `precisions`, 1 / width**2, are (rules, inputs). A rule's lower
    firing is its upper one to the power 1 + `narrowing`, so 0 gives type-1. `ends` is (2, rules).
    """

    centres: Floats
    precisions: Floats
    narrowing: Floats
    ends: Floats

    def reaches(self, X: Floats) -> Floats:
        """How far the reduced interval reaches below and above zero, (2, rows)."""
        return np.asarray(_reaches(np.ascontiguousarray(X), *self._parts))

    def pinball(
        self,
        X: Floats,
        errors: Floats,
        weights: Floats,
        offsets: Floats,
        tail: float,
        softness: float,
    ) -> tuple[float, Slopes]:
        """The weighted pinball loss of both ends, as the quantiles `tail` and 1 - `tail` of `errors`.

        Each reach is first multiplied by exp(`offsets`). The loss is rounded off within `softness`.
        """
        loss, *slopes = _pinball(X, errors, weights, offsets, tail, softness, *self._parts)
        return loss, Slopes(*slopes)

    @property
    def _parts(self) -> tuple[Any, ...]:
        order = np.argsort(-self.ends, axis=1, kind="stable")
        parts = self.centres, self.precisions, self.narrowing, np.exp(self.ends), order
        return tuple(map(np.ascontiguousarray, parts))

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "IntervalRules":
        return cls(*(np.array(stored[field.name], float) for field in fields(cls)))


@kernel
def _fire(x: Floats, centres: Floats, precisions: Floats, narrowing: Floats, work: Floats) -> None:
    """Fill `work` with each rule's upper exponent, and its lower and upper firing, at most 1."""
    top = -np.inf
    for rule in range(len(centres)):
        exponent = 0.0
        for column in range(len(x)):
            gap = x[column] - centres[rule, column]
            exponent -= 0.5 * precisions[rule, column] * gap * gap
        work[0, rule], top = exponent, max(top, exponent)
    for rule in range(len(centres)):
        work[1, rule] = math.exp(max(work[0, rule] * (1 + narrowing[rule]) - top, _FAINTEST))
        work[2, rule] = math.exp(max(work[0, rule] - top, _FAINTEST))


@kernel
def _reduce(work: Floats, ends: Floats, order: Integers) -> tuple[float, float, int]:
    """The largest mean of `ends`, its sum of firings, and how many rules in `order` fire fully."""
    weighted = total = 0.0
    for rule in order:
        weighted += work[1, rule] * ends[rule]
        total += work[1, rule]
    raised = 0
    for rule in order:
        if ends[rule] * total < weighted:
            break
        more = work[2, rule] - work[1, rule]
        weighted, total, raised = weighted + more * ends[rule], total + more, raised + 1
    return weighted / total, total, raised


@kernel
def _reaches(
    X: Floats, centres: Floats, precisions: Floats, narrowing: Floats, ends: Floats, order: Integers
) -> Floats:
    result, work = np.empty((2, len(X))), np.empty((3, len(centres)))
    for row in range(len(X)):
        _fire(X[row], centres, precisions, narrowing, work)
        for side in range(2):
            result[side, row] = _reduce(work, ends[side], order[side])[0]
    return result


@kernel
def _pinball(
    X: Floats,
    errors: Floats,
    weights: Floats,
    offsets: Floats,
    tail: float,
    softness: float,
    centres: Floats,
    precisions: Floats,
    narrowing: Floats,
    ends: Floats,
    order: Integers,
) -> tuple[float, Floats, Floats, Floats, Floats, Floats]:
    rules, inputs = centres.shape
    by_centres, by_precisions = np.zeros((rules, inputs)), np.zeros((rules, inputs))
    by_narrowing, by_ends, by_offsets = (
        np.zeros(rules),
        np.zeros((2, rules)),
        np.empty(offsets.shape),
    )
    work, pulls, loss = np.empty((3, rules)), np.empty(rules), 0.0
    for row in range(len(X)):
        _fire(X[row], centres, precisions, narrowing, work)
        pulls[:] = 0.0
        for side in range(2):
            reach, total, raised = _reduce(work, ends[side], order[side])
            factor = math.exp(offsets[side, row])
            beyond = (2 * side - 1) * errors[row] - factor * reach
            length = math.sqrt(beyond * beyond + softness * softness)
            loss += weights[row] * (0.5 * length + (0.5 - tail) * beyond)
            slope = -weights[row] * (0.5 * beyond / length + 0.5 - tail) * factor
            by_offsets[side, row] = slope * reach
            slope /= total
            for place in range(rules):
                rule = order[side, place]
                share = slope * work[2 if place < raised else 1, rule]
                by_ends[side, rule] += share * ends[side, rule]
                pull = share * (ends[side, rule] - reach)
                if place >= raised:
                    by_narrowing[rule] += pull * work[0, rule]
                    pull *= 1 + narrowing[rule]
                pulls[rule] += pull
        for rule in range(rules):
            for column in range(inputs):
                gap = X[row, column] - centres[rule, column]
                by_centres[rule, column] += pulls[rule] * precisions[rule, column] * gap
                by_precisions[rule, column] -= 0.5 * pulls[rule] * gap * gap
    return loss, by_centres, by_precisions, by_narrowing, by_ends, by_offsets
