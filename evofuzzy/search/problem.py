"""What is to be minimised, and over which variables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from evofuzzy.arrays import Flags, Floats
from evofuzzy.errors import InputError


@dataclass(frozen=True)
class Problem:
    """Minimise `objective(x)` for `lower <= x <= upper`.

    The objective travels to the workers once, so it may hold data. `initial` holds points, one to a
    row, to start from. Variables may be `whole` numbers, or be searched on a `logarithmic` scale.
    One that has `choices` is the place of its value among them. If `logged`, every evaluation is kept.
    """

    objective: Callable[[Floats], Any]
    lower: Floats
    upper: Floats
    initial: Floats | None = None
    whole: Any = False
    logarithmic: Any = False
    choices: Mapping[int, Sequence[Any]] = field(default_factory=dict)
    objectives: int = 1
    constrained: bool = False
    noisy: bool = False
    logged: bool = False

    def __post_init__(self) -> None:
        lower, upper = np.array(self.lower, float), np.array(self.upper, float)
        if lower.ndim != 1 or not lower.size or lower.shape != upper.shape:
            raise InputError("The bounds need one lower and one upper value for each variable.")
        whole = _flags(self.whole, "integrality", len(lower))
        logarithmic = _flags(self.logarithmic, "log", len(lower))
        for place, values in self.choices.items():
            if place not in range(len(lower)) or isinstance(values, str) or not len(values):
                raise InputError(
                    f"choices needs a list of values for a variable from 0 to {len(lower) - 1}, not "
                    f"{values!r} for {place!r}."
                )
            lower[place], upper[place], whole[place], logarithmic[place] = (
                0,
                len(values) - 1,
                True,
                False,
            )
        _refuse(
            ~(np.isfinite(upper - lower) & (lower <= upper)),
            "must be finite, and the lower one first",
            lower,
            upper,
        )
        _refuse(whole & (np.ceil(lower) > upper), "must hold a whole number", lower, upper)
        _refuse(logarithmic & (lower <= 0), "must be above 0 on a logarithmic scale", lower, upper)
        lower, upper = (
            np.where(whole, np.ceil(lower), lower),
            np.where(whole, np.floor(upper), upper),
        )
        for name, value in (
            ("lower", lower),
            ("upper", upper),
            ("whole", whole),
            ("logarithmic", logarithmic),
        ):
            object.__setattr__(self, name, value)

    @property
    def span(self) -> Floats:
        return self.upper - self.lower

    @property
    def demands(self) -> list[str]:
        """What it has that the simplest searches cannot handle."""
        found = {
            "constraints": self.constrained,
            "integer or categorical variables": self.whole.any(),
            "logarithmic scales": self.logarithmic.any(),
            "several objectives": self.objectives > 1,
            "noise": self.noisy,
        }
        return [name for name, present in found.items() if present]

    def clip(self, points: Floats) -> Floats:
        return np.clip(points, self.lower, self.upper)

    @cached_property
    def _ends(self) -> tuple[Floats, Floats, bool]:
        """Those of the unit cube, in which every whole number has a share of its own."""
        low, high = (
            self._scaled(end) for end in (self.lower - self.whole / 2, self.upper + self.whole / 2)
        )
        return low, high - low, bool(self.whole.any() or self.logarithmic.any())

    def _scaled(self, points: Floats) -> Floats:
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, points, 1)), points)

    def placed(self, cube: Floats) -> Floats:
        """The points that those of the unit cube stand for."""
        low, width, special = self._ends
        points = low + width * cube
        if special:
            points[..., self.logarithmic] = np.exp(points[..., self.logarithmic])
            points = np.where(self.whole, np.rint(points) + 0.0, points)
        return np.minimum(np.maximum(points, self.lower), self.upper)

    def in_cube(self, points: Floats) -> Floats:
        low, width, _ = self._ends
        return np.asarray((self._scaled(points) - low) / np.where(width > 0, width, 1))

    def coded(self, x0: Any) -> Floats:
        """A user's starting point, checked, as a row."""
        values = list(x0) if np.ndim(np.asarray(x0, object)) == 1 else []
        if len(values) != len(self.lower):
            raise InputError(f"x0 needs one value for each of the {len(self.lower)} variables.")
        try:
            for place, options in self.choices.items():
                values[place] = list(options).index(values[place])
            point = np.array(values, float)
        except (TypeError, ValueError):
            raise InputError(
                f"x0 must hold numbers, or values among the choices: {x0!r}."
            ) from None
        point = np.where(self.whole, np.rint(point), point)
        _refuse(
            ~((self.lower <= point) & (point <= self.upper)), "must hold x0", self.lower, self.upper
        )
        return point[None]


def presented(point: Floats, choices: Mapping[int, Sequence[Any]]) -> Any:
    """With each choice's value. Unless they are all numbers, it is an array of objects."""
    numeric = all(
        isinstance(v, int | float | np.number) for values in choices.values() for v in values
    )
    shown = point.astype(float if numeric else object)
    for place, values in choices.items():
        shown[place] = values[int(point[place])]
    return shown


def _flags(given: Any, key: str, count: int) -> Flags:
    flags = np.asarray(False if given is None else given)
    if flags.shape not in ((), (1,), (count,)) or not np.isin(flags, (0, 1)).all():
        raise InputError(f"{key} needs true or false for each of the {count} variables.")
    return np.broadcast_to(flags, count).astype(bool)


def _refuse(wrong: Flags, rule: str, lower: Floats, upper: Floats) -> None:
    if wrong.any():
        place = int(wrong.argmax())
        raise InputError(
            f"The bounds of variable {place + 1} {rule}: not {lower[place]} and {upper[place]}."
        )
