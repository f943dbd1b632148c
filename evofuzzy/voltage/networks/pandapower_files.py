"""Reads pandapower's JSON files. Nothing in a file is ever executed.

Such a file names the Python classes that are to be built from it, and pandapower builds nearly any.
So it is given only the tables and the plain values.
"""

import json
import re
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.voltage.networks.network import Network
from evofuzzy.voltage.networks.pandapower_nets import from_net, optional, quietly

_NET = "pandapower.auxiliary:pandapowerNet"
# These hold their content as JSON within a text.
_NESTED = re.compile(
    r"pandas(\.core\.(frame|series))?:(DataFrame|Series)"
    r"|pandapower\.control\.util\.characteristic:(Spline|LogSpline)?Characteristic"
    f"|{re.escape(_NET)}"
)
_PLAIN = re.compile(
    r"numpy:(u?int\d+|float\d+|bool_?|array)|builtins:(tuple|set|frozenset|complex)"
)


def read_json(content: str, name: str) -> Network:
    try:
        document = json.loads(content)
        if not (isinstance(document, dict) and _class_of(document) == _NET):
            raise InputError(f"{name} is no pandapower net. Save one with pandapower.to_json.")
        with quietly():
            harmless = json.dumps(_harmless(document))
            net = optional("pandapower", name).from_json_string(harmless, convert=True)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"pandapower cannot read {name}: {error}") from None
    return from_net(net, name)


def _class_of(node: dict[str, Any]) -> str | None:
    return (
        f"{node.get('_module')}:{node.get('_class')}" if {"_module", "_class"} & set(node) else None
    )


def _is_allowed(node: Any) -> bool:
    named = isinstance(node, dict) and _class_of(node)
    return not named or bool(_NESTED.fullmatch(named) or _PLAIN.fullmatch(named))


def _harmless(node: Any) -> Any:
    """Without the objects of any other class. In a list, None keeps their place."""
    if isinstance(node, list):
        return [_harmless(each) if _is_allowed(each) else None for each in node]
    if not isinstance(node, dict):
        return node
    kept = {key: _harmless(value) for key, value in node.items() if _is_allowed(value)}
    if _NESTED.fullmatch(_class_of(node) or "") and isinstance(text := kept.get("_object"), str):
        if not isinstance(inner := json.loads(text), dict | list) or not _is_allowed(inner):
            raise ValueError("a table holds something else")
        kept["_object"] = json.dumps(_harmless(inner))
    return kept
