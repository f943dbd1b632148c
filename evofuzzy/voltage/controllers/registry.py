"""Every voltage controller, by the name that `--controller` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from evofuzzy.voltage.trial import Builder

_HOME = "evofuzzy.voltage.controllers"
CONTROLLERS: "Registry[Builder]" = Registry(
    "controller",
    {
        "none": f"{_HOME}.local:build_none",
        "local": f"{_HOME}.local:build",
        "greedy": f"{_HOME}.greedy:build",
        "greedy-swing": f"{_HOME}.hierarchy:build_greedy",
        "genetic": f"{_HOME}.genetic:build",
        "type1": f"{_HOME}.hierarchy:build_type1",
        "type2": f"{_HOME}.hierarchy:build",
        "evolved": f"{_HOME}.evolved:build",
        "lookahead": f"{_HOME}.lookahead:build",
    },
)
