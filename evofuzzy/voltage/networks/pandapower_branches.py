"""A pandapower net's lines and transformers, with their ratings and tap changers."""

from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Flags, Floats
from evofuzzy.errors import InputError, warn
from evofuzzy.voltage.networks.network import Branches
from evofuzzy.voltage.settings import TapSettings

_WINDINGS = ("hv", "mv", "lv")


def column(table: pd.DataFrame, name: str, missing: float = np.nan) -> Floats:
    """As numbers, whether or not the table has it."""
    if name not in table:
        return np.full(len(table), float(missing))
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), missing, values)


def text(table: pd.DataFrame, name: str) -> list[str]:
    values = table[name] if name in table else [None] * len(table)
    return ["" if pd.isna(each) or each in ("nan", "None") else str(each) for each in values]


def _has_taps(table: pd.DataFrame) -> Flags:
    numbers = [column(table, f"tap_{part}") for part in ("min", "max", "neutral", "step_percent")]
    sided = np.isin(text(table, "tap_side"), _WINDINGS)
    return np.asarray(
        sided & (np.abs(numbers[0] - numbers[1]) > 0) & (np.abs(numbers[3] + 0 * numbers[2]) > 0)
    )


def settle_taps(net: Any, name: str) -> None:
    """pandapower takes a tap changer without a type or a position to be at neutral. So do we."""
    for key in "trafo", "trafo3w":
        table = net[key]
        position, neutral = column(table, "tap_pos"), column(table, "tap_neutral")
        untyped = _has_taps(table) & (np.array(text(table, "tap_changer_type"), str) == "")
        if (ignored := untyped & (np.abs(position - neutral) > 0)).any():
            warn(
                f"In {name}, {key} {table.index[ignored][0]} has a tap_pos but no tap_changer_type, "
                'so it starts at neutral, as in pandapower. Set the type to "Ratio" to use tap_pos.'
            )
        table["tap_pos"] = np.where(untyped | np.isnan(position), neutral, position)


def branches_of(
    net: Any, case: dict[str, Any], buses: int, name: str
) -> tuple[Branches, tuple[TapSettings, ...]]:
    """In the rows of pandapower's own model: lines first, then transformers, then the rest."""
    from pandapower.pypower import idx_brch as at
    from pandapower.pypower.idx_bus import BASE_KV

    table, spans = case["branch"].real.T, net["_pd2ppc_lookups"]["branch"]
    ends = table[[at.F_BUS, at.T_BUS]].astype(int)
    live = (table[at.BR_STATUS] > 0) & (ends < buses).all(axis=0)
    (keys, names), most = np.full((2, len(live)), "", object), np.zeros(len(live))
    for key, (start, stop) in spans.items():
        own = net[key] if len(net[key]) and (stop - start) % len(net[key]) == 0 else None
        sides = [f" {side}" for side in _WINDINGS] if key == "trafo3w" else [""]
        indices = range(stop - start) if own is None or key == "switch" else own.index
        keys[start:stop] = [f"{key} {index}{side}" for side in sides for index in indices]
        if own is not None and key != "switch":
            names[start:stop] = text(own, "name") * len(sides)
            most[start:stop] = np.tile(column(own, "max_loading_percent", 0), len(sides))

    def pair(real: int, imaginary: int, more_real: int, more_imaginary: int) -> Any:
        near = table[real] + 1j * table[imaginary]
        return np.array([near, near + table[more_real] + 1j * table[more_imaginary]])

    impedances = np.where(live, pair(at.BR_R, at.BR_X, at.BR_R_ASYM, at.BR_X_ASYM), 1)
    if not impedances.all():
        empty = keys[(impedances == 0).any(axis=0)][0]
        raise InputError(f"In {name}, {empty} has no impedance. Give it a small one.")
    ratios, tapped_end, numbering, taps = _tap_changers(net, spans, live)
    # pandapower moves a tap at the to-end into the ratio and the impedance. This moves it back.
    beyond = np.where(tapped_end == 1, ratios, 1.0)
    turns = np.where(table[at.TAP] == 0, 1, table[at.TAP]) * np.exp(
        1j * np.radians(table[at.SHIFT])
    )
    base_currents = case["baseMVA"] / (3**0.5 * case["bus"][:, BASE_KV].real[ends])
    branches = Branches(
        keys=tuple(keys),
        names=tuple(names),
        ends=ends * live,
        series=live / impedances * beyond**2,
        charging=np.where(live, pair(at.BR_G, at.BR_B, at.BR_G_ASYM, at.BR_B_ASYM), 0)
        / 2
        * beyond**2,
        turns=np.where(live, turns * beyond**2 / ratios, 1),
        ratios=ratios,
        tapped_end=tapped_end,
        ratings=_rated_currents(net, spans, len(live)) / base_currents,
        rated_by_current=True,
        most_loading=np.where(most > 0, most / 100, 1.0),
        numbering=numbering,
    )
    return branches, taps


