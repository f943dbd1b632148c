"""Forecasts of groups and of the whole fleet, as sums of their series' forecasts.

If the series' errors moved as one, their intervals' widths would add up; if they were independent,
the squares of those would. A total's `coherence`, from 0 to 1, says how far it lies toward the first.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from evofuzzy.forecasting import metrics

WHOLE = "total"
#: The sources of a total: one that has all its series, and one that lacks some.
TOTAL, PARTIAL = "total", "partial total"


def totals_of(group: str) -> list[str]:
    """The names of the totals that a series of this group belongs to."""
    return [f"{WHOLE}: {group}", WHOLE] if group else [WHOLE]


@dataclass
class Sums:
    """Running sums by total and time, to which any number of series can be added one by one."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def add(self, group: str, terms: pd.DataFrame) -> None:
        for name in totals_of(group):
            self.add_to(name, terms)

    def add_to(self, name: str, terms: pd.DataFrame) -> None:
        terms = terms.tz_convert("UTC") if terms.index.tz else terms
        before = self.tables.get(name)
        if before is None or (before.index.tz is None) == (terms.index.tz is None):
            same = (
                before is not None
                and before.index.equals(terms.index)
                and before.columns.equals(terms.columns)
            )
            self.tables[name] = (
                terms
                if before is None
                else before + terms
                if same
                else before.add(terms, fill_value=0)
            )


def error_terms(scored: pd.DataFrame) -> pd.DataFrame:
    """What a series' errors add to the `Sums` from which `coherences` are found."""
    trusted = metrics.trusted(scored)
    errors = (trusted["actual"] - trusted["forecast"]).dropna()
    size = float(np.sqrt((errors**2).mean())) if len(errors) else 0.0
    return pd.DataFrame(
        {"error": errors, "square": errors**2, "size": size, "size square": size**2}
    )


def coherences(errors: Sums) -> dict[str, float]:
    """The mean correlation between the errors of two series, weighted by their sizes.

    Without errors that overlap in time it is 1, which gives the widest interval.
    """
    found = {}
    for name, sums in errors.tables.items():
        most = float((sums["size"] ** 2 - sums["size square"]).sum())
        shared = float((sums["error"] ** 2 - sums["square"]).sum())
        found[name] = (
            float(np.clip(shared / most, 0, 1)) if most > 1e-9 * sums["size square"].sum() else 1.0
        )
    return found


def forecast_terms(table: pd.DataFrame) -> pd.DataFrame:
    """What a series' forecasts add to the `Sums` from which `totals` are made."""
    table = table.dropna(subset="forecast")
    forecast = table["forecast"].to_numpy()
    terms = {"series": np.ones(len(table)), "forecast": forecast}
    for name in table:
        if name.startswith(("lower", "upper")):
            terms[name] = reach = np.nan_to_num(np.abs(table[name].to_numpy() - forecast))
            terms[f"square {name}"] = reach**2
    if "actual" in table:
        actual = metrics.trusted(table)["actual"].reindex(table.index).to_numpy()
        terms |= {"actual": np.nan_to_num(actual), "measured": 1.0 * ~np.isnan(actual)}
    return pd.DataFrame(terms, table.index)


def totals(
    sums: Sums, coherence: Mapping[str, float], groups: Iterable[str]
) -> dict[str, pd.DataFrame]:
    """Each total's forecasts, with their `source`. `groups` has the group of every series."""
    members = pd.Series([name for group in groups for name in totals_of(group)]).value_counts()
    result = {}
    for name in sorted(sums.tables, key=lambda name: (name == WHOLE, name)):
        own, share = sums.tables[name], coherence.get(name, 1.0)
        table = own[["forecast"]].copy()
        if "actual" in own:
            table.insert(0, "actual", own["actual"].where(own["measured"] == own["series"]))
        bounds = [bound for bound in own if bound.startswith("lower")]
        for bound in (
            side + each.removeprefix("lower") for each in bounds for side in ("lower", "upper")
        ):
            reach = np.sqrt(share * own[bound] ** 2 + (1 - share) * own[f"square {bound}"])
            table[bound] = own["forecast"] + (reach if bound.startswith("upper") else -reach)
        result[name] = table.assign(source=np.where(own["series"] == members[name], TOTAL, PARTIAL))
    return result
