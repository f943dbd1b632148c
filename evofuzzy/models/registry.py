"""Every learning method, by the name that `--model` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from evofuzzy.models.method import Method

MODELS: "Registry[Method]" = Registry(
    "model",
    {
        "default": "evofuzzy.models.default:METHOD",
        "thesis": "evofuzzy.models.thesis:METHOD",
        "memetic-2015": "evofuzzy.models.memetic2015:METHOD",
        "time-series": "evofuzzy.models.time_series:METHOD",
        "mamdani": "evofuzzy.models.weather:TYPE_2",
        "mamdani-type1": "evofuzzy.models.weather:TYPE_1",
        "mamdani-neural": "evofuzzy.models.weather:NEURAL",
        "intuitionistic": "evofuzzy.models.intuitionistic:METHOD",
        "subtractive-bfgs": "evofuzzy.models.clustered:SUBTRACTIVE_BFGS",
        "subtractive-genetic": "evofuzzy.models.clustered:SUBTRACTIVE_GENETIC",
        "dbscan-bfgs": "evofuzzy.models.clustered:DBSCAN_BFGS",
        "dbscan-genetic": "evofuzzy.models.clustered:DBSCAN_GENETIC",
        "network": "evofuzzy.models.network:METHOD",
        "svr": "evofuzzy.models.svr:METHOD",
    },
)
