"""Every learning method, by the name that `--model` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from evofuzzy.models.method import Method

MODELS: "Registry[Method]" = Registry(
    "model",
    {
        "default": "evofuzzy.models.default.method:METHOD",
        "thesis": "evofuzzy.models.published.thesis:METHOD",
        "memetic-2015": "evofuzzy.models.published.memetic2015:METHOD",
        "time-series": "evofuzzy.models.published.time_series:METHOD",
        "mamdani": "evofuzzy.models.published.mamdani:TYPE_2",
        "mamdani-type1": "evofuzzy.models.published.mamdani:TYPE_1",
        "mamdani-neural": "evofuzzy.models.published.mamdani:NEURAL",
        "intuitionistic": "evofuzzy.models.published.intuitionistic:METHOD",
        "subtractive-bfgs": "evofuzzy.models.rivals.clustered:SUBTRACTIVE_BFGS",
        "subtractive-genetic": "evofuzzy.models.rivals.clustered:SUBTRACTIVE_GENETIC",
        "dbscan-bfgs": "evofuzzy.models.rivals.clustered:DBSCAN_BFGS",
        "dbscan-genetic": "evofuzzy.models.rivals.clustered:DBSCAN_GENETIC",
        "network": "evofuzzy.models.rivals.network:METHOD",
        "svr": "evofuzzy.models.rivals.svr:METHOD",
    },
)
