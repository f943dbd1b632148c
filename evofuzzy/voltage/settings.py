"""The settings of voltage and hosting studies."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from evofuzzy.errors import InputError, suggest
from evofuzzy.series.options import ReadOptions
from evofuzzy.settings import Settings, setting
from evofuzzy.voltage.registry import NAMES

DEVICES = ("oltc", "capacitor", "inverter", "dg", "demand")
#: What `limits` is for those that the network's file gives.
FILE = "file"


@dataclass(frozen=True)
class TapSettings(Settings):
    branches: tuple[int, ...] = setting((), "branch rows, from 1, that move together", low=1)
    step: float = setting(0.01, "the change of ratio in one move", low=1e-4, high=0.1)
    lowest: float | None = setting(None, "the lowest ratio; by default 20 steps down", low=0.5)
    highest: float | None = setting(None, "the highest ratio; by default 20 steps up", high=1.5)
    bus: int | None = setting(None, "the bus that local control watches; by default the to-bus")
    aligned: bool = setting(False, "count the positions from `lowest`, not from the case's ratio")


@dataclass(frozen=True)
class GeneratorSettings(Settings):
    bus: int = setting(0, "the bus's number")
    capacity: float = setting(1.0, "MW, at unity power factor", low=0)
    steady: bool = setting(False, "always offer the capacity, rather than follow a profile")
    profile: str = setting("wind", "the profile that it follows, such as solar")


@dataclass(frozen=True)
class CapacitorSettings(Settings):
    bus: int = setting(0, "the bus's number")
    mvar: float = setting(1.0, "the reactive power of one stage at 1 p.u.", low=1e-6)
    stages: int = setting(1, "how many stages it has; it starts with none on", low=1, high=40)


@dataclass(frozen=True)
class NetworkSettings(Settings):
    case: str = setting(
        "ieee57",
        "a built-in scenario, a PYPOWER case, simbench:CODE, or a .m, .mat or pandapower .json file",
        path=True,
    )
    band: float | None = setting(None, "allowed deviation, p.u.; usually 0.06", low=1e-3, high=0.5)
    limits: tuple[Any, ...] = setting(
        (), "the lowest and the highest voltage, such as 0.975,1.045, or `file` for each bus's own"
    )
    limits_at: tuple[float, ...] = setting(
        (), "a level in kV to which `limits` or `band` applies; other buses keep their own", low=0
    )
    q_limits: bool = setting(
        False, "generators hold their voltage only within their reactive limits"
    )
    tap_table: str | None = setting(
        None, "a table of branch,min_ratio,max_ratio,positions[,controlled_bus]", path=True
    )
    taps: tuple[TapSettings, ...] = setting((), "tap changers; by default the network's own")
    together: bool | None = setting(
        None, "move transformers between the same two buses as one; so they do, except in `taps`"
    )
    moves: int = setting(30, "the most moves of one tap changer in one period", low=1)
    generators: tuple[GeneratorSettings, ...] = setting((), "curtailable generators to add")
    capacitors: tuple[CapacitorSettings, ...] = setting((), "switched capacitors to add")
    reactive: float = setting(
        0.33, "an inverter's most reactive power, as a share of its capacity", low=0, high=1
    )
    volt_var: tuple[float, ...] = setting(
        (), "four voltages: all supplied, none, none, all absorbed; by default from the limits"
    )
    volt_watt: tuple[float, ...] = setting(
        (), "two voltages: full output, and none; by default the last 0.01 p.u. within the limit"
    )
    flexibility: float = setting(
        0.2, "share of a load that demand response may move", low=0, high=1
    )
    load_scale: float = setting(1.0, "multiplies the load profile", low=0)
    wind_scale: float = setting(1.0, "multiplies the wind profile", low=0)
    solar_scale: float = setting(1.0, "multiplies the solar profile", low=0)
    solver: str = setting("fast", "the power flow", choices=("fast", "pypower"))

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "limits", _limits(self.limits))
        if self.limits and self.band:
            raise InputError("limits takes the place of band. Give one of them.")
        if self.limits_at and (self.limits == (FILE,) or not (self.limits or self.band)):
            raise InputError("limits_at says where limits or band applies. Give one of those too.")
        for key, count in ("volt_var", 4), ("volt_watt", 2):
            points = getattr(self, key)
            rising = all(a <= b for a, b in pairwise(points))
            sloped = all(b - a >= 1e-3 for a, b in zip(points[::2], points[1::2]))
            if points and not (len(points) == count and rising and sloped and _in_pu(points)):
                raise InputError(
                    f"{key} needs {count} rising voltages in p.u., with slopes at least 0.001 wide."
                )


def _in_pu(voltages: Any) -> bool:
    return all(0.5 <= each <= 1.5 for each in voltages)


def _limits(given: tuple[Any, ...]) -> tuple[Any, ...]:
    words = tuple(word.strip() for each in given for word in str(each).split(","))
    if words in ((), (FILE,)):
        return words
    try:
        low, high = map(float, words)
    except ValueError:
        low = high = 0.0
    if not (low < high and _in_pu((low, high))):
        raise InputError(
            "limits must be `file`, or a lower and a higher voltage in p.u. such as 0.975,1.045, "
            f"not {','.join(words)!r}."
        )
    return low, high


@dataclass(frozen=True)
class ProfileSettings(ReadOptions):
    """Files of profiles. With none, the network's own are used, or else synthetic ones."""

    unit: str | None = setting(
        None,
        "of profiles whose names give none: share, MW, kW, MWh or kWh; share, but MW in long form",
        choices=("share", "MW", "kW", "MWh", "kWh"),
    )
    days: int = setting(30, "days of synthetic profiles", low=1, high=3660)
    scenarios: int = setting(0, "use this many random scenarios instead", low=0, high=10**5)
    control_from: str | None = setting(None, "when control starts; earlier steps are for training")


