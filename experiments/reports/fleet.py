"""A fleet's table of series, its summary and its report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.fleet.members import BORROWED, FAILED, FALLBACK, MODEL
from evofuzzy.fleet.parts import INDEX, Index
from evofuzzy.tables import cell, to_csv, to_json, to_text

Record = Mapping[str, Any]
_FIGURES = ("skill", "mape", "rmse", "mae", "coverage")
_COLUMNS = ("series", "group", "status", "days", *_FIGURES, "scored", "suspect", "cause", "notes")
_WORST_SHOWN = 5


def worst_first(records: Mapping[str, Record]) -> list[Record]:
    """Those without a model, and then by skill."""
    order = {FAILED: 0, FALLBACK: 1}
    return sorted(
        records.values(),
        key=lambda r: (order.get(r["status"], 2), r.get("skill", np.inf), r["series"]),
    )


def figures(index: Index) -> dict[str, Any]:
    """The count of series by status, and the mean of each figure over those that have it."""
    records = list(index.records.values())
    counts = Counter(record["status"] for record in records)
    having = {key: [record[key] for record in records if key in record] for key in _FIGURES}
    means = {key: float(np.mean(values)) for key, values in having.items() if values}
    return {
        "series": len(records),
        **{s: counts[s] for s in (MODEL, BORROWED, FALLBACK, FAILED)},
        **means,
    }


def files(index: Index, totals: Sequence[Record] = ()) -> dict[str, str]:
    """The index comes last, since it is what makes new models count."""
    rows = [{**r, "notes": " ".join(r.get("notes", ()))} for r in worst_first(index.records)]
    table = (
        pd.DataFrame(rows).reindex(columns=_COLUMNS).astype({"scored": "Int64", "suspect": "Int64"})
    )
    metrics = figures(index) | ({"totals": list(totals)} if totals else {})
    return {"series.csv": to_csv(table), "metrics.json": to_json(metrics), INDEX: index.to_json()}


def _row(record: Record) -> dict[str, Any]:
    def percent(key: str) -> float | None:
        return round(100 * record[key], 1) if key in record else None

    return {
        "series": record["series"],
        **({"group": record["group"]} if record.get("group") else {}),
        **({"status": record["status"]} if "status" in record else {}),
        "skill (%)": percent("skill"),
        "MAPE (%)": record.get("mape"),
        "MAE": record.get("mae"),
        "coverage (%)": percent("coverage"),
        **({"suspect": record["suspect"]} if "suspect" in record else {}),
    }


def _filled(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Without the columns that are empty."""
    names = [
        key
        for key in dict.fromkeys(k for row in rows[::-1] for k in row)
        if any(row.get(key) is not None for row in rows)
    ]
    return [{key: row.get(key) for key in names} for row in rows]


def summary(index: Index, totals: Sequence[Record]) -> str:
    whole, worst = figures(index), worst_first(index.records)
    kinds = {
        MODEL: "their own model",
        BORROWED: "a borrowed one",
        FALLBACK: "a seasonal fallback",
        FAILED: "nothing",
    }
    counts = ", ".join(
        f"{whole[status]:,} with {text}" for status, text in kinds.items() if whole[status]
    )
    parts = [f"{whole['series']:,} series: {counts}."]
    if "mape" in whole:
        parts[0] += f"\nThe mean MAPE is {cell(whole['mape'])} %, on {period(index)}."
    parts.append(f"The worst are:\n{to_text(_filled([_row(r) for r in worst[:_WORST_SHOWN]]))}")
    causes = [f"{r['series']}: {r['cause']}" for r in worst[:_WORST_SHOWN] if r["cause"]]
    parts += ["\n".join(causes)] * bool(causes)
    if totals:
        parts.append(to_text(_filled([_row(each) for each in totals[-_WORST_SHOWN:]])))
    if noted := sum(bool(record.get("notes")) for record in worst):
        parts.append(f"{noted:,} series have warnings. series.csv has them, and every cause.")
    return "\n\n".join(parts)


def period(index: Index) -> str:
    tested = any("coverage" in record for record in index.records.values())
    return "the test period" if tested else "held-out weeks"


def render(index: Index, totals: Sequence[Record]) -> str:
    from experiments.reports.charts import Chart
    from experiments.reports.page import Page

    whole, worst, settings = figures(index), worst_first(index.records), index.recipe.settings
    reach = f"issued at {settings.issue_at}" if settings.issue_at else f"{settings.horizon} ahead"
    updated = f", after {index.updates} update(s)" * bool(index.updates)
    page = Page(
        f"A fleet of {whole['series']:,} series",
        f"{index.recipe.learning.method} model, {reach}{updated}",
    )
    headline = {
        "with a model": f"{whole[MODEL] + whole[BORROWED]:,}",
        "without": f"{whole[FALLBACK] + whole[FAILED]:,}",
    }
    for key, label, scale in (
        ("mape", "mean MAPE", 1),
        ("skill", "mean skill", 100),
        ("coverage", "mean coverage", 100),
    ):
        headline |= {label: f"{scale * whole[key]:.3g} %"} if key in whole else {}
    page.headline(headline)
    if len(skills := pd.Series({r["series"]: 100 * r["skill"] for r in worst if "skill" in r})):
        chart = Chart("series, worst first", "skill (%)", 200).bars(
            skills.sort_values(kind="stable")
        )
        caption = (
            "Skill is the share of the better naive forecast's error that a series' forecasts save."
        )
        page.charts(caption, chart.axis("x", type="category", showticklabels=len(skills) <= 40))
    if totals:
        page.heading("Totals")
        page.table(_filled([_row(each) | {"coherence": each["coherence"]} for each in totals]))
    page.heading("Series")
    page.text("Click a heading to sort, and a name to see that series.")
    links = [f"#series-{place}" for place in range(len(worst))]
    page.table(_filled([_row(record) for record in worst]), links=links)
    page.script("fleet.js", series=[_details(record) for record in worst])
    return page.render()


def _details(record: Record) -> dict[str, Any]:
    lines = [record["cause"], *record.get("notes", ())]
    if record["status"] == BORROWED:
        lines.insert(0, f"Its model is borrowed from {', '.join(record['donors'])}.")
    if record["status"] == FALLBACK:
        lines.insert(0, "It has no model, so it gets a seasonal fallback.")
    return {key: record.get(key) for key in ("series", "part", "place")} | {
        "lines": list(filter(None, lines))
    }
