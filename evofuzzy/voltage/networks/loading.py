"""Finds a network by its name, or reads it from a file."""

import pkgutil
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import pypower

from evofuzzy.errors import InputError, suggest
from evofuzzy.series.reading.files import decode_text
from evofuzzy.voltage.networks import standins
from evofuzzy.voltage.networks.matlab import read_fields
from evofuzzy.voltage.networks.matpower import from_case, read_mat
from evofuzzy.voltage.networks.network import Network
from evofuzzy.voltage.networks.pandapower_files import read_json
from evofuzzy.voltage.networks.pandapower_nets import from_net, optional, quietly

SCENARIOS = ("ieee57", "meshed33", "radial11")
_SIMBENCH = "simbench:"
# In MiB. A pandapower file may hold a year of profiles.
_LARGEST_CASE, _LARGEST_JSON = 64, 256


def load_network(name: str) -> Network:
    if name in SCENARIOS[1:]:
        return standins.meshed_33kv() if name == "meshed33" else standins.radial_11kv()
    if name.startswith(_SIMBENCH):
        return _simbench(name)
    if name != "ieee57" and Path(name).is_file():
        return _read(Path(name))
    cases = [m.name for m in pkgutil.iter_modules(pypower.__path__) if re.match(r"case\d", m.name)]
    case = "case57" if name == "ieee57" else name
    if case not in cases:
        raise InputError(
            f"{name} is no file and no known network. {suggest(name, [*SCENARIOS, *cases])}"
        )
    return from_case(pkgutil.resolve_name(f"pypower.{case}:{case}")(), case)


def _read(path: Path) -> Network:
    name, is_json = str(path), path.suffix.lower() == ".json"
    largest = _LARGEST_JSON if is_json else _LARGEST_CASE
    if path.stat().st_size > largest << 20:
        raise InputError(f"{name} is over {largest} MiB. Is it the right file?")
    data = path.read_bytes()
    if data.startswith(b"MATLAB ") or path.suffix.lower() == ".mat":
        return from_case(read_mat(path), name)
    if path.suffix.lower() in (".p", ".pickle", ".xlsx", ".sqlite"):
        raise InputError(f"{name} is not read. Save the net with pandapower.to_json.")
    content = decode_text(data, name)
    if is_json or content.lstrip().startswith("{"):
        return read_json(content, name)
    return from_case(read_fields(content, name), name)


# Reading one takes seconds, and a sweep asks for it in every trial.
@lru_cache(maxsize=4)
def _simbench(name: str) -> Network:
    return from_net(simbench_net(name.removeprefix(_SIMBENCH)), name)


def simbench_net(code: str) -> Any:
    with quietly():
        simbench = optional("simbench", _SIMBENCH + code)
        if code not in (codes := simbench.collect_all_simbench_codes()):
            raise InputError(f"SimBench has no grid {code!r}. {suggest(code, codes)}")
        net = simbench.get_simbench_net(code)
    # SimBench leaves the type empty, and pandapower then ignores the taps' positions.
    net["trafo"]["tap_changer_type"] = "Ratio"
    return net