@dataclass(frozen=True)
class ControlSettings(Settings):
    controllers: tuple[str, ...] = setting(
        ("none", "greedy", "type2"), f"a controller to try: {', '.join(NAMES)}"
    )
    devices: tuple[str, ...] = setting(("oltc",), f"what they may use: {', '.join(DEVICES)}")
    iterations: int = setting(200, "the most power flows that decide one step", low=1, high=10**5)
    violation_cost: float = setting(
        1.0, "what a violating step costs, in operations", low=1e-3, high=10**6
    )
    curtailment_cost: float = setting(
        0.0, "what a curtailed MWh costs, in operations", low=0, high=10**6
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, known in ("controllers", list(NAMES)), ("devices", list(DEVICES)):
            names = [name.strip() for text in getattr(self, key) for name in text.split(",")]
            for name in names or [""]:
                if name not in known:
                    raise InputError(f"{key} cannot be {name!r}. {suggest(name, known)}")
            object.__setattr__(self, key, tuple(dict.fromkeys(names)))


@dataclass(frozen=True)
class TuningSettings(Settings):
    """Of the `evolved` controller."""

    population: int = setting(12, "sets of membership functions", low=2, high=1000)
    generations: int = setting(6, "generations after the initial one", low=0, high=10_000)


@dataclass(frozen=True)
class RelaySettings(Settings):
    noise: float = setting(
        0.001, "the standard deviation of a relay's measurements, in p.u.", low=0, high=0.1
    )
    set_point: float | None = setting(
        None, "the voltage that `relay` holds; by default it is tuned", low=0.5, high=1.5
    )
    dead_band: float | None = setting(
        None, "how far from the set point it lets the voltage go, either way", low=1e-4, high=0.5
    )
    rules: int = setting(8, "the rules of an evolved relay", low=1, high=24)
    effort: float = setting(1.0, "multiplies the computing that tuning takes", low=0.01, high=1000)
    growth: float = setting(
        0.05, "tuning also meets this much more load, and this much more generation", low=0, high=3
    )
    bounds: bool = setting(True, "add `all-seeing` and `hindsight` to a study of `evolved-relay`")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dead_band is not None and self.set_point is None:
            raise InputError(
                "dead_band needs a set_point. Give both, or neither to have both tuned."
            )


@dataclass(frozen=True)
class HostingSettings(Settings):
    source: str = setting("solar", "what to add: solar or wind", choices=("solar", "wind"))
    placements: int = setting(20, "random placements to try", low=1, high=10**4)
    sites: int = setting(10, "the buses over which a placement is spread", low=1, high=10**5)
    buses: tuple[int, ...] = setting((), "a bus to choose from; by default each that has a load")
    tolerance: float = setting(0.0, "the share of steps that may break a limit", low=0, high=0.5)
    curtailment: float = setting(
        0.05, "the most curtailment, as a share of the added energy", low=0, high=1
    )
