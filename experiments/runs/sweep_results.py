"""A sweep's results: a tidy table, means and spreads over the seeds, and a report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from evofuzzy.tables import cell, to_csv, to_text
from experiments.definition.experiment import Experiment
from experiments.reports.outcome import Outcome

_FIGURES_SHOWN = 5
_MOST_BARS = 60


def sweep_outcome(experiment: Experiment, ended: Mapping[str, Mapping[str, Any]]) -> Outcome:
    """`ended` has each trial's `rows` or `error`."""
    lines = []
    labels: dict[str, Any] = {}
    figures: dict[str, Any] = {}
    taken = {"trial", "seed", "seeds", "error"}
    taken.update(key for result in ended.values() for row in result.get("rows", ()) for key in row)
    for name, (given, trial) in experiment.trials().items():
        named = {f"{key} (label)" if key in taken else key: text for key, text in given.items()}
        labels.update(named)
        error = ended[name].get("error", "")
        for row in ended[name].get("rows", [{}]):
            for key, value in row.items():
                (labels if isinstance(value, str) else figures)[key] = None
            lines.append({**row, "trial": name, **named, "seed": trial.seed, "error": error})
    results = pd.DataFrame(lines)[["trial", *labels, "seed", *figures, "error"]]
    results[list(labels)] = results[list(labels)].fillna("")
    summary = _summarise(results[results["error"] == ""], list(labels), list(figures))

    table = [
        {**{label: row[label] for label in labels}, "seeds": row["seeds"]}
        | {figure: _with_spread(row, figure) for figure in figures}
        for row in summary.to_dict("records")
    ]
    failed = results.loc[results["error"] != "", ["trial", *labels, "seed", "error"]]
    files = {
        "results.csv": to_csv(results),
        "summary.csv": to_csv(summary),
        "report.html": _page(experiment, summary, table, failed, list(labels), list(figures)),
    }
    brief = [dict(list(row.items())[: len(labels) + 1 + _FIGURES_SHOWN]) for row in table]
    return Outcome([], to_text(brief) if brief else "No trial finished.", files)


def _summarise(results: pd.DataFrame, labels: list[str], figures: list[str]) -> pd.DataFrame:
    rows = []
    for key, group in results.groupby(labels or (lambda _: 0), sort=False):
        row = dict(zip(labels, key if labels else ())) | {"seeds": len(group)}
        for figure in figures:
            values = group[figure].astype(float)
            row |= {f"{figure}_mean": values.mean(), f"{figure}_std": values.std()}
        rows.append(row)
    return pd.DataFrame(rows)


def _with_spread(row: Mapping[str, Any], figure: str) -> str:
    mean, spread = row[f"{figure}_mean"], row[f"{figure}_std"]
    return (
        f"{cell(mean)} ± {cell(float(f'{spread:.2g}'))}"
        if spread > 1e-12 * abs(mean)
        else cell(mean)
    )


def _page(
    experiment: Experiment,
    summary: pd.DataFrame,
    table: list[dict[str, Any]],
    failed: pd.DataFrame,
    labels: list[str],
    figures: list[str],
) -> str:
    from experiments.reports.charts import Chart
    from experiments.reports.page import Page

    settings = experiment.settings
    counts = f"{len(experiment.cases)} case(s) with {len(experiment.seeds)} seed(s) each"
    page = Page(settings.title or f"A {settings.kind} sweep", counts)
    if len(failed):
        page.heading("Failed trials")
        page.table(failed.to_dict("records"))
    if table:
        page.heading("Means and standard deviations over the seeds")
        keys = [*labels, "seeds"]
        for at in range(0, len(figures), _FIGURES_SHOWN):
            columns = [*keys, *figures[at : at + _FIGURES_SHOWN]]
            page.table([{key.replace("_", " "): row[key] for key in columns} for row in table])
        figures = [name for name in figures if summary[f"{name}_mean"].any()] or figures
        shown = summary[:_MOST_BARS]
        names = [", ".join(str(row[label]) for label in labels)[:60] for _, row in shown.iterrows()]
        charts = []
        for name in figures[:3]:
            means, spreads = shown[f"{name}_mean"].set_axis(names), shown[f"{name}_std"].fillna(0)
            chart = Chart(name.replace("_", " "), height=80 + 24 * len(shown)).ranking(
                means, spreads
            )
            wide = 0 < 100 * means.min() < means.max()
            charts.append(
                chart.axis(
                    "x", type="log" if wide else "linear", exponentformat="e" if wide else "none"
                )
            )
        page.charts("Means, and one standard deviation each way.", *charts, stacked=True)
    return page.render()
