"""A dataset with the suspects among its load and its weather."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.grid import commonest_gap, microseconds
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.series.screening.suspects import Suspects
from evofuzzy.series.screening.usual import END
from evofuzzy.series.screening.vintages import judge_vintages

_NAMED_COLUMNS = 3


@dataclass(frozen=True)
class Screened:
    """`measured` has the suspects of the load and of observed columns, whose verdicts depend on how
    much is known. Those of `foreseen` columns, and the `doubted` entries of vintages, do not.
    """

    data: Dataset
    measured: Mapping[str, Suspects] = field(default_factory=dict)
    foreseen: Mapping[str, Suspects] = field(default_factory=dict)
    doubted: Mapping[str, Flags] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Dataset, settings: ForecastSettings) -> "Screened":
        if settings.suspect == "keep":
            return cls(data)
        day = data.per_day
        # Days are counted from the same time whichever row a history starts at.
        phase = int(data.stamps[0]) // microseconds(data.step) % day
        measured = {"load": Suspects.of(data.load, day, phase, invalid=data.invalid)}
        foreseen, doubted = {}, {}
        for name in settings.weather:
            if name in data.vintages:
                doubted[name] = judge_vintages(*data.vintages[name], day)
            elif name in settings.observed:
                measured[name] = _weather(data.columns[name], day, phase)
            else:
                foreseen[name] = _weather(data.columns[name], day, phase)
        kinds = measured, foreseen
        measured, foreseen = ({k: v for k, v in each.items() if len(v.rows)} for each in kinds)
        return cls(data, measured, foreseen, {k: v for k, v in doubted.items() if v.any()})

    def known_at(self, origin: int = END) -> Dataset:
        """The data without what is suspect to one who knows the load up to that row."""
        if not (self.measured or self.foreseen or self.doubted):
            return self.data
        columns = {"load": self.data.load, **self.data.columns}
        columns |= {name: each.masked(origin) for name, each in self.measured.items()}
        columns |= {name: each.masked() for name, each in self.foreseen.items()}
        vintages = dict(self.data.vintages)
        vintages |= {name: vintages[name].take(~marks) for name, marks in self.doubted.items()}
        load = columns.pop("load")
        return replace(self.data, load=load, columns=columns, vintages=vintages, invalid=None)

    def periods(self, origins: Integers) -> Integers:
        """A number for each origin, which is the same for origins that agree on their common past."""
        revisions = [np.empty(0, int), *(each.revisions for each in self.measured.values())]
        return np.searchsorted(np.unique(np.concatenate(revisions)), origins, "right")

    def causes(self) -> Integers:
        """Why each load is suspect in the end, or 0."""
        suspects = self.measured.get("load")
        return np.zeros(len(self.data), int) if suspects is None else suspects.causes_at()

    def findings(self, origin: int = END, first: int = 0) -> str:
        """Which readings from the row `first` on are suspect, when and why; or nothing."""
        found = list(self._findings(origin, first))
        if more := len(found[_NAMED_COLUMNS:]):
            found[_NAMED_COLUMNS:] = [f"So are some in {more} more column(s)."]
        return " ".join(found)

    def _findings(self, origin: int, first: int) -> Iterator[str]:
        for name, suspects in {**self.measured, **self.foreseen}.items():
            known = origin if name in self.measured else END
            if stretches := suspects.stretches(known, first):
                count = sum(each.size for each in stretches)
                yield f"{_counted(count, name)}: {suspects.describe(stretches, self.data.times)}."
        for name, marks in self.doubted.items():
            rows, _, values = self.data.vintages[name].take(marks)
            if (rows >= first).any():
                start, end = (t.isoformat() for t in self.data.times[[rows.min(), rows.max()]])
                yield (
                    f"{_counted(len(rows), name)}: forecasts for {start} to {end} are flat or far "
                    f"out of range, such as {values[-1]:.12g}."
                )

    def warnings(self, origin: int = END, first: int = 0) -> list[str]:
        """The one warning about the `findings`, if there are any."""
        findings = self.findings(origin, first)
        fate = "Suspect readings count as missing, unless you give --suspect keep."
        return [f"{findings} {fate}"] if findings else []


def _counted(count: int, name: str) -> str:
    return (
        f"1 reading of {name} is suspect"
        if count == 1
        else f"{count:,} readings of {name} are suspect"
    )


def _weather(values: Floats, per_day: int, phase: int) -> Suspects:
    """A column is screened at its own step, which may be longer than the load's."""
    rows = np.flatnonzero(~np.isnan(values))
    given = values[rows]
    if len(rows) < 2 or ((given == 0) | (given == 1)).all():
        return Suspects(values, *np.empty((4, 0), int))
    if (step := commonest_gap(rows)) == 1:
        return Suspects.of(values, per_day, phase, weather=True)
    own_day = max(round(per_day / step), 1)
    # A daily value is known only once its day is over.
    later = per_day * (own_day == 1)
    return Suspects.of(given, own_day, weather=True).spread(values, rows, later)
