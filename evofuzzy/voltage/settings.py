"""The settings of a voltage study."""

from dataclasses import dataclass

from evofuzzy.errors import InputError, suggest
from evofuzzy.series.options import ReadOptions
from evofuzzy.settings import Settings, setting
from evofuzzy.voltage.controllers.registry import CONTROLLERS

DEVICES = ("oltc", "dg", "demand")


@dataclass(frozen=True)
class TapSettings(Settings):
    branches: tuple[int, ...] = setting((), "branch rows, from 1, that move together", low=1)
    step: float = setting(0.01, "the change of ratio in one move", low=1e-4, high=0.1)
    lowest: float | None = setting(None, "the lowest ratio; by default 20 steps down", low=0.5)
    highest: float | None = setting(None, "the highest ratio; by default 20 steps up", high=1.5)
    bus: int | None = setting(None, "the bus that local control watches; by default the to-bus")


@dataclass(frozen=True)
class GeneratorSettings(Settings):
    bus: int = setting(0, "the bus's number")
    capacity: float = setting(1.0, "MW, at unity power factor", low=0)
    steady: bool = setting(False, "always offer the capacity, rather than follow the wind")


@dataclass(frozen=True)
class NetworkSettings(Settings):
    case: str = setting(
        "ieee57", "a built-in scenario, a PYPOWER case, or a MATPOWER .m or .mat file", path=True
    )
    band: float | None = setting(None, "allowed deviation, p.u.; usually 0.06", low=1e-3, high=0.5)
    tap_table: str | None = setting(
        None, "a CSV of branch,min_ratio,max_ratio,positions[,controlled_bus]", path=True
    )
    taps: tuple[TapSettings, ...] = setting((), "tap changers; by default each off-nominal ratio")
    together: bool = setting(False, "move transformers between the same two buses as one")
    moves: int = setting(30, "the most moves of one tap changer in one period", low=1)
    generators: tuple[GeneratorSettings, ...] = setting((), "curtailable generators")
    flexibility: float = setting(
        0.2, "share of a load that demand response may move", low=0, high=1
    )
    load_scale: float = setting(1.0, "multiplies the load profile", low=0)
    wind_scale: float = setting(1.0, "multiplies the wind profile", low=0)
    solver: str = setting("fast", "the power flow", choices=("fast", "pypower"))


@dataclass(frozen=True)
class ProfileSettings(ReadOptions):
    """Files with `time`, `load` and `wind` as shares of their peaks. With none, synthetic ones."""

    days: int = setting(30, "days of synthetic profiles", low=1, high=3660)
    scenarios: int = setting(0, "use this many random scenarios instead", low=0, high=10**5)
    control_from: str | None = setting(None, "when control starts; earlier steps are for training")


@dataclass(frozen=True)
class ControlSettings(Settings):
    controllers: tuple[str, ...] = setting(
        ("none", "greedy", "type2"), f"a controller to try: {', '.join(CONTROLLERS)}"
    )
    devices: tuple[str, ...] = setting(("oltc",), f"what they may use: {', '.join(DEVICES)}")
    iterations: int = setting(200, "the most power flows that decide one step", low=1, high=10**5)

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, known in ("controllers", list(CONTROLLERS)), ("devices", list(DEVICES)):
            names = [name.strip() for text in getattr(self, key) for name in text.split(",")]
            for name in names or [""]:
                if name not in known:
                    raise InputError(f"{key} cannot be {name!r}. {suggest(name, known)}")
            object.__setattr__(self, key, tuple(dict.fromkeys(names)))


@dataclass(frozen=True)
class TuningSettings(Settings):
    population: int = setting(12, "sets of membership functions", low=2, high=1000)
    generations: int = setting(6, "generations after the initial one", low=0, high=10_000)
