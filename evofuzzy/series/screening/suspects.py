"""The suspect readings of one series, and how to tell a person about them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.numerals import number
from evofuzzy.series.screening import levels
from evofuzzy.series.screening.runs import judge_runs
from evofuzzy.series.screening.usual import END, NEVER

STUCK, INVALID = 5, 6
#: What results call each cause, by its number.
CAUSES = ("", "spike", "outage", "out of range", "old unit", "stuck", "invalid")
_SHOWN = 3


class Stretch(NamedTuple):
    """`size` suspect readings of one cause, from the row `first` to the row `last`."""

    first: int
    last: int
    size: int
    cause: int


@dataclass(frozen=True)
class Suspects:
    """Verdicts on some `rows` of the `values`. A row may have several.

    A verdict holds for those who know the series up to at least the row `since`, and not as far as
    the row `until`. So it never draws on a reading that its user has not seen.
    """

    values: Floats
    rows: Integers
    causes: Integers
    since: Integers
    until: Integers

    @classmethod
    def of(
        cls,
        values: Floats,
        per_day: int,
        phase: int = 0,
        weather: bool = False,
        invalid: Flags | None = None,
    ) -> "Suspects":
        """Screen a regular series, whose first value is `phase` steps into its day.

        `invalid` marks the readings that their file disowns.
        """
        disowned = np.empty(0, np.intp) if invalid is None else np.flatnonzero(invalid)
        judged = values if invalid is None else np.where(invalid, np.nan, values)
        causes, since, until, idle, retired = levels.judge_levels(judged, per_day, phase, weather)
        judged = np.where(idle, 0.0, judged) if not weather and idle.any() else judged
        repeating = judge_runs(judged, per_day, phase, weather)
        odd, stuck = np.flatnonzero(causes), np.flatnonzero(repeating < NEVER)
        dead = (judged[stuck] == 0) & (not weather)
        old = [np.flatnonzero(~np.isnan(judged[:start])) for start in np.flatnonzero(retired)]
        parts = (
            *(
                (rows, rows * 0 + levels.OLD_UNIT, rows * 0 + outlasted, rows * 0 + NEVER)
                for rows, outlasted in zip(old, retired[retired > 0])
            ),
            (stuck, np.where(dead, levels.NEAR_ZERO, STUCK), repeating[stuck], stuck * 0 + NEVER),
            (odd, causes[odd], since[odd], until[odd]),
            (disowned, disowned * 0 + INVALID, disowned, disowned * 0 + NEVER),
        )
        return cls(values, *(np.concatenate(each) for each in zip(*parts)))

    @classmethod
    def among(cls, load: pd.Series, step: pd.Timedelta, invalid: Flags | None = None) -> "Suspects":
        """Screen a load as it is read, which may have any step."""
        per_day = max(round(pd.Timedelta(days=1) / step), 1)
        return cls.of(
            load.to_numpy(), per_day, load.index[0].value // step.value % per_day, invalid=invalid
        )

    def spread(self, values: Floats, rows: Integers, later: int = 0) -> "Suspects":
        """The same verdicts in a finer series, in which these readings lie at `rows`.

        Each reading becomes known `later` steps after its row.
        """
        since, until = (
            np.where(each < NEVER, rows.take(each, mode="clip") + later, NEVER)
            for each in (self.since, self.until)
        )
        return Suspects(values, rows[self.rows], self.causes, since, until)

    def _holding(self, known: int) -> Flags:
        return (self.since <= known) & (known < self.until)

    def causes_at(self, known: int = END) -> Integers:
        """Each reading's cause, or 0, to one who knows the series up to that row."""
        causes, holding = np.zeros(len(self.values), np.intp), self._holding(known)
        causes[self.rows[holding]] = self.causes[holding]
        return causes

    def masked(self, known: int = END) -> Floats:
        """The values, with NaN for those that are suspect then."""
        if not len(rows := self.rows[self._holding(known)]):
            return self.values
        values = self.values.copy()
        values[rows] = np.nan
        return values

    @cached_property
    def revisions(self) -> Integers:
        """The rows at which the verdict on an earlier reading changes."""
        return np.union1d(self.since[self.since > self.rows], self.until[self.until < NEVER])

    def stretches(self, known: int = END, first: int = 0) -> list[Stretch]:
        """Those that reach the row `first`, in order. Gaps do not end a stretch."""
        if not self._holding(known)[self.rows >= first].any():
            return []
        measured = np.flatnonzero(~np.isnan(self.values))
        causes = self.causes_at(known)[measured]
        edges = np.flatnonzero(np.diff(causes, prepend=-1, append=-1)).tolist()
        found = (
            Stretch(int(measured[start]), int(measured[stop - 1]), stop - start, int(causes[start]))
            for start, stop in pairwise(edges)
        )
        return [each for each in found if each.cause and each.last >= first]

    def describe(self, stretches: list[Stretch], times: pd.DatetimeIndex) -> str:
        """Which, when and why, for the newest of the `stretches` and the longest."""
        by_length = sorted(stretches[:-1], key=lambda each: -each.size)
        shown = sorted([*by_length[: _SHOWN - 1], stretches[-1]])
        phrases = [self._phrase(each, times) for each in shown]
        if rest := sum(each.size for each in by_length[_SHOWN - 1 :]):
            phrases.append(f"and {rest:,} more")
        return "; ".join(phrases)

    def _phrase(self, stretch: Stretch, times: pd.DatetimeIndex) -> str:
        first, last, count, cause = stretch
        own = self.values[first : last + 1]
        own = own[~np.isnan(own)]
        extreme = f"{own[np.abs(own).argmax()]:.12g}"
        which = f"{extreme} at {times[first].isoformat()} is"
        if count > 1:
            which = f"{count:,} from {times[first].isoformat()} to {times[last].isoformat()} are"
        newest = bool(np.isnan(self.values[last + 1 :]).all())
        if cause == levels.SPIKE:
            return f"{which} " + (
                "a sudden jump in the newest data, perhaps an incomplete interval"
                if newest
                else "a spike" + f", such as {extreme}" * (count > 1)
            )
        if cause == levels.OLD_UNIT:
            return f"{which} in another unit than the later ones"
        if cause == INVALID:
            return f"{which} marked invalid in the file"
        if cause == STUCK or (count > 1 and not np.ptp(own) and own[0]):
            return f"{which} stuck at {own[-1]:.12g}"
        if not own.any():
            return f"{which} zero, as in an outage"
        trusted = np.abs(self.masked()[max(first - 500, 0) : last + 500])
        usual = np.nanmean(trusted) if not np.isnan(trusted).all() else np.nan
        ratio = np.abs(own).mean() / (usual or np.nan)
        if cause == levels.NEAR_ZERO:
            unit = count > 3 and ratio < 0.2 and (own * own[0] > 0).all()
            return f"{which} near zero, as in an outage" + " or after a change of unit" * bool(unit)
        if count < 4:
            return f"{which} far out of range" + f", such as {extreme}" * (count > 1)
        return f"{which} about {number(ratio)} times the usual size, as after a change of unit"
