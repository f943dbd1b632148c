"""The report of a forecaster."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import spread_rows
from evofuzzy.forecasting import metrics
from evofuzzy.forecasting.every_lead.strategy import EveryLead
from evofuzzy.forecasting.explanation.themes import themes
from evofuzzy.forecasting.inputs.examples import Input
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.fuzzy.sets import GaussianSet
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.series.clock import local_times
from evofuzzy.tables import cell, plain_values
from experiments.reports.charts import COLOURS, INK, Chart, convergence
from experiments.reports.forecast import ForecastResult
from experiments.reports.page import Page
from experiments.reports.rules import rules_rows, sizes_rows

_CLOSE_UP_DAYS = 14
_CLOSE_UP_ROWS = 90
_MOST_PANELS = 8
_MOST_BARS = 14
_MOST_MARKS = 500
_MOST_ROWS = 20_000


def render(result: ForecastResult) -> str:
    model = result.model
    subtitle = f"{model.method} model, {result.reach}, {result.period}"
    page = Page(
        f"{'Backtest' if len(result.fits) > 1 else 'Forecast'} of {result.target}", subtitle
    )
    if result.has_scores:
        _accuracy(page, result)
    _suspects(page, result)
    _causes(page, result)
    if model.rules:
        page.heading("Rules")
        page.text(
            "A forecast blends the rules that fire. A range is the middle half of the rule's data. "
            "The origin is the time from which the forecast is made, and an excess is the load beyond "
            "what the usual one, the calendar and the weather explain."
        )
        page.table(rules_rows(model.rules))
    first = result.fits[0]
    if isinstance(model.predictor, TSKSystem):
        _sets(page, _interval_sets(model, model.predictor), first.inputs)
        _inputs(page, first.inputs, result.fits[-1].strengths)
    else:
        page.heading("Inputs")
        page.folded(f"The list ({len(model.names)})", model.names)
    if len(first.history):
        page.heading("The search")
        charts = [convergence(first.history)]
        if first.model.sizes:
            sizes = pd.Series({size["rules"]: size["score"] for size in sizes_rows(first.model)})
            charts.append(Chart("rules").line(sizes, mode="lines+markers"))
        page.charts("The best score so far, and at each rule count; lower is better.", *charts)
    return page.render()


def _accuracy(page: Page, result: ForecastResult) -> None:
    figures, design = result.figures, result.model.design
    headline = {"MAPE": f"{figures['mape']:.2f} %", "mean absolute error": cell(figures["mae"])}
    if result.near_zero:
        del headline["MAPE"]
    if yesterday := figures["baselines"].get("same_time_yesterday"):
        headline["of the error of yesterday's load"] = (
            f"{100 * figures['mae'] / (yesterday['mae'] or np.nan):.0f} %"
        )
    if "coverage" in figures:
        headline[f"inside the {design.settings.levels[0]:g} % interval"] = (
            f"{100 * figures['coverage']:.0f} %"
        )
    page.headline(headline | ({"rules": str(figures["rules"])} if figures["rules"] else {}))

    scored = result.scored.drop(columns=["origin", "issued", "lead", "suspect"], errors="ignore")
    scored["actual"] = metrics.trusted(result.scored)["actual"]
    times = result.data.times
    whole = scored.reindex(
        times[(scored.index[0] <= times) & (times <= scored.index[-1])]
    ).tz_localize(None)
    rows = max(_CLOSE_UP_ROWS, _CLOSE_UP_DAYS * (pd.Timedelta(days=1) // design.step))
    daily = design.step == pd.Timedelta(days=1)
    period, means = ("W", "weekly") if daily else ("D", "daily")
    drawn = whole[:_MOST_ROWS] if result.tested is not None else whole[-_MOST_ROWS:]
    close_up = drawn[:rows] if result.tested is not None else drawn[-rows // 2 :]
    top = _forecast(drawn, f"{(*design.settings.levels, 0)[0]:g} % interval", 320)
    top.axis("x", range=plain_values(close_up.index[[0, -1]]))
    bottom = _forecast(whole.resample(period).mean()[["actual", "forecast"]], "", 220)
    marked = times[result.screened.causes() > 0].tz_localize(None)
    marked = marked[(whole.index[0] <= marked) & (marked <= whole.index[-1])]
    for chart in top, bottom:
        chart.marks(marked[spread_rows(len(marked), _MOST_MARKS)], "suspect reading")
    page.charts(
        f"Forecast against actual: a close-up, then {means} means of all.",
        top,
        bottom,
        stacked=True,
    )

    page.heading("Against the baselines")
    page.table(result.comparison)
    page.text(
        " ".join(["A small p says that the gap to the model is no accident.", *result.remarks])
    )
    rivals = (
        metrics.baselines(result.screened.known_at(), design.schedule)
        .assign(model=scored["forecast"])
        .loc[scored.index]
    )
    errors = rivals.iloc[:, ::-1].sub(scored["actual"], axis=0).abs()
    errors.columns = [name.replace("_", " ") for name in errors]
    local = local_times(scored.index, design.clock)
    caption = f"Mean absolute error {'' if daily else 'by hour of the day and '}by weekday."
    hours, days = Chart("hour", "mean absolute error").axis("x", dtick=3), Chart()
    for name, own in errors.items():
        hours.line(own.groupby(local.hour).mean(), name, mode="lines+markers")
        days.bars(
            own.groupby(local.day_of_week).mean().rename(calendar.day_abbr.__getitem__),
            name * daily,
        )
    page.charts(caption, *[hours] * (not daily), days)
    if len(figures["by_lead"]) > 1:
        _leads(page, result)
    if "origins" in figures:
        page.heading("By origin")
        page.table(result.by_origin)


def _causes(page: Page, result: ForecastResult) -> None:
    model, data = result.model, result.model.design.aligned(result.data)
    if not isinstance(model.strategy, EveryLead):
        return
    page.heading("What moves the forecast")
    first = max(
        data.newest + 1 - _CLOSE_UP_DAYS * data.per_day, model.design.lag + model.strategy.needed
    )
    pairs = model.design.schedule.tested(data, np.arange(first, data.newest + 1))
    parts = themes(model, *model.around(result.screened.known_at(), pairs)).tz_localize(None)
    whole, added = Chart(y="load", height=220), Chart(y="added to the usual load")
    whole.line(parts["usual"], "usual load", INK, width=1).line(
        parts["forecast"], "forecast", COLOURS[0]
    )
    for name in "weather", "calendar", "recent", "other":
        added.line(parts[name], name)
    caption = (
        "The last days: each forecast is the usual load on like days plus the four parts below."
    )
    page.charts(caption, whole, added, stacked=True)
    if curves := result.fits[-1].responses:
        charts = (
            Chart(name, "forecast").line(curve, mode="lines+markers")
            for name, curve in curves.items()
        )
        page.charts(
            "The load against the weather ahead, as the model sees it, on an average day.", *charts
        )


def _interval_sets(model: LoadModel, system: TSKSystem) -> TSKSystem:
    """With the sets that shape the prediction interval, if the model has such."""
    if not isinstance(strategy := model.strategy, EveryLead):
        return system
    return strategy.shape.on_inputs(
        system, strategy.linear.regression.means, strategy.linear.regression.deviations
    )


def _suspects(page: Page, result: ForecastResult) -> None:
    screened = result.screened
    if not (findings := screened.findings()):
        return
    page.heading("Suspect readings")
    page.text(f"{findings} They count as missing.")
    if "load" in screened.measured:
        suspects = screened.measured["load"]
        phrases = [
            suspects.describe([one], result.data.times)
            for one in suspects.stretches()[-_MOST_MARKS:]
        ]
        page.folded("Each stretch of suspect load", phrases)


def _leads(page: Page, result: ForecastResult) -> None:
    page.heading("By lead")
    leads = pd.DataFrame(result.figures["by_lead"])
    leads = leads[4 * leads["scored"] >= leads["scored"].max()]
    chart = Chart("lead (hours)", "mean absolute error", 230).axis("y", rangemode="tozero")
    chart.line(leads.set_index("hours")["mae"], mode="lines+markers")
    page.charts("Mean absolute error by the time since the newest load used.", chart)
    page.table(result.by_lead)


def _forecast(frame: pd.DataFrame, interval: str, height: int) -> Chart:
    chart = Chart(y="load", height=height)
    if "lower" in frame:
        chart.band(frame.index, frame["lower"], frame["upper"], interval)
    return chart.line(frame["actual"], "actual", INK, width=1).line(
        frame["forecast"], "forecast", COLOURS[0]
    )


def _sets(page: Page, system: TSKSystem, inputs: list[Input]) -> None:
    """A panel for each premise input. The two coordinates of a circle share one."""
    panels: dict[str, list[int]] = {}
    for column in np.flatnonzero(np.isfinite(system.upper_widths).any(axis=0)):
        panels.setdefault(inputs[column].premise or inputs[column].name, []).append(int(column))
    shown = list(panels.items())[:_MOST_PANELS]
    if not shown:
        return
    page.heading("The sets")
    caption = (
        "Each row is a rule, blank where it ignores the input. A band is the footprint of uncertainty "
        "between the lower and upper membership."
    )
    charts: list[Chart] = []
    for name, columns in shown:
        places, coordinates, unit = _span([inputs[column] for column in columns])
        chart = Chart(name + unit, "" if charts else "rule", 90 + 26 * len(system))
        for rule in np.flatnonzero(np.isfinite(system.upper_widths[:, columns[0]])):
            parts = system.centres, system.upper_widths, system.lower_widths
            sets = [GaussianSet(*(part[rule, column] for part in parts)) for column in columns]
            lower, upper = np.prod([s.membership(x) for s, x in zip(sets, coordinates)], axis=0)
            chart.band(places, 0.9 * lower - rule, 0.9 * upper - rule + 0.03, opacity=0.7)
        if inputs[columns[0]].kind == "flag":
            chart.axis("x", {places[0]: "no", places[-1]: "yes"})
        numbers = {-1.0 * rule: str(rule + 1) for rule in range(len(system))}
        charts.append(chart.axis("y", numbers, range=[0.9 - len(system), 1]))
    page.charts(caption, *charts)


def _span(inputs: list[Input]) -> tuple[Any, list[Any], str]:
    """Places along a panel, the inputs' values there, and the unit."""
    kind, values, share = inputs[0].kind, inputs[0].values, np.linspace(0, 1, 97)
    if len(inputs) == 2:
        circle = [np.cos(2 * np.pi * share), np.sin(2 * np.pi * share)]
        return (
            (24 * share, circle, " (hour)")
            if kind == "clock"
            else (1 + 12 * share, circle, " (month)")
        )
    places = values.min() + (np.ptp(values) or 1.0) * share
    if kind == "lead":
        return np.exp(places), [places], " (hours)"
    return (100 * places, [places], " (%)") if kind == "change" else (places, [places], "")


def _inputs(page: Page, inputs: list[Input], strengths: Any) -> None:
    strengths = 100 * strengths / (strengths.sum() or 1.0)
    order = np.argsort(-strengths, kind="stable")[:_MOST_BARS]
    page.heading("Inputs")
    chart = Chart("share of the weight (%)", height=80 + 22 * len(order))
    chart.ranking(pd.Series(strengths[order], [inputs[column].name for column in order]))
    page.charts("The inputs with most weight in the rules' conclusions.", chart)
    if others := [each.name for column, each in enumerate(inputs) if column not in order]:
        page.folded(f"The other {len(others)} inputs", others)
