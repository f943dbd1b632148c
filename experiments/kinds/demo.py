"""A forecast experiment on the built-in synthetic load."""

from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.search.protocol import Plan
from evofuzzy.series.generated import synthetic_load
from experiments.kinds.forecast import LEARNING, fit_and_test
from experiments.kinds.kind import Kind, Trial
from experiments.reports.outcome import Outcome


def prepare(trial: Trial) -> Plan[Outcome]:
    data = Dataset.of(synthetic_load(), [], trial["forecast"])
    return fit_and_test(data, "synthetic load (MW)", trial)


KIND = Kind(LEARNING, prepare, often_brief=True)
