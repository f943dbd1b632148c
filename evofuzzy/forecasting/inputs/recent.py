"""The default model's inputs, from everything that is known at a forecast's issue.

The *adjusted* load is the soft-log load without the usual effects of calendar and weather. Its
*usual* value is its mean at the same time on earlier days, of which the newer and the more alike
weigh more. The *excess* is the one less the other. A forecast starts from the usual value, its
effects and a fading share of the newest excess, and the inputs say how to depart from that.

No input reads a load or an observation later than the origin, or a vintage later than the issue.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.forecasting.design import Design
from evofuzzy.forecasting.grid import spell
from evofuzzy.forecasting.inputs.effects import SEASON, Effects, leading, rest_of
from evofuzzy.forecasting.inputs.examples import Input, Theme
from evofuzzy.forecasting.inputs.history import History, season_angles
from evofuzzy.forecasting.inputs.like_days import (
    MEMORY_DAYS,
    EarlierDays,
    Likeness,
    Trailing,
    filled,
    usual_values,
)
from evofuzzy.forecasting.inputs.special_days import SpecialDays
from evofuzzy.forecasting.inputs.weather import SMOOTHED_DAYS, SMOOTHINGS, weather_of
from evofuzzy.forecasting.schedule import Pairs

#: The days before an origin that the inputs draw on, and the fewest with which they work.
REACH_DAYS = 2 * MEMORY_DAYS + SMOOTHED_DAYS + 1
FEWEST_DAYS = 7
WEATHER, EXPECTED = "the weather", "expected load against"
_SAME_WEEKDAYS = 6


def theme_of(effect: str) -> Theme:
    return "weather" if effect == WEATHER else "calendar"


class Decomposition:
    """A history's load, split into effects, a usual value and an excess.

    An excess beyond `ordinary` is unusual. Without a value, it is taken from this history.
    """

    def __init__(
        self, history: History, design: Design, effects: Effects, ordinary: float | None = None
    ) -> None:
        self.history, self.effects, self.scale = history, effects, design.scale
        days = SpecialDays.of(history, design.settings.holidays, effects.structure.ignored_days)
        self.rest = rest_of(days, effects.depths)
        self.off = np.maximum(days.weekly > 0, (self.rest - days.weekly).clip(0, 1))
        self.special = (self.rest - days.weekly).clip(0, 1)
        self.weekday = np.where(self.special > 0.6, 6, days.weekday)
        self.weather = weather_of(history, effects.variables)
        self.themes = effects.of_calendar(history, days, self.rest)
        if self.weather:
            smoothed = {
                name: each.smoothed for name, each in self.weather.items() if each.variable.directly
            }
            self.themes[WEATHER] = effects.of_weather(smoothed, self.rest, history.slot)
        explained = sum(self.themes.values())

        self.likeness, day = Likeness(history.shift, self.off, self.weekday), history.per_day
        adjusted = design.scale.apply(history.data.load) - explained
        series = np.array([adjusted, adjusted, *self.themes.values()])
        half_lives = [effects.structure.usual_days] * len(series)
        half_lives[1] = effects.structure.recent_days
        usual, recent, *others = usual_values(series, half_lives, self.likeness, day)
        self.gaps = np.isnan(adjusted)
        self.adjusted = filled(adjusted, usual, day)
        self.load = self.adjusted + explained
        self.excess = {"usual": self.adjusted - usual, "recent": self.adjusted - recent}
        self.ordinary = float(self.excess["usual"].std()) if ordinary is None else ordinary
        #: Each theme's effect, less its mean on the days that make the usual value.
        self.anomalies = dict(zip(self.themes, series[2:] - others))


@dataclass(frozen=True)
class Recent:
    """The inputs of some forecasts. `nudges` adds to the foreseen values of variables.

    Where scenarios stand for the weather, `foreseen` is its effect on the last of the pairs. The
    others get the effect that it really had, so they serve only for learning from the past.
    """

    parts: Decomposition
    pairs: Pairs
    nudges: Mapping[str, float]
    foreseen: Floats | None = None

    @cached_property
    def _earlier(self) -> EarlierDays:
        return EarlierDays(self.parts.history, self.pairs.origins, self.pairs.rows).doubting(
            self.parts.gaps
        )

    @cached_property
    def _likeness(self) -> Floats:
        return self.parts.likeness.weights(self._earlier, self.pairs.rows)

    @cached_property
    def _shares(self) -> Floats:
        return self._earlier.shares(self.parts.effects.structure.usual_days, self._likeness)

    @cached_property
    def _usual(self) -> Floats:
        return self._earlier.mean(self.parts.adjusted, self._shares)

    @cached_property
    def _outlooks(self) -> dict[str, Floats]:
        return {
            name: weather.outlook(self.pairs, self.nudges.get(name, 0.0))
            for name, weather in self.parts.weather.items()
            if not (weather.variable.mixed and self.parts.effects.climate)
        }

    @cached_property
    def _effects(self) -> dict[str, Floats]:
        parts, rows = self.parts, self.pairs.rows
        effects = {theme: effect[rows] for theme, effect in parts.themes.items()}
        if parts.effects.climate and self.nudges:
            real = {
                n: w.smoothed[:, rows] + self.nudges.get(n, 0) for n, w in parts.weather.items()
            }
            effects[WEATHER] = parts.effects.of_weather(
                real, parts.rest[rows], parts.history.slot[rows]
            )
        elif parts.effects.climate:
            if self.foreseen is not None:
                effects[WEATHER][len(rows) - len(self.foreseen) :] = self.foreseen
        elif self.nudges or not all(weather.is_certain for weather in parts.weather.values()):
            slots = parts.history.slot[rows]
            effects[WEATHER] = parts.effects.of_weather(self._outlooks, parts.rest[rows], slots)
        return effects

    @cached_property
    def _carried(self) -> Floats:
        fading = np.exp(-self.pairs.leads / self.parts.history.per_day)
        return np.asarray(self.parts.excess["usual"][self.pairs.origins] * fading)

    @cached_property
    def bases(self) -> Floats:
        """The forecasts, on the soft-log scale, from which the inputs depart."""
        return np.asarray(self._usual + self._carried + sum(self._effects.values()))

    @cached_property
    def anomalies(self) -> dict[str, Floats]:
        """Each theme's effect, less its mean on the days that make the usual value."""
        return {
            theme: effect - self._earlier.mean(self.parts.themes[theme], self._shares)
            for theme, effect in self._effects.items()
        }

    @property
    def usual_load(self) -> Floats:
        """The mean load at this time on like days, effects and all, on the soft-log scale."""
        return np.asarray(self.bases - self._carried - sum(self.anomalies.values()))

    def inputs(self) -> Iterator[Input]:
        yield from (each._replace(theme="calendar") for each in self._calendar())
        yield from self._like_days()
        yield from self._excesses()
        yield from self._themes()
        yield from (each._replace(theme="weather") for each in self._weather())

    def _calendar(self) -> Iterator[Input]:
        parts, (origins, rows, _) = self.parts, self.pairs
        history, off, day = parts.history, parts.off, parts.history.per_day
        if day > 1:
            angle = 2 * np.pi * history.phase[rows]
            yield Input("time of day (cos)", np.cos(angle), "clock", "time of day")
            yield Input("time of day (sin)", np.sin(angle), "clock", "time of day")
        lead = np.log(self.pairs.leads * (24 / day))
        yield Input("lead", lead, "lead", "lead", rank=2, consequent=False)
        yield Input("day off", off[rows], "flag", "day off", rank=1)
        yield Input("day off at the origin", off[origins], "flag")
        yield Input("day off before", off[np.maximum(rows - day, 0)], "flag")
        yield Input("day off after", off[rows + day], "flag")
        yield Input("special day", parts.special[rows], "flag")
        yield Input("special day at the origin", parts.special[origins], "flag")
        for number, name in (0, "first"), (4, "fifth"), (5, "sixth"), (6, "last"):
            yield Input(f"{name} day of the week", (parts.weekday[rows] == number) * 1.0, "flag")
        if SEASON in parts.themes:
            angle = season_angles(history.day[rows])
            yield Input("season (cos)", np.cos(angle), "season", "season", rank=3)
            yield Input("season (sin)", np.sin(angle), "season", "season", rank=3)

    def _like_days(self) -> Iterator[Input]:
        """Other guesses at the adjusted load than the usual one."""
        parts, (origins, rows, _), earlier = self.parts, self.pairs, self._earlier
        adjusted, excess, day = parts.adjusted, parts.excess["usual"], parts.history.per_day
        then, sums = adjusted[earlier.rows], Trailing(adjusted)

        def guess(name: str, values: Floats) -> Input:
            return Input(name, values - self._usual, "change")

        def mean(values: Floats, half_life: float, weights: Floats | None = None) -> Floats:
            return np.asarray(np.einsum("ij,ij->j", values, earlier.shares(half_life, weights)))

        yield guess(
            "recent load on such days",
            mean(then, parts.effects.structure.recent_days, self._likeness),
        )
        yield guess("recent load at this time", mean(then, 2.0))
        yield guess("usual load at this time", mean(then, 10.0))
        yield guess("load at this time on the last day", then[0])
        weekly = EarlierDays(parts.history, origins, rows, _SAME_WEEKDAYS, every=7).doubting(
            parts.gaps
        )
        ordinary = weekly.weights * (1.001 - np.abs(parts.off[rows] - parts.off[weekly.rows])) ** 2
        yield guess(
            "usual load on this weekday", weekly.mean(adjusted, weekly.shares(4.0, ordinary))
        )
        yield guess("load at this time in the last week", adjusted[weekly.rows[0]])
        yield guess("load at the origin", adjusted[origins])
        yield guess("the last day's mean load", sums.mean(origins, day))
        yield guess("the last week's mean load", sums.mean(origins, 7 * day))
        # What the load did over the same stretch, on days that are alike at both of its ends.
        starts = np.maximum(earlier.rows - self.pairs.leads, 0)
        alike = self._likeness * (1.05 - np.abs(parts.off[origins] - parts.off[starts])) ** 2
        rises, beyond = then - adjusted[starts], adjusted[origins] - self._carried
        for label, half_life in ("recent", 2.0), ("usual", 10.0):
            yield guess(f"{label} rise from the origin", beyond + mean(rises, half_life, alike))

        past, last = excess[earlier.rows], earlier.rows[0]
        week, around = np.sort(past[:7], axis=0), parts.history.steps(2)
        unlike = np.abs(parts.off[rows] - parts.off[last])
        surroundings = Trailing(excess).mean(np.minimum(last + around, origins), 2 * around + 1)
        for name, values in {
            "excess at this time on the last day": past[0],
            "ordinary excess at this time on the last day": self._ordinary(past[0]),
            "excess at this time on an unlike last day": past[0] * unlike,
            "excess around this time on the last day": surroundings,
            "excess at this time on the last such days": mean(past, 1.0, self._likeness),
            "excess at this time in the last week": excess[weekly.rows[0]],
            "excess at this time in the last three weeks": excess[weekly.rows[:3]].mean(axis=0),
            "the last week's median excess at this time": week[3],
            "the last week's lowest excess at this time": week[0],
            "excess of an unlike last day": Trailing(excess).mean(origins, day) * unlike,
        }.items():
            yield Input(name, values, "change")

    def _ordinary(self, excess: Floats) -> Floats:
        """Large excesses pass sooner than small ones, so the part within bounds is an input too."""
        return excess.clip(-self.parts.ordinary, self.parts.ordinary)

    def _excesses(self) -> Iterator[Input]:
        """How the load stood at the origin."""
        parts, (origins, rows, _) = self.parts, self.pairs
        history, excess, day = parts.history, parts.excess["usual"], parts.history.per_day

        def back(values: Floats, steps: int) -> Floats:
            return values[np.maximum(origins - steps, 0)]

        found: dict[str, Floats] = {}
        for label, values in parts.excess.items():
            name, sums = f"excess over {label} load", Trailing(values)
            found[f"{name} at the origin"] = values[origins]
            found[f"last step of the {name}"] = values[origins] - back(values, 1)
            for hours in (2, 6, 24, 72, 168) if label == "usual" else (2, 6, 24):
                if (width := history.steps(hours)) > 1:
                    found[f"{name} in the last {spell(width * history.step)}"] = sums.mean(
                        origins, width
                    )
        sums, load, now = Trailing(excess), Trailing(parts.load), excess[origins]
        for steps in sorted({history.steps(hours) for hours in (4, 8, 12, 16, 20)}):
            name = f"excess {spell(steps * history.step)} before the origin"
            found[name] = sums.mean(origins - steps, history.steps(4))
        found |= {
            "last step but one of the excess": back(excess, 1) - back(excess, 2),
            "last step of the load": parts.adjusted[origins] - back(parts.adjusted, 1),
            "excess at the origin's time a day before": back(excess, day),
            "excess at the origin's time a week before": back(excess, 7 * day),
            "excess at an unlike origin": now * np.abs(parts.off[rows] - parts.off[origins]),
            "surge at the origin": np.maximum(now, 0),
            "surge of the last day": np.maximum(sums.mean(origins, day), 0),
            "ordinary excess at the origin": self._ordinary(now),
            "ordinary excess of the last day": Trailing(self._ordinary(excess)).mean(origins, day),
            f"{EXPECTED} the origin's": self.bases - parts.load[origins],
            f"{EXPECTED} the last week's mean": self.bases - load.mean(origins, 7 * day),
        }
        yield from (Input(name, values, "change") for name, values in found.items())
        if day > 1:
            # An excess at night says less about the day to come than one in the morning.
            angle = 2 * np.pi * history.phase[origins]
            lately, step = sums.mean(origins, history.steps(6)), now - back(excess, 1)
            for turn, factor in ("cos", np.cos(angle)), ("sin", np.sin(angle)):
                for name, values in ("newest", now), ("recent", lately), ("step of the", step):
                    yield Input(
                        f"{name} excess by time of issue ({turn})", values * factor, "effect"
                    )

    def _themes(self) -> Iterator[Input]:
        """The effects themselves, which rules may find to be stronger or weaker than usual."""
        parts, origins = self.parts, self.pairs.origins
        for theme, effect in self.anomalies.items():
            anomaly, own = parts.anomalies[theme], theme_of(theme)
            lasting = Trailing(anomaly).mean(origins, parts.history.per_day)
            yield Input(f"effect of {theme}", effect, "effect", theme=own)
            yield Input(f"effect of {theme} at the origin", anomaly[origins], "effect", theme=own)
            yield Input(f"effect of {theme} on the last day", lasting, "effect", theme=own)

    def _weather(self) -> Iterator[Input]:
        parts, firsts = self.parts, leading(self.parts.effects.variables)
        for name, outlook in self._outlooks.items():
            past, variable = parts.weather[name].past, parts.weather[name].variable
            if variable.mixed:
                continue
            if variable.observed:
                _, anomaly, lasting = parts.weather[name].errors
                yield Input(f"{name} beyond its forecast", anomaly[self.pairs.origins], "exog")
                yield Input(
                    f"{name} beyond its forecast on the last day",
                    lasting[self.pairs.origins],
                    "exog",
                )
            if not variable.knots:
                yield Input(name, outlook[0], "flag", name, rank=6)
            elif not variable.directly:
                smoothed = parts.weather[name].smoothed
                for place in 0, 2, 3:
                    usual = self._earlier.mean(smoothed[place], self._shares)
                    label = f"{name} over {SMOOTHINGS[place]} h, against usual"
                    yield Input(label, outlook[place] - usual, "exog")
            elif variable in firsts:
                yield Input(name, outlook[0], "exog", name, rank=4 if variable == firsts[0] else 5)
                yield Input(f"{name}, smoothed over a day", outlook[3], "exog")
                yield Input(f"{name} at the origin", past[self.pairs.origins], "exog")
                middle, high = variable.knots[2], variable.knots[-1]
                for label, knot, side in (
                    ("below", middle, -1),
                    ("above", middle, 1),
                    ("beyond", high, 1),
                ):
                    usual = self._earlier.mean(np.maximum(side * (past - knot), 0), self._shares)
                    bent = np.maximum(side * (outlook[0] - knot), 0)
                    yield Input(f"{name} {label} {knot:.4g}, against usual", bent - usual, "exog")
