"""The report of a hosting study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.reports.charts import Chart
from experiments.reports.page import Page

_MOST_PLACES = 8


def render(
    case: str, about: str, rows: Sequence[Mapping[str, Any]], placements: pd.DataFrame
) -> str:
    page = Page(f"Hosting capacity of {Path(case).name}", about)
    page.table([{key.replace("_mw", " (MW)"): value for key, value in row.items()} for row in rows])
    page.text(
        "A tenth of the placements take less than the low figure, and a tenth more than the high."
    )
    chart, binding = Chart("added MW", "% of placements that take it", height=320), []
    for name, own in placements.groupby("controller", sort=False):
        sizes = np.append(0.0, np.sort(own["capacity_mw"]))
        chart.line(pd.Series(np.linspace(100, 0, len(sizes)), sizes), name, shape="hv")
        places = own.groupby(["limit", "where"])["capacity_mw"].agg(["size", "median"])
        places = places.sort_values("size", ascending=False, kind="stable")[:_MOST_PLACES]
        binding += [
            {
                "controller": name,
                "limit": limit,
                "where": where,
                "placements": int(n),
                "median (MW)": size,
            }
            for (limit, where), n, size in places.itertuples()
        ]
    page.charts("The further to the right, the more a controller lets the network take.", chart)
    page.heading("What binds, and where")
    page.table(binding)
    return page.render()
