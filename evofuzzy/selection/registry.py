"""Every feature selector, by the name that `--selector` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from evofuzzy.selection.selector import Selector

SELECTORS: "Registry[Selector]" = Registry(
    "selector",
    {
        "interaction": "evofuzzy.selection.interaction:SELECTOR",
        "none": "evofuzzy.selection.selector:KEEP_ALL",
    },
)
