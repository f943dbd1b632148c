"""What a search on a vector found, as files, a summary and a report."""

from functools import partial
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.search.minimum import Minimum
from evofuzzy.tables import to_csv, to_json
from experiments.reports.charts import Chart
from experiments.reports.outcome import Outcome
from experiments.reports.page import Page

_MOST_PANELS = 6


def outcome_of(found: Minimum, objective: str) -> Outcome:
    figures = {key: value for key, value in vars(found).items() if not key.startswith("_")}
    files = {"metrics.json": to_json(figures), "evaluations.csv": to_csv(found.table())}
    lines = [f"best score {_listed(found.score)}", f"at {_listed(found.x)}"]
    row: dict[str, Any] = {"score": found.score}
    if np.ndim(found.score):
        files["front.csv"] = to_csv(front := found.front())
        lines[0] = (
            f"front.csv has {len(front)} points. A balanced one scores {_listed(found.score)}"
        )
        row = {f"score{n}": score for n, score in enumerate(found.score)}
    if found.error is not None:
        lines[0] += f", with a standard error of {found.error:.2g}"
    if not found.feasible:
        lines.append(f"It exceeds the constraints by {found.violation:.3g}.")
    lines.append(f"Stopped by {found.stopped} after {found.evaluations:,} evaluations.")
    row |= {"failures": found.failures, "evaluations": found.evaluations}
    return Outcome([row], "\n".join(lines), files, partial(_report, found, objective))


def _listed(values: Any, digits: int = 10) -> str:
    return ", ".join(
        f"{v:.{digits}g}" if isinstance(v, float) else str(v) for v in np.ravel(values)
    )


def _report(found: Minimum, objective: str) -> str:
    page, table = Page(f"Minimum of {objective}", f"stopped by {found.stopped}"), found.table()
    headline = {"best score": _listed(found.score, 6), "evaluations": f"{found.evaluations:,}"}
    headline |= {} if found.feasible else {"beyond the constraints": f"{found.violation:.3g}"}
    page.headline(headline | {"failed points": str(found.failures)})
    names = [name for name in table if name.startswith("score")]
    feasible = table[table["violation"] == 0]
    if len(feasible):
        page.charts(
            "The best feasible score so far.",
            *(_convergence(feasible[n]) for n in names[:_MOST_PANELS]),
        )
    if len(names) > 1:
        page.heading("The front")
        front, chosen = found.front(), dict(zip(names, found.score))
        charts = [
            Chart(x, y, 360)
            .points(front[x], front[y], "front")
            .points([chosen[x]], [chosen[y]], "balanced")
            for x, y in islice(combinations(names, 2), _MOST_PANELS)
        ]
        page.charts("No point of the front is beaten by another in every objective.", *charts)
    page.table([{"variable": f"x{n}", "value": _listed([x])} for n, x in enumerate(found.x)])
    for cause in found.causes:
        page.text(f"Failed: {cause}")
    if found.failed:
        points = [f"{_listed(each['x'], 6)}: {each['cause']}" for each in found.failed]
        page.folded(f"The first {len(points):,} points that failed", points)
    return page.render()


def _convergence(scores: pd.Series) -> Chart:
    best = scores.set_axis(scores.index + 1).cummin()
    best = best[~best.duplicated() | (best.index == best.index[-1])]
    chart = Chart("evaluations", str(scores.name)).line(best, shape="hv")
    return chart.axis("y", type="log" if best.iloc[-1] > 0 else "linear", exponentformat="e")
