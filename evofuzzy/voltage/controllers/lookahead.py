"""The type-2 hierarchy, told by a load forecast how the voltages will swing in the next day."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.fitting import fit_plan, training_period
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.search.protocol import Plan
from evofuzzy.voltage.controllers.hierarchy import Hierarchy
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.simulation.period import Period


@dataclass(frozen=True)
class Lookahead(Hierarchy):
    """`forecasts` has each step's total load as it was forecast `lag` steps before."""

    forecasts: Floats = field(default_factory=lambda: np.empty(0))
    lag: int = 1

    def swing(self, period: Period, memory: Floats, voltages: Floats) -> Floats:
        swing = super().swing(period, memory, voltages)
        # These were all made at or before the present step.
        coming = self.forecasts[period.index + 1 : period.index + 1 + self.lag]
        for load in (coming.min(), coming.max()) if len(coming) else ():
            if (then := period.preview(float(load))) is not None:
                swing = np.maximum(swing, [then - voltages, voltages - then])
        return swing


def build(setup: Setup) -> Plan[Lookahead]:
    level = np.where(setup.study.injections.known, setup.study.injections.load_level, np.nan)
    load, settings = pd.Series(level, setup.study.times), ForecastSettings(levels=())
    # Every forecast here looks one whole lag ahead, which is what version 1 does.
    learning = replace(
        Learning.usual(seed=setup.study.seed, population=12, generations=16), version=1
    )
    known = Dataset.of(load, [], settings)
    skipped = int(load.notna().argmax())
    first = (int(setup.scored[0]) if len(setup.earlier) else skipped) - skipped
    try:
        fitting = fit_plan(training_period(known, first, settings), settings, learning)
    except InputError as error:
        raise InputError(
            f"The lookahead controller learns from the steps before --control-from. {error}"
        ) from None

    def plan() -> Plan[Lookahead]:
        model = (yield from fitting).model
        forecasts = model.test(known, first, len(load) - skipped)["forecast"].reindex(load.index)
        return Lookahead(forecasts=forecasts.to_numpy(), lag=model.design.lag)

    return plan()
