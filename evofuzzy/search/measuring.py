"""An objective together with its arguments and constraints, as one function of a point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.search.problem import presented

#: An equality holds within this distance.
TOLERANCE = 1e-7


class WrongResultError(InputError):
    """A function returns the wrong kind of thing, which no other point will mend."""


class Measures(tuple[float, ...]):
    """The objectives, and then how far each constraint is exceeded, which is 0 or less if it holds."""


@dataclass(frozen=True)
class Constraint:
    """`lower <= function(x, *args) <= upper`."""

    function: Callable[..., Any]
    lower: Any
    upper: Any
    args: tuple[Any, ...] = ()

    def excesses(self, x: Any) -> list[float]:
        result = self.function(x.copy(), *self.args)
        try:
            values, lower, upper = np.broadcast_arrays(_numbers(result), self.lower, self.upper)
        except (TypeError, ValueError):
            raise WrongResultError(
                f"A constraint must return a number for each of its bounds, but it returned "
                f"{result!r:.80}."
            ) from None
        slack = TOLERANCE * (lower == upper)
        return [
            *(lower - slack - values)[lower > -np.inf],
            *(values - upper - slack)[upper < np.inf],
        ]


def constraints_of(given: Any) -> tuple[Constraint, ...]:
    """From one or several in any of SciPy's forms."""
    return tuple(map(_constraint, given if isinstance(given, list | tuple) else [given]))


def _constraint(given: Any) -> Constraint:
    if (
        isinstance(given, Mapping)
        and given.get("type") in ("eq", "ineq")
        and callable(given.get("fun"))
    ):
        most = 0.0 if given["type"] == "eq" else np.inf
        return Constraint(given["fun"], 0.0, most, tuple(given.get("args", ())))
    if not (hasattr(given, "lb") and hasattr(given, "ub")):
        raise InputError(
            "constraints must be SciPy's NonlinearConstraint, LinearConstraint or Bounds, or dicts "
            f"with a `type` of 'ineq' or 'eq' and a `fun`, not {given!r:.80}."
        )
    lower, upper = np.asarray(given.lb, float), np.asarray(given.ub, float)
    if (lower > upper).any():
        raise InputError(
            f"A constraint's lower bound {given.lb} lies above its upper one, {given.ub}."
        )
    linear = partial(_product, given.A) if hasattr(given, "A") else np.asarray
    return Constraint(getattr(given, "fun", linear), lower, upper)


def _product(matrix: Any, x: Floats) -> Any:
    return matrix @ x


def _numbers(result: Any) -> Floats:
    if result is None or isinstance(result, str | dict | set):
        raise TypeError
    return np.asarray(result, float).ravel()


@dataclass(frozen=True)
class Measured:
    """Calls `func` and the constraints as the user wrote them, and returns `Measures`."""

    func: Callable[..., Any]
    args: tuple[Any, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    choices: Mapping[int, Sequence[Any]] = field(default_factory=dict)
    objectives: int = 1

    def prepare(self) -> None:
        for function in self.func, *(each.function for each in self.constraints):
            getattr(function, "prepare", bool)()

    def __call__(self, point: Floats) -> Any:
        x = presented(point, self.choices)
        result = self.func(x.copy(), *self.args)
        if self.objectives == 1 and not self.constraints:
            return result
        try:
            scores = _numbers(result).reshape(self.objectives)
        except (TypeError, ValueError):
            raise wrong_result(result, self.objectives) from None
        return Measures([*scores, *(e for each in self.constraints for e in each.excesses(x))])


def wrong_result(result: Any, objectives: int = 1) -> WrongResultError:
    wanted = "one number" if objectives == 1 else f"{objectives} numbers"
    count = len(result) if isinstance(result, list | tuple) or np.ndim(result) == 1 else 0
    cure = f" If those are its objectives, give objectives={count}." * (count > 0)
    return WrongResultError(
        f"The objective must return {wanted}, but it returned {result!r:.80}.{cure}"
    )
