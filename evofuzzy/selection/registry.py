"""Every feature selector, by the name that `--selector` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from evofuzzy.selection.selector import Selector

SELECTORS: "Registry[Selector]" = Registry(
    "selector",
    {
        "interaction": "evofuzzy.selection.interaction:SELECTOR",
        "pacf": "evofuzzy.selection.wrappers:PACF",
        "lasso": "evofuzzy.selection.wrappers:LASSO",
        "elastic-net": "evofuzzy.selection.wrappers:ELASTIC_NET",
        "ridge": "evofuzzy.selection.wrappers:RIDGE",
        "forest": "evofuzzy.selection.wrappers:FOREST",
        "mrmr": "evofuzzy.selection.mrmr:SELECTOR",
        "none": "evofuzzy.selection.selector:KEEP_ALL",
    },
)
