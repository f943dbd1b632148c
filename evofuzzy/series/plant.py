"""A synthetic non-linear plant whose parameters drift: a benchmark for system identification."""

import numpy as np

from evofuzzy.arrays import Floats

PLANT_INPUTS = ("y(t)", "y(t-1)", "y(t-2)", "u(t)", "u(t-1)")
_STEPS = 1000


def plant_pairs() -> tuple[Floats, Floats]:
    """PLANT_INPUTS and y(t + 1) for t = 0 to 999, starting from rest.

    These are equations (29) to (33) of Energies 14, 3591 (2021).
    """
    t = np.arange(_STEPS)
    slow = np.sin(np.pi * t / 25)
    mixed = 0.3 * slow + 0.1 * np.sin(np.pi * t / 32) + 0.6 * np.sin(np.pi * t / 10)
    control = np.select([t < 250, t < 500, t < 750], [slow, 1.0, -1.0], mixed)
    X, y = np.empty((_STEPS, len(PLANT_INPUTS))), np.empty(_STEPS)
    now = before = earlier = last_control = 0.0
    for step, phase in enumerate(2 * np.pi * t / _STEPS):
        a, b, c = 1.2 - 0.2 * np.cos(phase), 1 - 0.4 * np.sin(phase), 1 + 0.4 * np.sin(phase)
        X[step] = now, before, earlier, control[step], last_control
        driven = now * before * earlier * last_control * (earlier - b) + c * control[step]
        y[step] = driven / (a + before**2 + earlier**2)
        now, before, earlier, last_control = y[step], now, before, control[step]
    return X, y
