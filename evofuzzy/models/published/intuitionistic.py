"""The intuitionistic system of Energies 14, 3591 (2021).

Gravitational search moves the premises, and ridge least squares gives each candidate's consequents.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats, spread_rows
from evofuzzy.errors import InputError
from evofuzzy.fuzzy.consequents import ridge_lines
from evofuzzy.fuzzy.intuitionistic import intuitionistic_shares
from evofuzzy.models.method import Learnt, Method, Table
from evofuzzy.models.scaling import Scale
from evofuzzy.models.weights import Weights
from evofuzzy.numerals import number
from evofuzzy.search.gravitational import GravitationalSearch, GravitationalSettings
from evofuzzy.search.logbook import best
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import Plan, Stage, Task, gather
from evofuzzy.search.settings import population_setting
from evofuzzy.settings import setting

_MOST_COEFFICIENTS = 4000


@dataclass(frozen=True)
class IntuitionisticSettings(GravitationalSettings):
    population: int = population_setting(10)
    rules: int = setting(7, "premises; each has two consequents", low=1, high=256)
    penalty: float = setting(0.01, "the ridge penalty (lambda)", low=1e-8)
    balance: float = setting(0.5, "weight of the membership part (beta)", low=0, high=1)
    centre_hesitation: float = setting(0.1, "what membership lacks of 1 at most", low=0, high=0.99)
    variance_hesitation: float = setting(0.05, "what both grades together lack of 1", low=0)
    narrowest: float = setting(0.1, "the least width, as a share of an input's range", low=1e-3)
    widest: float = setting(1.0, "the greatest width, as such a share", low=1e-3, high=1000)
    span: float = setting(
        16.0, "the range to which inputs and target are scaled", low=1e-3, high=1000
    )
    rows: int = setting(2000, "the most rows on which premises are compared", low=10)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variance_hesitation > self.centre_hesitation:
            raise InputError(
                "variance_hesitation must not exceed centre_hesitation, or non-membership would "
                "turn negative."
            )
        if self.narrowest > self.widest:
            raise InputError(f"narrowest must not exceed widest, {self.widest:g}.")


@dataclass(frozen=True, eq=False)
class IntuitionisticSystem(Weights):
    """The arguments of `intuitionistic_shares`, and the `lines` that those shares weigh."""

    premises: Floats
    hesitation: Floats
    balance: Floats
    lines: Floats

    def __len__(self) -> int:
        return self.premises.shape[1]

    def predict(self, X: Floats) -> Floats:
        X = np.ascontiguousarray(X)
        shares = intuitionistic_shares(X, self.premises, self.hesitation, float(self.balance))
        return np.asarray((shares * (X @ self.lines[:, :-1].T + self.lines[:, -1])).sum(axis=1))

    def describe(self, names: Sequence[str]) -> list[dict[str, Any]]:
        def spoken(line: Floats) -> str:
            terms = (f"{number(slope, '+')} × {name}" for slope, name in zip(line, names))
            return " ".join([number(line[-1]), *terms])

        return [
            {
                "when": "when "
                + " and ".join(
                    f"{name} is {number(centre)} ± {number(width)}"
                    for name, centre, width in zip(names, *self.premises[:2, rule])
                ),
                "then": f"it adds {spoken(self.lines[rule])}; "
                f"otherwise {spoken(self.lines[len(self) + rule])}",
            }
            for rule in range(len(self))
        ]


@dataclass(frozen=True)
class _Sample:
    """Scaled examples. Called with a point of the search, it gives the root mean squared error."""

    X: Floats
    y: Floats
    settings: IntuitionisticSettings

    def solved(self, point: Floats) -> tuple[Floats, Floats, float]:
        """The premises, the consequents and their mean squared error."""
        settings = self.settings
        centres, *widths = point.reshape(3, settings.rules, -1)
        premises = np.array([centres, np.maximum(*widths), np.minimum(*widths)])
        shares = intuitionistic_shares(self.X, premises, _hesitation(settings), settings.balance)
        return premises, *ridge_lines(shares, self.X, self.y, settings.penalty)

    def __call__(self, point: Floats) -> float:
        return float(np.sqrt(self.solved(point)[2]))


def _hesitation(settings: IntuitionisticSettings) -> Floats:
    return np.array([settings.centre_hesitation, settings.variance_hesitation])


def _spanning(values: Floats, span: float) -> Scale:
    """The scale that centres each column's range, and gives it the length `span`."""
    low, high = values.min(axis=0), values.max(axis=0)
    return Scale((low + high) / 2, np.where(high > low, high - low, 1.0) / span)


def learn(table: Table, settings: IntuitionisticSettings, seed: int) -> Plan[Learnt]:
    count = table.X.shape[1]
    if (size := 2 * settings.rules * (count + 1)) > _MOST_COEFFICIENTS:
        raise InputError(
            f"{settings.rules} rules on {count} inputs have {size:,} coefficients, and the limit is "
            f"{_MOST_COEFFICIENTS:,}. Use fewer rules, or a selector."
        )
    inputs, output = _spanning(table.X, settings.span), _spanning(table.y, settings.span)
    X, y, rows = (
        inputs.apply(table.X),
        output.apply(table.y),
        spread_rows(len(table.y), settings.rows),
    )
    lower, upper = (
        settings.span * np.repeat([centre, width, width], settings.rules * count)
        for centre, width in ((-0.5, settings.narrowest), (0.5, settings.widest))
    )
    problem = Problem(_Sample(X[rows], y[rows], settings), lower, upper)
    state = yield Stage("learn", GravitationalSearch(problem, settings, seed))
    finish = Task(_Sample.solved, (best(state)[0],))
    ((premises, lines, _),) = yield from gather("finish", _Sample(X, y, settings), [finish])

    slopes = lines[:, :-1] * output.deviation / inputs.deviation
    system = IntuitionisticSystem(
        np.array([inputs.undo(premises[0]), *premises[1:] * inputs.deviation]),
        _hesitation(settings),
        np.array(settings.balance),
        np.column_stack([slopes, output.undo(lines[:, -1]) - slopes @ inputs.mean]),
    )
    return Learnt(system, state["history"])


METHOD = Method(IntuitionisticSettings, learn, IntuitionisticSystem.from_dict)
