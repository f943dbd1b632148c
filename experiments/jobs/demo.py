"""A forecast experiment on the built-in synthetic load."""

from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.search.protocol import Plan
from evofuzzy.series.generated import synthetic_load
from experiments.jobs.forecast import LEARNING, fit_and_test
from experiments.jobs.job import Job, Outcome, Trial


def prepare(trial: Trial) -> Plan[Outcome]:
    data = Dataset.of(synthetic_load(), [], trial["forecast"])
    return fit_and_test(data, "synthetic load (MW)", trial)


JOB = Job(LEARNING, prepare, often_brief=True)
