"""Synthetic series: a load with known causes, and the Mackey-Glass benchmark."""

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.search.protocol import generator
from evofuzzy.series.calendar import on_holiday


def synthetic_load(days: int = 420, step: str = "30min", seed: int = 0) -> pd.DataFrame:
    """Made-up `load` (MW), `temperature` (°C) and `holiday` (0 or 1), from 1 January 2023.

    The load has morning and evening peaks, is lower on weekends and on England's holidays, and
    rises with both cold and heat.
    """
    random = generator(seed)
    start = pd.Timestamp("2023-01-01")
    times = pd.date_range(
        start, start + pd.Timedelta(days=days), freq=step, inclusive="left", name="time"
    )
    day = ((times - start) / pd.Timedelta(days=1)).to_numpy()
    hour = day % 1 * 24

    def drift(memory_days: float) -> Floats:
        """Noise of unit deviation that forgets its past over `memory_days`."""
        keep = np.exp(-(day[1] - day[0]) / memory_days)
        values = random.normal(size=len(day))
        for index in range(1, len(day)):
            values[index] = keep * values[index - 1] + np.sqrt(1 - keep**2) * values[index]
        return values

    def peak(at: float, hours: float) -> Floats:
        return np.exp(-0.5 * (((hour - at + 12) % 24 - 12) / hours) ** 2)

    season = -np.cos(2 * np.pi * (day - 15) / 365)
    temperature = 15 + 9 * season + 4 * np.cos(2 * np.pi * (hour - 15) / 24) + 3.5 * drift(3)
    holiday = on_holiday("GB-ENG", times)
    working = (times.day_of_week < 5) & ~holiday
    routine = 160 * peak(19, 2) + np.where(
        working, 170 * peak(8, 1.5) + 230 * peak(13, 4), 130 * peak(11.5, 3.5)
    )
    heating = 11 * np.logaddexp(0, 13 - temperature) * (0.6 + peak(18, 4))
    cooling = 20 * np.logaddexp(0, temperature - 22) * (0.4 + peak(15, 4))
    load = (620 + routine + heating + cooling) * np.exp(0.012 * drift(2) + 0.008 * drift(0.05))
    columns = {"load": load.round(2), "temperature": temperature.round(1), "holiday": holiday * 1.0}
    return pd.DataFrame(columns, index=times)


def mackey_glass(length: int, delay: int = 17) -> Floats:
    """x(0), x(1), ... of dx/dt = 0.2 x(t - delay) / (1 + x(t - delay)**10) - 0.1 x(t).

    It starts from x(0) = 1.2 with no past, and is integrated by Runge-Kutta in steps of 0.1.
    """
    per_unit, step = 10, 0.1
    past = delay * per_unit
    x = [0.0] * past + [1.2]

    def slope(now: float, then: float) -> float:
        return 0.2 * then / (1 + then**10) - 0.1 * now

    for index in range((length - 1) * per_unit):
        now, early, late = x[-1], x[index], x[index + 1] if index >= past else 0.0
        a = slope(now, early)
        b = slope(now + step * a / 2, (early + late) / 2)
        c = slope(now + step * b / 2, (early + late) / 2)
        d = slope(now + step * c, late)
        x.append(now + step * (a + 2 * b + 2 * c + d) / 6)
    return np.array(x[past::per_unit])


def mackey_glass_pairs(count: int) -> tuple[Floats, Floats]:
    """The usual task: x(k + 6) from x(k - 18), x(k - 12), x(k - 6) and x(k), from k = 118 on."""
    x = mackey_glass(118 + count + 6)
    k = np.arange(118, 118 + count)
    return x[k[:, None] + np.array([-18, -12, -6, 0])], x[k + 6]
