"""The usual effects of the calendar, the season and the weather on the load.

They are a varying-coefficient model: a sum of terms, such as "degrees above 21", each with its own
smooth profile over the day. Taking them out makes any two days comparable, so that yesterday's
excess is what the calendar and the weather do *not* explain.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.inputs.history import History, season_angles
from evofuzzy.forecasting.inputs.scenarios import Climate
from evofuzzy.forecasting.inputs.special_days import SpecialDays
from evofuzzy.forecasting.inputs.structure import Structure
from evofuzzy.forecasting.inputs.weather import Variable

WEEK, SPECIAL_DAYS, SEASON = "the week", "special days", "the season"
_SEASONAL_HARMONICS = 2
# The smoothings of a variable that is not the first of its kind.
_FEW_SMOOTHINGS, _STATION_SMOOTHINGS = [0, 2, 3], [1, 3]


@dataclass(frozen=True)
class Effects:
    """`profiles` has Fourier coefficients over the day, (terms, coefficients), for each calendar
    theme, and `responses` the same for each variable. `depths` corrects each kind of special day.

    With a `climate`, the weather ahead is unknown, and scenarios stand for it.
    """

    per_day: int
    variables: list[Variable]
    depths: Mapping[str, float]
    profiles: Mapping[str, Floats]
    responses: Mapping[str, Floats]
    structure: Structure = field(default_factory=Structure)
    climate: Climate | None = None

    @cached_property
    def _tables(self) -> list[dict[str, Floats]]:
        return [
            {name: each @ daily_basis(self.per_day, each.shape[1]) for name, each in part.items()}
            for part in (self.profiles, self.responses)
        ]

    def of_calendar(self, history: History, days: SpecialDays, rest: Floats) -> dict[str, Floats]:
        """Each theme's effect on each row of the history."""
        terms = calendar_terms(history, days, rest, SEASON in self.profiles)
        return {
            theme: np.einsum("ij,ij->j", terms[theme], table.take(history.slot, axis=1))
            for theme, table in self._tables[0].items()
        }

    def of_weather(self, smoothed: Mapping[str, Floats], rest: Floats, slots: Integers) -> Floats:
        """The effect of the `smoothed` values of all variables together."""
        total = np.zeros(len(slots))
        for name, terms in weather_terms(self.variables, smoothed, rest):
            total += np.einsum("ij,ij->j", terms, self._tables[1][name].take(slots, axis=1))
        return total

    def to_dict(self) -> dict[str, Any]:
        return {
            "per_day": self.per_day,
            "variables": [asdict(each) for each in self.variables],
            "depths": dict(self.depths),
            "profiles": {name: each.tolist() for name, each in self.profiles.items()},
            "responses": {name: each.tolist() for name, each in self.responses.items()},
            "structure": asdict(self.structure),
            "climate": self.climate and self.climate.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Effects":
        profiles, responses = (
            {name: np.array(each, float) for name, each in stored[part].items()}
            for part in ("profiles", "responses")
        )
        variables = [Variable(**each) for each in stored["variables"]]
        rest = (
            Structure(**stored["structure"]),
            stored["climate"] and Climate.from_dict(stored["climate"]),
        )
        return cls(
            int(stored["per_day"]), variables, dict(stored["depths"]), profiles, responses, *rest
        )


def frequencies(count: int) -> Integers:
    """Those of the first `count` Fourier terms, in cycles a day: 0, 1, 1, 2, 2 and so on."""
    return (np.arange(count) + 1) // 2


def daily_basis(per_day: int, count: int) -> Floats:
    """The Fourier terms at each of the day's steps, (count, per_day)."""
    angles = frequencies(count)[:, None] * np.arange(per_day) * 2 * np.pi / per_day
    is_sine = (np.arange(count) % 2 == 0) & (np.arange(count) > 0)
    return np.where(is_sine[:, None], np.sin(angles), np.cos(angles))


def rest_of(days: SpecialDays, depths: Mapping[str, float]) -> Floats:
    return days.weekly + days.depth(depths) * days.room


def calendar_terms(
    history: History, days: SpecialDays, rest: Floats, seasonal: bool
) -> dict[str, Floats]:
    """Each theme's terms, (terms, rows). Those of the week start with rest itself, and end with
    the seven weekdays. Those of special days start with the rest that such a day adds.
    """
    rows, special = np.arange(len(history)), rest - days.weekly
    before = np.maximum(rows - history.per_day, 0)
    after = np.minimum(rows + history.per_day, len(rows) - 1)
    weekdays = (days.weekday == np.arange(7)[:, None]) * (1 - special.clip(0, 1))
    second_day_off = rest.clip(0, 1) * rest[before].clip(0, 1)
    terms = {
        WEEK: np.vstack([rest, rest[before], rest[after], weekdays]),
        SPECIAL_DAYS: np.vstack([special, special[before], second_day_off, *days.marks.values()]),
    }
    if seasonal:
        first = history.day.min()
        angles = season_angles(np.arange(first, history.day.max() + 1))
        angles = angles * np.arange(1, _SEASONAL_HARMONICS + 1)[:, None]
        terms[SEASON] = np.vstack([np.cos(angles), np.sin(angles)]).take(
            history.day - first, axis=1
        )
    return terms


def leading(variables: list[Variable]) -> list[Variable]:
    """The first column of `exog` and the first of `observed` that act directly, flags aside."""
    firsts = {each.observed: each for each in reversed(variables) if each.knots and each.directly}
    return [firsts[observed] for observed in sorted(firsts)]


def weather_terms(
    variables: list[Variable], smoothed: Mapping[str, Floats], rest: Floats
) -> Iterator[tuple[str, Floats]]:
    """Each variable's name and its terms, (terms, rows): how far it is beyond each knot, in
    deviations. A leading variable has every knot and smoothing, and acts differently on days off.
    """
    in_full = leading(variables)
    for variable in (each for each in variables if each.directly):
        values, middle = smoothed[variable.name], len(variable.knots) // 2
        if not variable.knots:
            yield variable.name, values[:1]
            continue
        bends = [(middle, -1), (middle, 1)]
        if variable in in_full:
            bends += [
                (k, 1 if k > middle else -1) for k in range(len(variable.knots)) if k != middle
            ]
        else:
            values = values[_STATION_SMOOTHINGS if variable.mixed else _FEW_SMOOTHINGS]
        places, sides = np.array(bends).T[:, :, None]
        beyond = (values[:, None] - np.array(variable.knots)[places]) * (sides / variable.deviation)
        terms = np.maximum(beyond, 0, out=beyond).reshape(-1, values.shape[1])
        if variable in in_full:
            terms = np.vstack([terms, beyond[1, :2] * (rest - 0.3)])
        yield variable.name, terms
