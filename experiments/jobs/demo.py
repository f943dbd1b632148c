"""A forecast experiment on the built-in synthetic load."""

from evofuzzy.series.generated import synthetic_load
from experiments.jobs.forecast import LEARNING, fit_and_test
from experiments.jobs.job import Job

JOB = Job(LEARNING, lambda trial: fit_and_test(synthetic_load(), "synthetic load (MW)", trial))
