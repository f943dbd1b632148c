"""What the weather could do to the load in the weeks ahead, going by the same season in past years.

A scenario is the weather's effect in one past year, shifted by some days. It starts from today's
effect, and forgets that as quickly as the weather does.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.inputs.history import History
from evofuzzy.forecasting.inputs.like_days import Trailing
from evofuzzy.forecasting.schedule import Pairs

_YEAR = 365.2425
_MOST_YEARS = 12
COUNT = 96
#: Scenarios need this many days of weather, and leads of more than this many.
FEWEST_DAYS, SHORTEST_LEAD_DAYS = 725, 2
_WIDEST_SHIFT = 15
_PASSING_HOURS = 6
_LONGEST_GAP = 3


@dataclass(frozen=True)
class Climate:
    """`effects` has the weather's effect at up to 24 times on each day from `first`, counted from
    1970. Of a day's departure from its season, the next day keeps `persistence`.
    """

    first: int
    effects: Floats
    persistence: float

    @classmethod
    def of(cls, days: Floats, effect: Floats, per_day: int) -> "Climate":
        """From the newest whole years of the `effect` at those local times, in days since 1970.

        A long gap takes the values of a year before or after it.
        """
        last, times = int(days[-1]) - 1, min(per_day, 24)
        years = int(np.clip((last - days[0] + 5) // _YEAR, 1, _MOST_YEARS))
        first = last + 1 - round(years * _YEAR)
        wanted = np.arange(first * times, (last + 1) * times) / times
        table = np.interp(wanted, days, effect)
        found = np.diff(days).take(np.searchsorted(days, wanted) - 1, mode="clip") <= _LONGEST_GAP
        for shift in np.outer(np.arange(1, years), [1, -1]).ravel():
            steps = round(shift * _YEAR) * times
            table = np.where(found | ~np.roll(found, steps), table, np.roll(table, steps))
            found = found | np.roll(found, steps)
        table = table.reshape(-1, times).round(4)
        daily = table.mean(axis=1)
        departures = daily - np.convolve(np.pad(daily, 22, "reflect"), np.full(45, 1 / 45), "valid")
        kept = departures[1:] @ departures[:-1] / (departures @ departures + 1e-300)
        return cls(int(first), table, float(np.clip(kept, 0, 0.95)))

    def scenarios(self, history: History, effect: Floats, pairs: Pairs) -> Floats:
        """Each one's effect on the pairs, (scenarios, pairs). `effect` is read up to the origins."""
        (days, times), flat = self.effects.shape, self.effects.ravel()
        # The record goes round like the seasons. A forecast within it does without its own year.
        years = np.maximum(
            round(days / _YEAR) - (history.day[pairs.origins] < self.first + days), 1
        )
        turn, back = np.divmod(np.arange(COUNT)[:, None], years)
        turns = np.ceil(COUNT / years)
        shifts = np.rint(np.minimum(turns / 2, _WIDEST_SHIFT) * (2 * (turn + 0.5) / turns - 1))
        moved = (shifts - np.rint((back + 1) * _YEAR) - self.first) * times

        def then(rows: Integers, values: Floats = flat) -> Floats:
            places = (moved + (history.day[rows] + history.phase[rows]) * times) % len(flat)
            below = places.astype(int)
            return np.asarray(
                values[below] + places % 1 * (values.take(below + 1, mode="wrap") - values[below])
            )

        daily = Trailing(flat).mean(np.arange(len(flat)), times)
        lasting = Trailing(effect).mean(pairs.origins, history.per_day) - then(pairs.origins, daily)
        passing, leads = (
            effect[pairs.origins] - then(pairs.origins) - lasting,
            pairs.leads / history.per_day,
        )
        fading = self.persistence**leads, np.exp(-24 * leads / _PASSING_HOURS)
        return np.asarray(then(pairs.rows) + lasting * fading[0] + passing * fading[1])

    def to_dict(self) -> dict[str, Any]:
        return {
            "first": self.first,
            "effects": self.effects.tolist(),
            "persistence": self.persistence,
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Climate":
        return cls(int(stored["first"]), np.array(stored["effects"], float), stored["persistence"])
