"""Columns whose values say which series a row belongs to, and advice on choosing by them."""

import json
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from evofuzzy.series.reading import names
from evofuzzy.series.reading.dates import looks_dated
from evofuzzy.series.reading.numbers import looks_numeric
from evofuzzy.series.reading.table import Table, distinct

# A label of energy that flows the other way, of a total of the others, or of what is no measurement.
_is_no_part = names.Vocabulary(
    r"received net total sum all gesamt d\W1 j\W1",
    "export inject feed.?in produc generat einspeis terug",
)


def may_be_added(label: str, column: str) -> bool:
    if column == "channel" and re.fullmatch(r"[BQK]\d", label):
        return False
    return not (_is_no_part(label) or names.is_forecast(label) or names.is_price(label))


def where_flag(name: str, value: str) -> str:
    condition = f"{name}={value}"
    if re.fullmatch(r"[\w=.-]+", condition):
        return f"--where {condition}"
    return f"--where {json.dumps(condition, ensure_ascii=False)}"


def label_columns(table: Table, times: np.ndarray, taken: Collection[str]) -> list[str]:
    """The fewest columns that tell the rows of one time apart. Rows whose time is NaN do not count."""
    counted = np.flatnonzero(~np.isnan(times))
    codes = {}
    for name in table.columns:
        if name not in taken and not looks_dated(table.sample[name][0]):
            texts, rows = distinct(table.text(name))
            decimals = any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", text) for text in texts[:50])
            if 1 < len(texts) <= len(rows) / 2 and not decimals:
                codes[name] = rows[counted], len(texts), looks_numeric(texts[0])
    groups, chosen = pd.factorize(times[counted])[0], list[str]()
    while codes and (repeats := len(groups) - groups.max(initial=-1) - 1):
        split = {n: pd.factorize(groups * size + rows)[0] for n, (rows, size, _) in codes.items()}
        gains = {name: int(each.max() - groups.max()) for name, each in split.items()}
        # A measured quantity tells rows apart too, but by many more values than a label needs.
        telling = [n for n in codes if gains[n] >= max(0.9 * max(gains.values()), repeats / 20)]
        if not telling:
            break
        best = min(telling, key=lambda n: (codes[n][2] and not names.is_series_key(n), codes[n][1]))
        groups, chosen = split[best], [*chosen, best]
        del codes[best]
    return chosen


def telling_apart(
    tables: Sequence[tuple[Table, np.ndarray]], taken: Collection[str], addable: bool = True
) -> str | None:
    """Advice on choosing one series from tables whose rows, with these times, hold several."""
    for table, times in tables:
        rows, flags, shown = np.flatnonzero(~np.isnan(times)), [], []
        for name in label_columns(table, times, taken):
            texts, places = distinct(table.text(name))
            shown.append(f"{name!r} is {names.listed(texts)}")
            addable &= all(may_be_added(text, name) for text in texts)
            chosen = _one_series(texts, places[rows], times[rows])
            flags += [where_flag(name, texts[place]) for place in chosen]
            rows = rows[np.isin(places[rows], chosen)]
        if flags:
            choice = f"{' and '.join(shown)}: choose one series, as in {' '.join(flags)}."
            return choice + " To add them up, give --duplicates sum." * addable
    return None


def _one_series(texts: list[str], places: np.ndarray, times: np.ndarray) -> list[int]:
    """A label, and those of the same first word that take turns with it, as tariffs do."""
    present = np.unique(places).tolist()
    chosen = [next((place for place in present if names.is_load(texts[place])), present[0])]
    for place in present[:100]:
        alike = texts[place].split()[:1] == texts[chosen[0]].split()[:1]
        if alike and not np.isin(times[places == place], times[np.isin(places, chosen)]).any():
            chosen.append(place)
    return chosen
