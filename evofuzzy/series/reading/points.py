"""Measured values in order of time, each time once."""

import zoneinfo
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.reading.names import counted
from evofuzzy.series.reading.table import Origin
from evofuzzy.series.reading.zones import USUAL_ZONES, Seasons, Zone, spoken


@dataclass(frozen=True)
class Points:
    """`times` are whole seconds: instants if a zone is known, otherwise wall times."""

    times: np.ndarray
    values: np.ndarray
    origin: Origin

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.values for part in parts]),
            Origin.joined([part.origin for part in parts]),
        )

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.times[rows], self.values[rows], self.origin.take(rows))


@dataclass(frozen=True)
class Repeats:
    """How many rows were copies of another, and how many times had different values."""

    copies: int = 0
    conflicts: int = 0

    def notes(self, name: str, rule: str | None) -> Iterator[str]:
        if self.copies:
            yield f"Dropped {counted(self.copies, 'exact duplicate')} of {name!r}."
        if self.conflicts:
            times = counted(self.conflicts, "time")
            yield f"Kept the {rule} of the different values of {name!r} at {times}."


def in_order(
    points: Points, name: str, rule: str | None, zone: Zone | None, advise: Callable[[], str | None]
) -> tuple[Points, Repeats]:
    """Sorted, without copies, and with conflicts settled by `rule`.

    Without a rule a conflict is refused, and `advise` may say how to tell mixed series apart.
    """
    if (np.diff(points.times) > 0).all():
        return points, Repeats()
    points = points.take(np.lexsort((points.origin.sources, points.times)))
    repeated = np.diff(points.times) == 0
    differs = repeated & ~np.isclose(points.values[1:], points.values[:-1], rtol=1e-9, atol=0)
    conflicts = np.unique(points.times[1:][differs])
    if len(conflicts) and rule is None:
        row = int(np.argmax(differs))
        widespread = 5 * len(conflicts) > int(np.count_nonzero(~repeated))
        raise InputError(
            f"{spoken(conflicts[0], zone)} has different values of {name!r}: "
            f"{points.values[row]:.12g} ({points.origin.place(row)}) and "
            f"{points.values[row + 1]:.12g} ({points.origin.place(row + 1)})"
            + (f", and so have {len(conflicts) - 1:,} more times. " if len(conflicts) > 1 else ". ")
            + _cure(conflicts, zone, advise() if widespread else None, widespread)
        )
    firsts = np.flatnonzero(np.append(True, ~repeated))
    counts = np.diff(firsts, append=len(points))
    kept = points.take(firsts + counts - 1 if rule == "last" else firsts)
    if rule == "mean":
        means = np.add.reduceat(points.values, firsts) / counts
        kept = replace(kept, values=np.where(np.isin(kept.times, conflicts), means, kept.values))
    return kept, Repeats(int(np.sum(repeated & ~differs)), len(conflicts))


def _cure(conflicts: np.ndarray, zone: Zone | None, advice: str | None, widespread: bool) -> str:
    settle = "--duplicates first, last or mean"
    if advice:
        return advice
    if zone is None and len(conflicts) < 20_000:
        for name in USUAL_ZONES:
            seasons = Seasons.of(zoneinfo.ZoneInfo(name), conflicts)
            twice = [np.less(*seasons.around(conflicts - shift)) for shift in (0, 1)]
            if any(each.all() for each in twice):
                return (
                    "This looks like the hour that repeats when daylight saving ends. Give the "
                    f"zone of the file's clock, such as --timezone {name}, to keep both values."
                )
    if widespread:
        return (
            "Give one series at a time (--where, --sheet), name all the time columns "
            f"(--time Date,Hour), or choose what to keep with {settle}."
        )
    return f"Correct the file, or choose what to keep with {settle}."
