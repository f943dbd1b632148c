"""Rules in the user's words and units.

A rule is described by the training rows on which it carries weight, rather than by its own sets.
Rules compete, so a set alone does not say where its rule decides the forecast.
"""

import calendar
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.inputs.examples import Input, Sensitivity
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.numerals import number

_MOST_CONDITIONS = 4
_EFFECTS = 3
# A rule is about a time of day or year if its rows' mean on the unit circle is this far out.
_FOCUSED = 0.3
_TEMPERATURE = re.compile(r"(air.?)?temp\w*( ?[(\[].*)?|dry.?bulb\w*", re.IGNORECASE)
_GRADES = (0.15, 0.37, 0.63, 0.85)
_LEVELS = ("very low", "low", "middling", "high", "very high")
_WARMTHS = ("cold", "cool", "mild", "warm", "hot")
_FLAGS = {
    "day off": ("on working days", "on days off"),
    "day off at the origin": ("after a working day", "after a day off"),
}


class RuleWriter:
    """Describes rule bases by some of the forecasts that they learnt from."""

    def __init__(self, sensitivity: Sensitivity) -> None:
        self._sensitivity = sensitivity
        self._examples = examples = sensitivity.examples
        self._orders: dict[str, Integers] = {}
        self._means = examples.X.mean(axis=0)
        self._squares = (examples.X - self._means) ** 2

    def describe(self, system: TSKSystem) -> list[dict[str, Any]]:
        """For each rule: `when` it applies, its `share` of the rows, typical `load` and `effects`.

        Beside a shared line, no premise or term is left out, and a rule also has the 90 % interval
        of its forecasts, from `below` to `above` them.
        """
        examples, (shared, nudged) = (
            self._examples,
            (self._sensitivity.shared, self._sensitivity.nudged),
        )
        shares = system.shares(examples.X)
        weights = ((shares + 1e-300) / (shares + 1e-300).sum(axis=0)).T
        loads = examples.loads(system.consequents(examples.X).T)
        typical = (weights * loads).sum(axis=1)
        # The soft log's slope turns a change on that scale into load.
        slopes = (
            np.ones(len(system)) if examples.scale is None else typical.clip(examples.scale.knee)
        )
        units = (weights * examples.units).sum(axis=1)[:, None]
        coefficients = system.coefficients * units + (0.0 if shared is None else weights @ shared)
        coefficients *= slopes[:, None]
        variances = weights @ self._squares - (weights @ examples.X - self._means) ** 2
        responses = {
            name: (weights * (again.loads(system.consequents(again.X).T) - loads)).sum(axis=1)
            for name, (_, again) in nudged.items()
        }
        described, outputs = [], system.predict(examples.X)
        if (bounds := self._sensitivity.bounds) is not None:
            reaches = weights @ (bounds(outputs) - examples.loads(outputs)).T
            shifts = (weights * (loads - examples.loads(0 * outputs))).sum(axis=1)
        for rule in range(len(system)):
            used = [e for e, w in zip(examples.inputs, system.upper_widths[rule]) if np.isfinite(w)]
            effects = [
                f"{number(responses[name][rule], '+')} per {number(step)} of {name}"
                for name, (step, _) in nudged.items()
            ]
            spreads = np.sqrt(variances[rule].clip(0))
            line: dict[str, Any] = {
                "when": self._when(used, weights[rule]),
                "share": round(float(shares[:, rule].mean()), 4),
                "load": float(f"{typical[rule]:.4g}"),
            }
            if bounds is None:
                effects += self._effects(coefficients[rule], spreads, float(slopes[rule]))
                described.append(line | {"effects": effects[:_EFFECTS]})
                continue
            own = self._terms(system.coefficients[rule] * units[rule], spreads, float(slopes[rule]))
            effects = [f"{each}, all told" for each in effects]
            effects += [f"{number(shifts[rule], '+')} beyond the shared line on average", *own]
            below, above = (float(f"{each:.3g}") for each in reaches[rule])
            described.append(line | {"below": below, "above": above, "effects": effects})
        return described

    def strengths(self, system: TSKSystem) -> Floats:
        """How far each input moves the forecasts: its mean absolute slope times its deviation."""
        examples, shared = self._examples, self._sensitivity.shared
        slopes = (
            system.shares(examples.X) @ system.coefficients * np.reshape(examples.units, (-1, 1))
        )
        slopes += 0.0 if shared is None else shared
        return np.asarray(np.abs(slopes).mean(axis=0) * np.sqrt(self._squares.mean(axis=0)))

    def _when(self, used: list[Input], weights: Floats) -> str:
        whole = self._sensitivity.bounds is not None
        times = [phrase for phrase, tells in _calendar_phrases(used, weights) if tells or whole]
        graded = []
        for each in used:
            if each.kind in ("load", "change", "exog", "lead"):
                if each.name not in self._orders:
                    self._orders[each.name] = np.argsort(each.values)
                graded.append(_grade(each, self._orders[each.name], weights))
        telling = sorted((pair for pair in graded if pair[0] > 0.13 or whole), reverse=True)
        conditions = " and ".join(
            phrase for _, phrase in telling[: None if whole else _MOST_CONDITIONS]
        )
        parts = [" ".join(times), f"when {conditions}" if conditions else ""]
        return ", ".join(part for part in parts if part) or "at any time"

    def _terms(self, coefficients: Floats, spreads: Floats, slope: float) -> list[str]:
        """What a rule adds to the shared line, the largest first."""
        terms, order = [], np.argsort(-np.abs(coefficients) * spreads, kind="stable")
        order = order[coefficients[order] != 0]
        for column in order[:_EFFECTS]:
            each, coefficient = self._examples.inputs[column], coefficients[column]
            if each.kind == "exog":
                terms.append(f"{number(coefficient * slope, '+')} per 1 of {each.name}")
            else:
                name = each.name if each.name.startswith("the") else f"the {each.name}"
                departure = ", against usual" * name.startswith(("the usual", "the recent"))
                terms.append(f"{100 * coefficient:+.2g} % of {name}{departure}")
        return terms + [f"and {len(order) - _EFFECTS} smaller terms"] * (len(order) > _EFFECTS)

    def _effects(self, coefficients: Floats, spreads: Floats, slope: float) -> list[str]:
        """The inputs that move the rule's forecast most, as "+3.5 per 10 of" each."""
        inputs, hidden = self._examples.inputs, ("clock", "season", *self._sensitivity.hidden)
        strengths = np.abs(coefficients) * spreads * [each.kind not in hidden for each in inputs]
        effects = []
        for column in np.argsort(-strengths, kind="stable")[:_EFFECTS]:
            each, coefficient = inputs[column], coefficients[column]
            if strengths[column] < 1e-9 * slope:
                break
            if each.kind == "flag":
                effects.append(f"{number(coefficient, '+')} for {each.name}")
                continue
            unit = slope if each.kind in ("level", "change") else 1.0
            step = 10.0 ** np.floor(np.log10(spreads[column] * unit))
            effects.append(
                f"{number(coefficient * step / unit, '+')} per {number(step)} of {each.name}"
            )
        return effects


