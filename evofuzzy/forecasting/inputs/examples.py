"""A predictor's inputs for some forecasts, and the way between its outputs and the load."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.forecasting.inputs.transform import SoftLog

# What a value means: load; soft-log load; a difference of that; such a difference that the calendar
# or the weather explains; a coordinate of the time of day or year on a circle; a share from 0 to 1;
# the logarithm of the lead in hours; or something in a further column's own unit.
Kind = Literal["load", "level", "change", "effect", "clock", "season", "flag", "lead", "exog"]
#: The groups of causes by which a forecast is explained.
Theme = Literal["weather", "calendar", "recent"]


class Input(NamedTuple):
    """`premise` names the group with which the input may enter premises, and `rank` says how
    promising that is, 0 being best. A model's file refers to inputs by `name`, so the meaning of a
    name in a recipe must never change.
    """

    name: str
    values: Floats
    kind: Kind
    premise: str | None = None
    rank: int = 0
    consequent: bool = True
    theme: Theme = "recent"


def named(offered: Iterable[Input], names: list[str] | None) -> list[Input]:
    """The named inputs in that order, or all that are `offered`."""
    wanted = {each.name: each for each in offered}
    return [wanted[name] for name in (wanted if names is None else names)]


def matrix(inputs: list[Input]) -> Floats:
    return np.ascontiguousarray(np.array([each.values for each in inputs], float).T)


@dataclass(frozen=True)
class Examples:
    """`X` is the matrix of the `inputs`. The load, on the `scale`, is `bases` plus `units` times a
    predictor's output. Without a scale, the output is the load itself.
    """

    inputs: list[Input]
    X: Floats
    scale: SoftLog | None = None
    bases: Floats | float = 0.0
    units: Floats | float = 1.0

    def targets(self, load: Floats) -> Floats:
        """The outputs that would give `load`."""
        return load if self.scale is None else (self.scale.apply(load) - self.bases) / self.units

    def loads(self, outputs: Floats) -> Floats:
        return outputs if self.scale is None else self.scale.undo(outputs * self.units + self.bases)


@dataclass(frozen=True)
class Sensitivity:
    """What moves the forecasts of `examples`, beside the rules' own coefficients.

    `shared` has the slopes, (forecasts, inputs), that all rules have in common. Inputs of the
    `hidden` kinds also act by other ways, so their slopes alone would mislead. `nudged` has the
    examples again for each main weather column, foreseen higher by the amount beside them,
    and `weather` that column's own values. `bounds` gives the 90 % interval around some outputs.
    """

    examples: Examples
    shared: Floats | None = None
    hidden: tuple[Kind, ...] = ()
    nudged: Mapping[str, tuple[float, Examples]] = field(default_factory=dict)
    weather: Mapping[str, Floats] = field(default_factory=dict)
    bounds: Callable[[Floats], Floats] | None = None


def refuse_clashes(offered: list[Input], columns: Iterable[str]) -> None:
    """Inputs are known by name, so a user's column must be the only one so called."""
    counts = Counter(each.name for each in offered)
    for name in columns:
        if any(count > 1 and each.startswith(name) for each, count in counts.items()):
            raise InputError(
                f"The model has an input of its own called {name!r}. Rename that column; or, if "
                "it marks holidays, give it as --holidays."
            )
