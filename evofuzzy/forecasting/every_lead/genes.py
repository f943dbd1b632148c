"""A candidate for the linear part as a vector of genes, all 0 for the default.

A gene of 1 is a bold change, about as large as is likely to do any good.
"""

from dataclasses import dataclass, replace

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.forecasting.every_lead.linear_fitting import Candidate
from evofuzzy.forecasting.inputs.effects import leading
from evofuzzy.forecasting.inputs.structure import Structure
from evofuzzy.forecasting.inputs.weather import Variable

#: The factor by which a gene of 1 multiplies each number of the structure.
FACTORS = {
    "usual_days": 2.0,
    "recent_days": 1.8,
    "compared_days": 3.0,
    "price": 5.0,
    "roughness": 4.0,
    "timing_price": 4.0,
    "memory": 3.0,
}
DAYS = ("bridge", "eve", "day after", "year end")
#: Groups of inputs that come and go together, as patterns of their names.
OPTIONAL_INPUTS = (
    r"excess over recent load in the last [26] h|last step of the excess over recent load",
    r"effect of the season (at|on) .*|effect of the week on .*|excess (8|16) h before the origin",
)
USUAL_INPUTS = (
    r".* day of the week|day off (before|after)",
    r".* rise from the origin",
    r"the last week's (median|lowest) excess .*|excess at this time in the last three weeks",
    r".* by time of issue .*",
    r"surge .*|ordinary excess .*",
    r"excess (4|12|20) h before the origin|excess at the origin's time .*",
    r".*, against usual|.*, smoothed over a day",
)
# A switch is thrown once its gene passes this.
_THROWN = 0.8
_WEATHER_GENES = 4
_LARGEST = 2.5


@dataclass(frozen=True)
class Genome:
    """The genes that can change the `default` candidate, in the order that `candidate` reads them."""

    default: Candidate

    def __len__(self) -> int:
        variables, switches = self.default.variables, len(DAYS + OPTIONAL_INPUTS + USUAL_INPUTS)
        weather = _WEATHER_GENES * len(leading(variables)) + sum(len(v.mix) for v in variables)
        return len(FACTORS) + switches + weather

    def candidate(self, genes: Floats) -> Candidate:
        left = iter(genes.clip(-_LARGEST, _LARGEST).tolist())
        numbers = {
            name: getattr(Structure, name) * factor ** next(left)
            for name, factor in FACTORS.items()
        }
        ignored = [name for name in DAYS if next(left) > _THROWN]
        without = [group for group in OPTIONAL_INPUTS if next(left) <= _THROWN]
        without += [group for group in USUAL_INPUTS if next(left) > _THROWN]
        variables, firsts = [], leading(self.default.variables)
        for variable in self.default.variables:
            changed = variable
            if variable in firsts:
                changed = _reshaped(variable, *(next(left) for _ in range(_WEATHER_GENES)))
            mix = {name: [w * 3.0 ** next(left), mean] for name, (w, mean) in variable.mix.items()}
            variables.append(replace(changed, mix=mix))
        structure = Structure(**numbers, ignored_days=ignored)
        return replace(
            self.default, variables=variables, structure=structure, without="|".join(without)
        )


def _reshaped(
    variable: Variable, stretch: float, delay: float, shift: float, spread: float
) -> Variable:
    knots, middle = np.array(variable.knots), variable.knots[len(variable.knots) // 2]
    knots = middle + 0.2 * shift * variable.deviation + (knots - middle) * 1.15**spread
    slower = 1.6**stretch
    return replace(
        variable, knots=knots.tolist(), stretch=slower, delay=max(0.6 * delay, 0) * slower
    )
