"""Every search on a bounded vector, by the name that `[search]` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from evofuzzy.search.vector import VectorSearch

SEARCHES: "Registry[type[VectorSearch]]" = Registry(
    "search",
    {
        "genetic": "evofuzzy.search.genetic:GeneticSearch",
        "gravitational": "evofuzzy.search.gravitational:GravitationalSearch",
        "memetic": "evofuzzy.search.genetic:MemeticSearch",
    },
)