def _rated_currents(net: Any, spans: dict[str, tuple[int, int]], count: int) -> Floats:
    """In kA, so that a loading of 100 % is pandapower's."""
    currents = np.full((2, count), np.inf)
    for key in {"line", "trafo", "trafo3w"} & set(spans):
        table, rows = net[key], np.arange(*spans[key])
        many = column(table, "df", 1) * column(table, "parallel", 1)

        def winding(power: str, side: str, table: pd.DataFrame = table) -> Floats:
            return np.asarray(column(table, power) / (3**0.5 * column(table, f"vn_{side}_kv")))

        if key == "line":
            currents[:, rows] = many * column(table, "max_i_ka")
        elif key == "trafo":
            currents[:, rows] = [many * winding("sn_mva", side) for side in ("hv", "lv")]
        else:
            for side, own in zip(_WINDINGS, rows.reshape(3, -1)):
                currents[int(side != "hv"), own] = winding(f"sn_{side}_mva", side)
    return np.where(currents > 0, currents, np.inf)


def _tap_changers(
    net: Any, spans: dict[str, tuple[int, int]], live: Flags
) -> tuple[Floats, Any, dict[int, tuple[float, float]], tuple[TapSettings, ...]]:
    """Each branch's ratio, tapped end and numbering; and the tap changers that can be moved.

    If some are marked as on-load ones, those are all.
    """
    ratios, tapped_end = np.ones(len(live)), np.zeros(len(live), int)
    numbering, taps, marked = {}, [], []
    for key in sorted({"trafo", "trafo3w"} & set(spans)):
        table = net[key]
        special = ("tap_step_degree", "tap_dependency_table", "tap_at_star_point")
        plain = ~np.any([column(table, each, 0) for each in special], axis=0)
        plain &= np.isin(text(table, "tap_changer_type"), ("", "Ratio", "Symmetrical"))
        if (fixed := _has_taps(table) & ~plain).any():
            warn(
                f"{fixed.sum()} tap changer(s), such as that of {key} {table.index[fixed][0]}, shift "
                "the phase, follow a table or sit at a star point. They stay where they are."
            )
        on_load = column(table, "oltc", 0) + column(table, "autoTap", 0)
        for place in np.flatnonzero(_has_taps(table) & plain):
            own = table.iloc[place]
            winding = _WINDINGS.index(own["tap_side"])
            row = int(spans[key][0] + place + (key == "trafo3w") * winding * len(table))
            neutral, step = float(own["tap_neutral"]), float(own["tap_step_percent"]) / 100
            now, *ends = (1 + (own[f"tap_{k}"] - neutral) * step for k in ("pos", "min", "max"))
            ratios[row], tapped_end[row], numbering[row] = now, winding > 0, (neutral, step)
            if live[row] and 1e-4 <= abs(step) <= 0.1:
                low, high = max(min(now, *ends), 0.5), min(max(now, *ends), 1.5)
                watched = own["mv_bus" if key == "trafo3w" and winding < 2 else "lv_bus"]
                bus = int(watched) if key == "trafo3w" else None
                taps.append(TapSettings((row + 1,), abs(step), low, high, bus))
                marked.append(on_load[place] > 0)
    chosen = tuple(tap for tap, mark in zip(taps, marked) if mark or not any(marked))
    return ratios, tapped_end, numbering, chosen
