"""Networks from pandapower's nets. pandapower itself builds their electrical model."""

import copy
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats, Phasors
from evofuzzy.errors import InputError, warn
from evofuzzy.series.reading.names import folded
from evofuzzy.voltage.networks.matpower import held_by_generators
from evofuzzy.voltage.networks.network import (
    GENERATOR,
    LOAD,
    PLANT,
    STORE,
    Capacitor,
    Element,
    Network,
    refuse_size,
)
from evofuzzy.voltage.networks.pandapower_branches import branches_of, column, settle_taps, text
from evofuzzy.voltage.networks.simbench_profiles import own_names, own_profiles

_UNSUPPORTED = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc")
_KINDS = {"load": LOAD, "sgen": PLANT, "storage": STORE, "gen": GENERATOR}
_FOLLOWED = {"load": ("load",), "storage": ("storage",), "gen": ("generation", "load")}
_SOURCES = {"wind": r"(?i)wind|(?<![a-z])wp", "solar": r"(?i)solar|photov|(?<![a-z])pv"}


def optional(package: str, name: str) -> Any:
    try:
        return import_module(package)
    except ImportError as error:
        raise InputError(
            f"{name} needs {package} ({error}). Install it with: pip install 'evofuzzy[grids]'"
        ) from None


@contextmanager
def quietly() -> Iterator[None]:
    """pandapower logs and warns of matters that are none of our user's."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(before)


def from_net(net: Any, name: str) -> Network:
    """The net is not changed. Buses that nothing supplies are left out."""
    refuse_size(len(net["bus"]), name)
    for table in _UNSUPPORTED:
        if table in net and net[table]["in_service"].any():
            raise InputError(f"{name} has a {table} in service, which is not supported.")
    if len(net.get("controller", ())):
        warn(f"The pandapower controllers in {name} are not run. Give --profiles and --controller.")
    profiles, net = own_profiles(net, name), copy.copy(net)
    net.update(profiles={}, controller=net["controller"].iloc[:0])
    net = copy.deepcopy(net)
    settle_taps(net, name)
    # The model gives each DC line a generator at either end, and those follow no profile.
    tables = {key: net[key].copy() for key in _KINDS}
    case, buses = _case(net, name)
    bus, gen, base = case["bus"][:buses].real, case["gen"].real, float(case["baseMVA"])
    from pandapower.pypower import idx_bus as at
    from pandapower.pypower.idx_gen import GEN_BUS, GEN_STATUS, PG

    places = net["_pd2ppc_lookups"]["bus"][net["bus"].index]
    rows = {int(n): int(row) for n, row in zip(net["bus"].index, places) if 0 <= row < buses}
    if dead := [n for n in net["bus"].index[net["bus"]["in_service"]] if n not in rows]:
        warn(
            f"Nothing supplies {len(dead)} bus(es) of {name}, such as bus {dead[0]}. They are left out."
        )
    running = gen[(gen[:, GEN_STATUS] > 0) & (gen[:, GEN_BUS] < buses)]
    held, reactive_limits = held_by_generators(bus, running, base)
    elements = _elements(tables, rows)
    # Motors, wards and the like are what the model has beyond the elements that follow profiles.
    rest = np.bincount(running[:, GEN_BUS].astype(int), running[:, PG], buses)
    rest = bus[:, at.PD] + 1j * bus[:, at.QD] - rest
    for each in elements:
        rest[each.bus] -= each.power * (1 if each.kind in (LOAD, STORE) else -1)
    elements += [
        Element("", STORE, int(row), rest[row]) for row in np.flatnonzero(abs(rest) > 1e-12)
    ]
    dependence = bus.T[[at.CID_P, at.CZD_P]] + 1j * bus.T[[at.CID_Q, at.CZD_Q]]
    branches, taps = branches_of(net, case, buses, name)
    network = Network(
        base_mva=base,
        rows=rows,
        names=dict(zip(map(int, net["bus"].index), text(net["bus"], "name"))),
        kilovolts=bus[:, at.BASE_KV],
        shunts=(bus[:, at.GS] + 1j * bus[:, at.BS]) / base,
        start=_start(bus[:, at.VM], bus[:, at.VA]),
        held=held,
        reference=bus[:, at.BUS_TYPE] == at.REF,
        limits=_limits(net["bus"], rows, buses),
        reactive_limits=reactive_limits,
        branches=branches,
        elements=tuple(elements),
        taps=taps,
        dependence=dependence if dependence.any() else None,
        profiles=profiles,
        own_limits_apply=True,
    )
    return replace(network, capacitors=_capacitors(net, network))


def _case(net: Any, name: str) -> tuple[dict[str, Any], int]:
    """pandapower's tables in MATPOWER's layout, and how many of the first buses are supplied."""
    with quietly():
        pandapower = optional("pandapower", name)
        from pandapower.auxiliary import _add_auxiliary_elements
        from pandapower.pd2ppc import _pd2ppc

        try:
            # Only a power flow sets the options from which the model is built.
            with suppress(pandapower.LoadflowNotConverged):
                pandapower.runpp(
                    net, numba=False, init="flat", max_iteration=1, lightsim2grid=False
                )
            net["_options"]["enforce_q_lims"] = False
            _add_auxiliary_elements(net)
            case, supplied = _pd2ppc(net)
        except Exception as error:
            raise InputError(f"pandapower cannot model {name}: {error}") from None
    tables = case["bus"][: len(supplied["bus"]), :9], supplied["branch"][:, :5]
    if not all(np.isfinite(table).all() for table in tables):
        raise InputError(f"{name} has a load, an output or an impedance that is not a number.")
    return case, len(supplied["bus"])


def _start(magnitudes: Floats, degrees: Floats) -> Phasors:
    return np.asarray(
        np.nan_to_num(magnitudes, nan=1) * np.exp(1j * np.radians(np.nan_to_num(degrees)))
    )


def _limits(table: pd.DataFrame, rows: dict[int, int], buses: int) -> Floats:
    """The tightest of the buses that share a row. pandapower writes 0 and 2 for none."""
    limits, table = np.full((2, buses), np.nan), table.loc[list(rows)]
    low, high = column(table, "min_vm_pu"), column(table, "max_vm_pu")
    np.fmax.at(limits[0], list(rows.values()), np.where(low > 0, low, np.nan))
    np.fmin.at(limits[1], list(rows.values()), np.where(high < 2, high, np.nan))
    return limits


def _elements(tables: dict[str, pd.DataFrame], rows: dict[int, int]) -> list[Element]:
    """With `scaling` applied. An element loses its key if that is another's name."""
    elements, taken = (
        [],
        {folded(name) for table in tables.values() for name in text(table, "name")},
    )
    for key, kind in _KINDS.items():
        table = tables[key]
        table = table[table["in_service"].astype(bool) & table["bus"].isin(list(rows))]
        powers = column(table, "p_mw", 0) + 1j * column(table, "q_mvar", 0) * (key != "gen")
        parts = table.index, table["bus"], powers * column(table, "scaling", 1)
        words = (text(table, each) for each in ("name", "profile", "type"))
        for index, bus, power, name, profile, sort in zip(*parts, *words):
            sources = [
                each for each, said in _SOURCES.items() if re.search(said, f"{sort} {profile}")
            ]
            follows = profile, *_FOLLOWED.get(key, (*sources[:1], "generation"))
            label = f"{key} {index}" * (f"{key}{index}" not in taken)
            own = own_names(key, profile)
            elements.append(Element(label, kind, rows[bus], complex(power), name, follows, own))
    return elements


def _capacitors(net: Any, network: Network) -> tuple[Capacitor, ...]:
    table = net["shunt"]
    table = table[table["in_service"].astype(bool) & table["bus"].isin(list(network.rows))]
    table = table[(column(table, "q_mvar") < 0) & (column(table, "step_dependency_table", 0) == 0)]
    found = []
    for index, shunt in table.iterrows():
        row = network.rows[shunt["bus"]]
        scale = (
            np.nan_to_num(network.kilovolts[row] / shunt["vn_kv"], nan=1) ** 2 / network.base_mva
        )
        stage, on = scale * complex(shunt["p_mw"], -shunt["q_mvar"]), int(shunt["step"])
        most = max(on, int(np.nan_to_num(float(shunt["max_step"]))))
        found.append(Capacitor(f"shunt {index}", row, stage, -on, most - on))
    return tuple(found)
