"""Which rows and which column are the load."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from evofuzzy.errors import InputError, suggest
from evofuzzy.series.reading import names
from evofuzzy.series.reading.dates import looks_dated
from evofuzzy.series.reading.labels import may_be_added, where_flag
from evofuzzy.series.reading.numbers import holds_numbers, is_empty, looks_numeric
from evofuzzy.series.reading.table import Table, distinct


def no_column(name: str, tables: Sequence[Table]) -> InputError:
    columns = list(dict.fromkeys(column for table in tables for column in table.columns))
    cure = suggest(name, columns)
    if cure.startswith("Choose"):
        cure = f"The columns are {names.listed(columns, 30)}."
    return InputError(f"{tables[0].name} has no column {name!r}. {cure}")


def conditions(where: Sequence[str]) -> dict[str, list[str]]:
    """The values that each column may have. Naming a column twice allows both values."""
    allowed: dict[str, list[str]] = {}
    for condition in where:
        column, _, value = (part.strip().strip("\"'") for part in condition.partition("="))
        known = next((key for key in allowed if names.folded(key) == names.folded(column)), column)
        allowed.setdefault(known, []).append(value)
    return allowed


def _label(text: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(text.casefold().split()))


def keep_rows(tables: list[Table], where: Sequence[str]) -> list[Table]:
    """The rows that meet the conditions. A table without such a column is left whole."""
    for column, values in conditions(where).items():
        if not any(table.find(column) for table in tables):
            raise no_column(column, tables)
        wanted, kept = set(map(_label, values)), []
        present: dict[str, str] = {}
        for table in tables:
            if name := table.find(column):
                texts, rows = distinct(table.text(name))
                present |= {_label(text): text for text in texts if text}
                chosen = np.array([_label(text) in wanted for text in texts])[rows]
                table = table if chosen.all() else table.take(np.flatnonzero(chosen))
            if len(table):
                kept.append(table)
        for value in values:
            if value and _label(value) not in present:
                raise InputError(
                    f"No row has {column}={value}. The values are {names.listed(present.values())}."
                )
        if not kept:
            raise InputError(f"No row has an empty {column}. Give a value after the equals sign.")
        tables = kept
    return tables


def could_be_load(name: str) -> bool:
    """False for a name that says it is something else."""
    # Electricity "on the low tariff" is no price, but an electricity tariff may be.
    metered = re.search(r"(?i)(electri|kwh|energy|verbruik).*\(.*tari[ef]", name)
    if names.is_forecast(name) or names.is_price(
        re.sub("(?i)tarif", "", name) if metered else name
    ):
        return False
    if names.is_load(name):
        return not names.is_about_load(name)
    return not names.is_other_quantity(name) and (
        names.is_power(name) or not names.is_counter(name)
    )


def numeric_columns(table: Table, taken: Collection[str]) -> list[str]:
    return [name for name in table.columns if name not in taken and holds_numbers(table, name)]


def empty_loads(table: Table) -> list[str]:
    return [name for name in table.columns if names.is_load(name) and is_empty(table, name)]


def choose_target(numeric: Sequence[str], table: Table) -> str:
    """The one of the `numeric` columns that is clearly the load. `table` is for messages."""
    source = table.name
    numeric = list({names.folded(name): name for name in reversed(numeric)}.values())[::-1]
    possible = [name for name in numeric if could_be_load(name)]
    if any(names.is_electric(name) or names.is_power(name) for name in possible):
        electric = [n for n in possible if names.is_electric(n) or not names.is_other_utility(n)]
        possible = electric or possible
    loads = [name for name in possible if names.is_load(name)]
    twins = any(re.search(r"\(column \d+\)$", name) for name in loads)
    # A load "of" somewhere, among columns whose names say nothing, may be only a part of it.
    in_part = len(possible) > len(loads) + 1 and not any(map(names.is_plainly_load, loads))
    for clear in (
        [name for name in loads if names.folded(name) in ("load", "demand") and not twins],
        [] if in_part else loads,
        [name for name in loads or possible if names.is_measured(name)],
        possible,
    ):
        if len(clear) == 1:
            return clear[0]
    if possible:
        offered = loads if len(loads) > 1 and not in_part else possible
        offered = [(table.twins(n) or [n])[0] if n in table.columns else n for n in offered]
        raise InputError(
            f"{source}: the load could be any of {names.listed(offered, 30)}. "
            "Choose one with --target, and name any that belong to it with --add."
        )
    if numeric:
        raise InputError(
            f"{source}: none of {names.listed(numeric)} looks like a measured load. "
            "If one is, name it with --target."
        )
    raise InputError(f"{source} has no column of numbers to take for the load. Check the file.")


def refuse_mixtures(
    tables: Sequence[Table], measured: Sequence[np.ndarray], settled: Collection[str], adding: bool
) -> None:
    """Refuses rows of several regions or meters, or forecasts among the measurements.

    These need not share a single time, so looking for repeated times would not find them.
    """
    labels: dict[str, tuple[str, dict[str, str]]] = {}
    for table, rows in zip(tables, measured):
        for name, sample in table.sample.items():
            is_key = names.is_series_key(name) and not re.search("(?i)time|read|load|wh", name)
            worded = not any(looks_numeric(text) or looks_dated(text) for text in sample[:20])
            decimals = (re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", text) for text in sample)
            if name in settled or not (is_key or worded) or any(decimals):
                continue
            texts, _ = distinct(table.text(name).filter(rows))
            if len(texts) <= max(1, rows.sum() / 10) or (worded and len(texts) < 100):
                seen = labels.setdefault(names.folded(name), (name, {}))[1]
                seen |= {_label(text): text for text in texts if text}
    for name, seen in labels.values():
        values = list(seen.values())
        several = names.is_series_key(name) and not re.search("(?i)time", name) and len(values) > 1
        forecasts = [text for text in values if re.search("(?i)forecast|prognos|previs", text)]
        if (several and not adding) or (
            forecasts and len(values) < 20 and not names.is_forecast(name)
        ):
            example = next((value for value in values if value not in forecasts), values[0])
            raise InputError(
                f"The rows hold {'several series' if several else 'forecasts'}: {name!r} is "
                f"{names.listed(values)}. Choose with --where, as in {where_flag(name, example)}."
                + " To add them up, give --duplicates sum."
                * all(may_be_added(value, name) for value in values)
            )
