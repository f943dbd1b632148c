"""The BFGS quasi-Newton method (Algorithm 3 of the thesis).

The inverse Hessian is never formed. It is applied through the stored steps and gradient changes,
which is the same as the full update for as many iterations as `_MEMORY` holds, and takes time
linear in the number of parameters.
"""

import math
from collections.abc import Callable

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.compiling import kernel
from evofuzzy.lanes import filled, load, multiply_add, total

Differentiable = Callable[[Floats], tuple[float, Floats]]

_MEMORY = 20
_SUFFICIENT_DECREASE = 1e-4
_TRIES = 20


def bfgs(
    objective: Differentiable, start: Floats, iterations: int, tolerance: float = 1e-10
) -> tuple[Floats, float]:
    """The point reached from `start`, and its value, which is never above that of `start`.

    `objective` returns a value and its gradient. The search ends early when the gradient's length
    falls to `tolerance`, or no step lowers the value.
    """
    point = np.array(start, float)
    value, gradient = objective(point)
    steps, changes = np.empty((2, min(_MEMORY, iterations), len(point)))
    known = 0
    for _ in range(iterations):
        length = math.sqrt(gradient @ gradient)
        if not tolerance < length < math.inf:
            break
        if known:
            direction = _direction(gradient, steps, changes, known)
        else:
            direction = -gradient / max(length, 1.0)
        found = _line_search(objective, point, value, direction, float(gradient @ direction))
        if found is None:
            break
        step, change = found[0] - point, found[2] - gradient
        # An update without positive curvature would no longer point downhill.
        if step @ change > 1e-12 * (change @ change) > 0:
            steps[known % len(steps)], changes[known % len(steps)] = step, change
            known += 1
        point, value, gradient = found
    return point, value


def _line_search(
    objective: Differentiable, point: Floats, value: float, direction: Floats, slope: float
) -> tuple[Floats, float, Floats] | None:
    """A step that meets the weak Wolfe conditions, or else the best that lowered the value."""
    size, too_long, best = 1.0, False, None
    for _ in range(_TRIES if slope < 0 else 0):
        trial = point + size * direction
        reached, gradient = objective(trial)
        if reached <= value + _SUFFICIENT_DECREASE * size * slope:
            if best is not None and reached >= best[1]:
                break
            best = trial, reached, gradient
            if too_long or gradient @ direction >= 0.9 * slope:
                break
            size *= 4
        elif best is not None:
            break
        else:
            too_long = True
            excess = reached - value - size * slope
            parabola = -slope * size / (2 * excess) if math.isfinite(excess) else 0.0
            size *= min(max(parabola, 0.1), 0.5)
    return best


@kernel
def _direction(gradient: Floats, steps: Floats, changes: Floats, known: int) -> Floats:
    memory = len(steps)
    direction = -gradient
    weights = np.empty(memory)
    curvatures = np.empty(memory)
    oldest = max(known - memory, 0)
    for age in range(known - 1, oldest - 1, -1):
        slot = age % memory
        curvatures[slot] = _dot(steps[slot], changes[slot])
        weights[slot] = _dot(steps[slot], direction) / curvatures[slot]
        for i in range(len(direction)):
            direction[i] -= weights[slot] * changes[slot, i]
    newest = (known - 1) % memory
    direction *= curvatures[newest] / _dot(changes[newest], changes[newest])
    for age in range(oldest, known):
        slot = age % memory
        rest = weights[slot] - _dot(changes[slot], direction) / curvatures[slot]
        for i in range(len(direction)):
            direction[i] += rest * steps[slot, i]
    return direction


@kernel
def _dot(a: Floats, b: Floats) -> float:
    whole = len(a) // 8 * 8
    lanes = filled(0.0, 8)
    for at in range(0, whole, 8):
        lanes = multiply_add(load(a, at, 8), load(b, at, 8), lanes)
    result = total(lanes)
    for at in range(whole, len(a)):
        result += a[at] * b[at]
    return result
