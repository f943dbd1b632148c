"""Every kind of experiment, by the name that a file's `kind` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from experiments.jobs.job import Job

KINDS: "Registry[Job]" = Registry(
    "kind",
    {
        "forecast": "experiments.jobs.forecast:JOB",
        "backtest": "experiments.jobs.backtest:JOB",
        "demo": "experiments.jobs.demo:JOB",
        "voltage": "experiments.jobs.voltage:JOB",
        "minimise": "experiments.jobs.minimise:JOB",
        "regression": "experiments.jobs.regression:JOB",
    },
)
