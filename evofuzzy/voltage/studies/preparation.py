"""From settings to a checked study, with its steps parted into training and scored ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Integers
from evofuzzy.errors import InputError, warn
from evofuzzy.forecasting.grid import moment
from evofuzzy.search.protocol import Plan
from evofuzzy.settings import Settings
from evofuzzy.voltage.controllers.setup import Setup
from evofuzzy.voltage.grid import Grid, build_grid
from evofuzzy.voltage.networks.network import PLANT, Network
from evofuzzy.voltage.profiles.injections import injections_of
from evofuzzy.voltage.profiles.names import GENERAL, owners_among
from evofuzzy.voltage.profiles.reading import from_frame, read_profiles
from evofuzzy.voltage.profiles.synthetic import synthetic_profiles
from evofuzzy.voltage.registry import CONTROLLERS, RELAYS
from evofuzzy.voltage.relays.layout import Layout
from evofuzzy.voltage.relays.tuning import checked_layout, set_by_hand
from evofuzzy.voltage.settings import (
    ControlSettings,
    NetworkSettings,
    ProfileSettings,
    RelaySettings,
    TuningSettings,
)
from evofuzzy.voltage.simulation.stepping import Controller
from evofuzzy.voltage.simulation.study import Study

SECTIONS: dict[str, type[Settings]] = {
    "network": NetworkSettings,
    "profiles": ProfileSettings,
    "control": ControlSettings,
    "tuning": TuningSettings,
    "relays": RelaySettings,
}
_FEWEST_TRAINING_STEPS = 24
_ADD_GENERATORS = "Add [[network.generators]] with bus and capacity to an experiment file."


@dataclass(frozen=True)
class Prepared:
    """`tuned` names the relays that are still to be tuned, on the `layout`. `others` has the rest of
    the controllers, or the plans that learn them. `about` says what is scored, for a person.
    """

    setup: Setup
    relays: RelaySettings
    names: tuple[str, ...]
    tuned: tuple[str, ...]
    layout: Layout | None
    others: Mapping[str, Any]
    about: str

    def study_for(self, name: str) -> Study:
        """`none` leaves the ratios as the file has them, even between a tap's positions."""
        study = self.setup.study
        untouched = replace(study.grid, starting=study.grid.network.branches.ratios)
        return replace(study, grid=untouched) if name == "none" else study

    def controller(self, name: str) -> Plan[Controller]:
        built = self.others[name]
        return built if isinstance(built, Controller) else (yield from built)


def prepare(
    sections: Mapping[str, Any],
    seed: int,
    network: Network | None = None,
    frame: pd.DataFrame | None = None,
) -> Prepared:
    """A `network` or a `frame` of profiles takes the place of the one that the settings name."""
    control, source, relays = sections["control"], sections["profiles"], sections["relays"]
    grid = build_grid(sections["network"], control.devices, network)
    hosts = "hosting" in sections
    _check_devices(grid, control, hosts)
    _check_held_voltages(grid)
    profiles, unit, kind = _profiles(grid, source, seed, frame)
    injections = injections_of(grid, profiles, unit)
    # The study travels to the workers, which need the profiles only once.
    grid = replace(grid, network=replace(grid.network, profiles=None))
    study = Study(grid, control, injections, profiles.index, bool(source.scenarios), seed)
    names = control.controllers
    if relays.bounds and "evolved-relay" in names and not hosts:
        names = tuple(dict.fromkeys([*names, "all-seeing", "hindsight"]))
    by_hand = ["relay"] * (relays.set_point is not None)
    if by_hand and "relay" not in names:
        raise InputError("set_point is for the controller relay. Add --controller relay.")
    tuned = tuple(name for name in names if name in RELAYS and name not in by_hand)
    training, scored, parting = _parted(study, source.control_from, bool(tuned))
    setup = Setup(study, training, scored, sections["tuning"])
    others = {name: CONTROLLERS[name](setup) for name in names if name not in RELAYS}
    layout = checked_layout(study, training, tuned=True) if tuned else None
    if by_hand:
        others["relay"] = set_by_hand(study, layout or checked_layout(study, scored, False), relays)
    devices = ", ".join(control.devices)
    about = f"{len(scored):,} {kind}{parting}, {_limits_in_words(grid)}, devices {devices}"
    first = 0 if parting else _first(study, source.control_from)
    if gaps := int((~injections.known[first:]).sum()):
        about += f"; {gaps:,} steps without profiles were skipped"
    return Prepared(setup, relays, names, tuned, layout, others, about)