def _calendar_phrases(used: list[Input], weights: Floats) -> Iterator[tuple[str, bool]]:
    """Each with whether it sets the rule's rows clearly apart."""
    for each in used:
        if each.kind == "flag":
            mean, overall = weights @ each.values, each.values.mean()
            no, yes = _FLAGS.get(each.name, (f"without {each.name}", f"with {each.name}"))
            clear = mean < overall / 3 or 1 - mean < (1 - overall) / 3
            yield "more often " * (not clear) + (no if mean < overall else yes), clear
    for kind in "clock", "season":
        pair = [weights @ each.values for each in used if each.kind == kind]
        if len(pair) == 2:
            turn, clear = (
                float(np.arctan2(pair[1], pair[0])) / (2 * np.pi) % 1,
                bool(np.hypot(*pair) > _FOCUSED),
            )
            hour, month = (
                f"around {round(turn * 24) % 24:02}:00",
                calendar.month_name[1 + int(turn * 12) % 12],
            )
            yield (
                "loosely " * (not clear) + (hour if kind == "clock" else f"in or near {month}"),
                clear,
            )


def _grade(each: Input, order: Integers, weights: Floats) -> tuple[float, str]:
    """How much the rule's rows stand out on this input, and a phrase with their middle half."""
    ranks = np.searchsorted(np.cumsum(weights[order]), [0.25, 0.5, 0.75]).clip(0, len(order) - 1)
    low, _, high = each.values[order[ranks]]
    first, middle, last = ranks / len(order)
    grade = int(np.searchsorted(_GRADES, middle))
    telling = max(abs(middle - 0.5), (0.5 - (last - first)) / 2)
    if each.kind == "lead":
        return telling, f"looking {np.exp(low):.3g} to {np.exp(high):.3g} h ahead"
    if each.kind == "change":
        span = f"{100 * low:+.0f} % to {100 * high:+.0f} %"
    else:
        span = f"{number(low)} to {number(high)}"
    column = each.name.removesuffix(" at the origin")
    if _TEMPERATURE.fullmatch(column):
        subject = "it is" if column == each.name else "it was"
        return telling, f"{subject} {_WARMTHS[grade]} ({each.name} {span})"
    return telling, f"{each.name} is {_LEVELS[grade]} ({span})"
