"""Expands an experiment's `[sweep]` into its cases."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from evofuzzy.errors import InputError, suggest

MOST_TRIALS = 10_000

Tables = dict[str, Any]


@dataclass(frozen=True)
class Variant:
    """Changes to an experiment's sections, and the labels that name them in the results."""

    labels: dict[str, str]
    changes: Tables


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Tables:
    """`base` with each table updated by the one of the same name, and other values replaced."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = {**base[key], **value} if both else value
    return result


def expand(sweep: Mapping[str, Any], sections: Collection[str], seeds: int) -> list[Variant]:
    """Every combination of the sweep's axes, of which the seed is not one here."""
    axes = [_axis(key, values, sections) for key, values in _flattened(sweep).items()]
    if (count := seeds * math.prod(map(len, axes))) > MOST_TRIALS:
        raise InputError(f"sweep has {count:,} trials, and the limit is {MOST_TRIALS:,}. Split it.")
    variants = []
    for combination in itertools.product(*axes):
        labels: dict[str, str] = {}
        changes: Tables = {}
        for variant in combination:
            labels, changes = labels | variant.labels, merged(changes, variant.changes)
        variants.append(Variant(labels, changes))
    return variants


def _flattened(sweep: Mapping[str, Any]) -> Tables:
    """TOML reads an unquoted `model.name` as a table in a table. Both spellings mean the same."""
    axes = {}
    for key, values in sweep.items():
        inner = values if isinstance(values, Mapping) else {"": values}
        axes.update({f"{key}.{name}".rstrip("."): value for name, value in inner.items()})
    return axes


def _axis(key: str, values: Any, sections: Collection[str]) -> list[Variant]:
    section, _, name = key.partition(".")
    if section not in (*sections, "case"):
        cure = suggest(section, [*sections, "seed", "case"])
        raise InputError(f"sweep.{key} names no section. {cure}")
    if not isinstance(values, list) or not values:
        raise InputError(f"sweep.{key} must be a list of the values to try, such as [1, 2].")
    if name:
        column = section if name == "name" else key
        variants = [Variant({column: _label(v)}, {section: {name: v}}) for v in values]
    else:
        variants = [_table_variant(section, value, n) for n, value in enumerate(values, 1)]
    if len({tuple(variant.labels.items()) for variant in variants}) < len(variants):
        raise InputError(f"sweep.{key} has the same value or label twice.")
    return variants


def _table_variant(section: str, value: Any, number: int) -> Variant:
    if isinstance(value, str) and section != "case":
        value = {"name": value}
    if not isinstance(value, Mapping):
        raise InputError(f"sweep.{section} must be a list of tables, not of {value!r}.")
    changes = {key: item for key, item in value.items() if key != "label"}
    label = value.get("label", number if section == "case" else changes)
    named = label if "label" in value and isinstance(label, Mapping) else {section: label}
    labels = {column: _label(text) for column, text in named.items()}
    return Variant(labels, changes if section == "case" else {section: changes})


def _label(value: Any) -> str:
    if isinstance(value, Mapping):
        parts = [
            _label(v) if k in ("name", "files") else f"{k}={_label(v)}" for k, v in value.items()
        ]
        return " ".join(parts) or "default"
    if isinstance(value, list):
        return " ".join(map(_label, value)) or "none"
    return str(value).lower() if isinstance(value, bool) else str(value)
