"""A study's relays: their rules, their bands, and the front."""

from itertools import cycle

import numpy as np
import pandas as pd

from evofuzzy.voltage.studies.comparison import Comparison
from experiments.reports.charts import COLOURS, Chart
from experiments.reports.page import Page

_MOST_RELAYS = 4


def add_relays(page: Page, found: Comparison) -> None:
    if found.front is not None:
        page.heading("Operations against violations")
        metrics, charts = found.metrics.drop(index="none", errors="ignore"), []
        for column, title in (
            ("violating_steps", "violating steps"),
            ("curtailed_mwh", "curtailed MWh"),
        ):
            if column == "violating_steps" or found.front[column].any():
                charts.append(chart := Chart("operations", title, height=340))
                front = found.front.set_index(_operations(found.front))[column]
                chart.line(front, "evolved-relay, shifted", "#999999", mode="lines+markers")
                for colour, (name, rows) in zip(
                    cycle(COLOURS), metrics.groupby(level=0, sort=False)
                ):
                    chart.points(_operations(rows), rows[column], name, size=11, color=colour)
        page.charts(
            "On the scored steps. front.csv has the shifts of the evolved relay's edges.", *charts
        )
    if found.rules:
        page.heading("The relays")
        page.text("P and Q are what a transformer brings to its busbar, so an export is negative.")
        for name, (first, *rest) in found.rules.items():
            page.text(f"{name}: {first}")
            if rest:
                page.folded(f"The rules and any further relays of {name}", rest)
        _bands(page, found)


def _operations(table: pd.DataFrame) -> pd.Series:
    return table["tap_operations"] + table["capacitor_operations"]


def _bands(page: Page, found: Comparison) -> None:
    charts, tables = [], found.relays
    assert tables is not None
    for relay, table in list(tables.groupby("relay", sort=False))[:_MOST_RELAYS]:
        chart = Chart(f"P of {relay} (MW)", "p.u.", height=300)
        for colour, (name, own) in zip(COLOURS, table.groupby(level=0, sort=False)):
            own = own[own["hour"].fillna(12) == 12]
            middle = own.assign(off=np.abs(own["q_mvar"] - own["q_mvar"].mean()).round(9))
            edges = (
                own[middle["off"] == middle["off"].min()].groupby("p_mw").mean(numeric_only=True)
            )
            if name in found.rules:
                chart.line(edges["lowest_voltage"], name, colour).line(
                    edges["highest_voltage"], "", colour
                )
        charts.append(chart)
    page.charts("The band that each relay holds at noon, in the middle of its range of Q.", *charts)