def _profiles(
    grid: Grid, settings: ProfileSettings, seed: int, frame: pd.DataFrame | None
) -> tuple[pd.DataFrame, str, str]:
    """The profiles, the unit of those whose names give none, and what their steps are called."""
    owners = owners_among([*grid.added, *grid.network.elements])
    if settings.scenarios and (settings.files or frame is not None):
        raise InputError("profiles.scenarios takes the place of profiles.files. Give one of them.")
    if settings.scenarios:
        times = pd.date_range("2023-01-01", periods=settings.scenarios, freq="30min", name="time")
        followed = [*GENERAL[:3], *(name for plant in grid.added for name in plant.follows)]
        return pd.DataFrame(dict.fromkeys(followed, 1.0), times), "share", "random scenarios"
    if frame is not None:
        return *from_frame(frame, settings, owners), "steps"
    if settings.files:
        return *read_profiles(settings, owners), "steps"
    if grid.network.profiles is not None:
        return grid.network.profiles, "share", "steps of the network's own profiles"
    return synthetic_profiles(settings.days, seed), "share", "steps of synthetic profiles"


def _first(study: Study, control_from: str | None) -> int:
    if control_from is None:
        return 0
    return int(study.times.searchsorted(moment(control_from, study.times, "control_from")))


def _parted(study: Study, control_from: str | None, tuned: bool) -> tuple[Integers, Integers, str]:
    """The training steps, the scored ones, and how those were picked if they alternate."""
    steps, parting = np.flatnonzero(study.injections.known), ""
    later = steps >= _first(study, control_from)
    if not later.any():
        raise InputError(
            f"control_from is after the profiles' last step, {study.times[-1].isoformat()}."
        )
    if tuned and control_from is None:
        days = ((study.times[steps] - study.times[steps[0]]) / pd.Timedelta(days=1)).to_numpy()
        length, unit = (7, "week") if days[-1] + study.hours / 24 >= 28 else (1, "day")
        later, parting = days // length % 2 == 1, f" in every other {unit}"
    if tuned and ((~later).sum() < _FEWEST_TRAINING_STEPS or not later.any()):
        raise InputError(
            f"Relays are tuned on at least {_FEWEST_TRAINING_STEPS} steps, and scored on other days. "
            "Give longer profiles or a later --control-from, or give relay a --set-point."
        )
    return steps[~later], steps[later], parting


def _limits_in_words(grid: Grid) -> str:
    if (limits := grid.uniform_limits) is None:
        return "limits by bus"
    if np.isclose(sum(limits), 2):
        return f"a band of ±{round(100 * (limits[1] - 1), 9):g} %"
    return f"limits of {limits[0]:g} and {limits[1]:g} p.u."


def _check_devices(grid: Grid, control: ControlSettings, adds_plants: bool) -> None:
    plants = [each for each in (*grid.added, *grid.network.elements) if each.kind == PLANT]
    needing = [device for device in control.devices if device in ("dg", "inverter")]
    if needing and not (plants or adds_plants):
        raise InputError(
            f"control.devices has {needing[0]}, but the network has no curtailable generator. "
            f"{_ADD_GENERATORS}"
        )
    for source, scale in ("wind", grid.settings.wind_scale), ("solar", grid.settings.solar_scale):
        if scale != 1 and not any(source in plant.follows for plant in plants):
            raise InputError(
                f"{source}_scale is set, but the network has no {source} farm. {_ADD_GENERATORS}"
            )
    if "capacitor" in control.devices and not grid.capacitors:
        raise InputError(
            "control.devices has capacitor, but the network has none that can be switched. "
            "Add [[network.capacitors]] with bus and mvar to an experiment file."
        )
    if grid.settings.capacitors and not grid.capacitors:
        warn("The capacitors stay off, since control.devices lacks capacitor.")
    if control.devices == ("oltc",) and not grid.taps and control.controllers != ("none",):
        if grid.settings.taps or grid.settings.tap_table:
            return
        raise InputError(
            "The network has no tap changer. List the rows of its transformers with --tap-table, or "
            "use --controller none, or --devices demand."
        )


def _check_held_voltages(grid: Grid) -> None:
    network = grid.network
    held = np.where(network.reference | (not grid.settings.q_limits), network.held, np.nan)
    if len(outside := np.flatnonzero((grid.excess(held[:, None]) > 0).any(axis=(0, 2)))):
        warn(
            f"Generators hold {len(outside)} bus(es) outside the limits, such as "
            f"{network.label(outside[0])} at {held[outside[0]]:.4g} p.u., so every step will violate "
            "them. See --band, --limits and --limits-at."
        )
