"""What a controller is built from."""

from dataclasses import dataclass, field

from evofuzzy.arrays import Integers
from evofuzzy.voltage.settings import TuningSettings
from evofuzzy.voltage.simulation.study import Study


@dataclass(frozen=True)
class Setup:
    """A controller may learn from the `training` steps of the study, and is tried on the `scored`
    ones.
    """

    study: Study
    training: Integers
    scored: Integers
    tuning: TuningSettings = field(default_factory=TuningSettings)

    @property
    def earlier(self) -> Integers:
        """The training steps that come before all scored ones, if they all do."""
        return self.training[: None if (self.training < self.scored[0]).all() else 0]
