"""The genes of each kind of relay, and the bands that they stand for.

P and Q run from -1 to 1 over the range that a relay met in training. Genes are in units of which one
is a sensible mutation.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.fuzzy.reducers import type_reduce

#: A gene of 1 moves an edge by this many p.u.
VOLTS = 0.001
HOURS = np.arange(24) + 0.5
_NODES = np.linspace(-1, 1, 13), np.linspace(-1, 1, 7)
_ENDS = np.array([-1.0, 1.0])
# A rule's genes are its centres, its widths, its certainty, and its shifts of the two edges.
_SHARED, _A_RULE = 6, 9
_CENTRE_UNITS, _WIDTH_UNIT, _SHIFT_UNIT = np.array([0.1, 0.1, 1.0]), 0.15, 1.5 * VOLTS
_USUAL_WIDTHS = np.array([0.35, 0.6, 4.0])
# Rules stay where they can be read: within the ranges of P and Q, and with shifts of at most this.
_FARTHEST, _LARGEST_SHIFT = 1.0, 0.02
_NARROWEST, _WIDEST = -1.2, 2.0
# A set that is this far away still fires, so that some rule always does.
_FAINTEST = 200


class Rules(NamedTuple):
    """Gaussian sets on P, Q and the hour, with `centres` and upper `widths` of (rules, 3).

    `certainties` are the lower widths as shares of those. `shifts` is (rules, 2): how a rule moves the
    lower and the upper edge from the `lines`, which are (2, 3): a constant and a slope in P and in Q.
    """

    lines: Floats
    centres: Floats
    widths: Floats
    certainties: Floats
    shifts: Floats

    def firings(self, p: Floats, q: Floats, hours: Floats) -> tuple[Floats, Floats]:
        """Lower and upper, (hours, p, q, rules), at every combination of the three."""
        round_the_clock = _chord(hours[:, None] - self.centres[:, 2])
        gaps = p[:, None] - self.centres[:, 0], q[:, None] - self.centres[:, 1], round_the_clock
        squares = [(gap / width) ** 2 / 2 for gap, width in zip(gaps, self.widths.T)]

        def fired(sharpness: Floats | float) -> Floats:
            by_p, by_q, by_hour = (
                np.exp(-np.minimum(sharpness * each, _FAINTEST)) for each in squares
            )
            return np.asarray(by_hour[:, None, None] * (by_p[:, None] * by_q))

        return fired(self.certainties**-2), fired(1.0)

    def shares(self, inputs: Floats) -> Floats:
        """Each rule's share of the upper firings at rows of P, Q and hour."""
        gaps = inputs[:, None] - self.centres
        gaps[..., 2] = _chord(gaps[..., 2])
        firings = np.exp(-np.minimum((gaps / self.widths) ** 2 / 2, _FAINTEST).sum(axis=2))
        return np.asarray(firings / firings.sum(axis=1, keepdims=True))

    def edges(self, p: Floats, q: Floats, hours: Floats) -> Floats:
        """(hours, p, q, 2). The type-reduced interval is the band."""
        lower, upper = (each.reshape(-1, len(self.shifts)) for each in self.firings(p, q, hours))
        shifts = np.column_stack(type_reduce(lower, upper, *self.shifts.T))
        return np.asarray(
            shifts.reshape(len(hours), len(p), len(q), 2) + _on_lines(self.lines, p, q)
        )


def _chord(hours: Floats) -> Floats:
    """The straight distance between two times on a clock's face, in hours."""
    return np.asarray(np.sin(np.pi / 24 * hours) * 24 / np.pi)


def _on_lines(lines: Floats, p: Floats, q: Floats) -> Floats:
    return np.asarray(lines[:, 0] + p[:, None, None] * lines[:, 1] + q[:, None] * lines[:, 2])


@dataclass(frozen=True)
class Form:
    """A kind of relay: with line-drop terms if `compensated`, and with that many `rules`, whose
    sets are of type 2 if they have `footprints`.

    The first genes are the two edges. The slopes in P and Q that they share follow, then by how
    much their slopes differ, and then each rule's genes.
    """

    compensated: bool = False
    rules: int = 0
    footprints: bool = True

    @property
    def size(self) -> int:
        return _SHARED + _A_RULE * self.rules if self.rules else 2 + 2 * self.compensated

    def lines(self, genes: Floats) -> Floats:
        low, high, by_p, by_q, p_apart, q_apart = np.pad(genes[:_SHARED], (0, _SHARED))[:_SHARED]
        lines = [[low, by_p - p_apart, by_q - q_apart], [high, by_p + p_apart, by_q + q_apart]]
        return VOLTS * np.array(lines) + [1, 0, 0]

    def decoded(self, genes: Floats) -> Rules:
        own = genes[_SHARED:].reshape(self.rules, _A_RULE)
        reach = [_FARTHEST, _FARTHEST, np.inf]
        centres = np.clip(own[:, :3] * _CENTRE_UNITS, np.negative(reach), reach)
        widths = _USUAL_WIDTHS * np.exp(np.clip(_WIDTH_UNIT * own[:, 3:6], _NARROWEST, _WIDEST))
        certainties = 1 - 0.7 / (1 + np.exp(1.5 - own[:, 6] / 2)) * self.footprints
        shifts = np.clip(_SHIFT_UNIT * own[:, 7:], -_LARGEST_SHIFT, _LARGEST_SHIFT)
        return Rules(self.lines(genes), centres, widths, certainties, shifts)

    def edges(self, genes: Floats) -> Floats:
        """A relay's look-up table, (hours, P, Q, 2)."""
        if self.rules:
            return self.decoded(genes).edges(*_NODES, HOURS)
        return _on_lines(self.lines(genes), _ENDS, _ENDS)[None]

    def encoded(self, lines: Floats, centres: Floats, shifts: Floats | float = 0.0) -> Floats:
        """The genes nearest to these parts of `Rules`, with sets of the usual widths."""
        low, high = (lines - [1, 0, 0]) / VOLTS
        shared = [low[0], high[0], *(high + low)[1:] / 2, *(high - low)[1:] / 2]
        own = np.zeros((self.rules, _A_RULE))
        own[:, :3], own[:, 7:] = centres / _CENTRE_UNITS, shifts / _SHIFT_UNIT
        return np.concatenate([shared, own.ravel()])[: self.size]
