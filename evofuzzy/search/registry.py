"""Every search on a bounded vector, by the name that `[search]` takes."""

from typing import Any

from evofuzzy.registry import Registry

SEARCHES: "Registry[Any]" = Registry(
    "search",
    {
        "auto": "evofuzzy.search.strands.search:AutoSearch",
        "cma": "evofuzzy.search.strands.search:CovarianceSearch",
        "de": "evofuzzy.search.strands.search:DifferentialSearch",
        "nsga2": "evofuzzy.search.strands.search:FrontSearch",
        "genetic": "evofuzzy.search.genetic:GeneticSearch",
        "gravitational": "evofuzzy.search.gravitational:GravitationalSearch",
        "memetic": "evofuzzy.search.genetic:MemeticSearch",
    },
)
