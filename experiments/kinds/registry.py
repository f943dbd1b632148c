"""Every kind of experiment, by the name that a file's `kind` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from experiments.kinds.kind import Kind

KINDS: "Registry[Kind]" = Registry(
    "kind",
    {
        "forecast": "experiments.kinds.forecast:KIND",
        "backtest": "experiments.kinds.backtest:KIND",
        "demo": "experiments.kinds.demo:KIND",
        "voltage": "experiments.kinds.voltage:KIND",
        "hosting": "experiments.kinds.hosting:KIND",
        "minimise": "experiments.kinds.minimise:KIND",
        "regression": "experiments.kinds.regression:KIND",
    },
)
