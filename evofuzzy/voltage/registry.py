"""Every voltage controller, by the name that `--controller` takes."""

from collections.abc import Callable
from typing import Any

from evofuzzy.registry import Registry

_HOME = "evofuzzy.voltage.controllers"
#: Each takes a `Setup` and checks it at once. It returns the controller, or a plan that learns one.
CONTROLLERS: Registry[Callable[[Any], Any]] = Registry(
    "controller",
    {
        "none": f"{_HOME}.local:build_none",
        "local": f"{_HOME}.local:build",
        "greedy": f"{_HOME}.greedy:build",
        "greedy-swing": f"{_HOME}.hierarchy:build_greedy",
        "all-seeing": f"{_HOME}.greedy:build_all_seeing",
        "genetic": f"{_HOME}.genetic:build",
        "type1": f"{_HOME}.hierarchy:build_type1",
        "type2": f"{_HOME}.hierarchy:build",
        "evolved": f"{_HOME}.evolved:build",
        "lookahead": f"{_HOME}.lookahead:build",
        "hindsight": f"{_HOME}.hindsight:build",
    },
)
#: These are tuned together, since each starts from the one before.
RELAYS = ("relay", "compensated", "evolved-relay", "evolved-relay-type1")
NAMES = (*CONTROLLERS, *RELAYS)
