"""The report of a forecaster."""

import calendar
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import spread_rows
from evofuzzy.forecasting import metrics
from evofuzzy.forecasting.inputs.examples import Input
from evofuzzy.fuzzy.sets import GaussianSet
from evofuzzy.fuzzy.tsk import TSKSystem
from evofuzzy.series.clock import local_times
from experiments.reports.forecast import ForecastResult
from experiments.reports.page import COLOURS, INK, Page, draw_convergence
from experiments.reports.rules import rules_rows, sizes_rows
from experiments.reports.tables import cell

_CLOSE_UP_DAYS = 14
_CLOSE_UP_ROWS = 90
_MOST_PANELS = 8
_MOST_BARS = 14
_MOST_MARKS = 500


def render(result: ForecastResult) -> str:
    model = result.model
    subtitle = f"{model.method} model, {result.reach}, {result.period}"
    page = Page(
        f"{'Backtest' if len(result.fits) > 1 else 'Forecast'} of {result.target}", subtitle
    )
    if result.has_scores:
        _accuracy(page, result)
    _suspects(page, result)
    if model.rules:
        page.heading("Rules")
        page.text(
            "A forecast blends the rules that fire. A range is the middle half of the rule's data. "
            "An effect is the change in the forecast for a rise in an input. The origin is "
            "the time from which the forecast is made."
        )
        page.table(rules_rows(model.rules))
    first = result.fits[0]
    if isinstance(model.predictor, TSKSystem):
        _sets(page, model.predictor, first.inputs)
        _inputs(page, first.inputs, result.fits[-1].strengths)
    else:
        page.heading("Inputs")
        page.folded(f"The list ({len(model.names)})", model.names)
    if len(first.history):
        page.heading("The search")
        with page.figure(
            "The best score so far, and at each rule count; lower is better.", 2.6
        ) as figure:
            left, right = figure.subplots(1, 2)
            draw_convergence(left, first.history)
            sizes = sizes_rows(first.model) if first.model.sizes else []
            right.plot([s["rules"] for s in sizes], [s["score"] for s in sizes], "o-")
            right.set(xlabel="rules", visible=bool(sizes))
            right.xaxis.get_major_locator().set_params(integer=True)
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
    close_up = whole[:rows] if result.tested is not None else whole[-rows // 2 :]
    daily = design.step == pd.Timedelta(days=1)
    period, means = ("W", "weekly") if daily else ("D", "daily")
    caption = f"Forecast against actual: a close-up, then {means} means of all."
    with page.figure(caption, 5.0) as figure:
        top, bottom = figure.subplots(2, height_ratios=[3, 2])
        _draw_forecast(top, close_up, f"{(*design.settings.levels, 0)[0]:g} % interval")
        _draw_forecast(bottom, whole.resample(period).mean()[["actual", "forecast"]], "")
        marked = times[result.screened.causes() > 0].tz_localize(None)
        for axes, frame in (top, close_up), (bottom, whole):
            _mark(axes, marked[(frame.index[0] <= marked) & (marked <= frame.index[-1])])
        top.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1))

    page.heading("Against the baselines")
    page.table(result.comparison)
    page.text(
        " ".join(["A small p says that the gap to the model is no accident.", *result.remarks])
    )
    rivals = (
        metrics.baselines(result.screened.known_at(), design)
        .assign(model=scored["forecast"])
        .loc[scored.index]
    )
    errors = rivals.iloc[:, ::-1].sub(scored["actual"], axis=0).abs()
    errors.columns = [name.replace("_", " ") for name in errors]
    local = local_times(scored.index, design.clock)
    caption = f"Mean absolute error {'' if daily else 'by hour of the day and '}by weekday."
    with page.figure(caption, 2.8) as figure:
        *left, right = figure.subplots(1, 2 - daily, sharey=True, squeeze=False)[0]
        for axes in left:
            axes.plot(errors.groupby(local.hour).mean(), marker=".")
            axes.set(xlabel="hour", ylabel="mean absolute error", xticks=range(0, 24, 3))
        by_day = errors.groupby(local.day_of_week).mean()
        for position, name in enumerate(by_day):
            right.bar(by_day.index + 0.27 * (position - 1), by_day[name], 0.27, label=name)
        right.set_xticks(range(7), list(calendar.day_abbr))
        figure.legend(ncols=3, loc="outside upper left")
    if len(figures["by_lead"]) > 1:
        _leads(page, result)
    if "origins" in figures:
        page.heading("By origin")
        page.table(result.by_origin)


def _mark(axes: Any, times: pd.DatetimeIndex) -> None:
    """Along the foot of the axes, since a suspect's own value may be far off the scale."""
    if len(times := times[spread_rows(len(times), _MOST_MARKS)]):
        style = {"color": COLOURS[1], "label": "suspect reading", "linestyle": "", "marker": "x"}
        axes.plot(times, np.full(len(times), 0.03), transform=axes.get_xaxis_transform(), **style)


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
    with page.figure("Mean absolute error by the time since the newest load used.", 2.4) as figure:
        axes = figure.subplots()
        axes.plot(leads["hours"], leads["mae"], marker=".")
        axes.set(xlabel="lead (hours)", ylabel="mean absolute error", xlim=0, ylim=0)
    page.table(result.by_lead)


def _draw_forecast(axes: Any, frame: pd.DataFrame, interval: str) -> None:
    axes.plot(frame["actual"], color=INK, linewidth=1.0, label="actual")
    axes.plot(frame["forecast"], color=COLOURS[0], label="forecast")
    if "lower" in frame:
        bounds = frame.index, frame["lower"], frame["upper"]
        axes.fill_between(*bounds, color=COLOURS[0], alpha=0.18, linewidth=0, label=interval)
    axes.set(ylabel="load", xmargin=0.005)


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
        "between the lower and upper membership. It has no part in the prediction interval."
    )
    with page.figure(caption, 0.9 + 0.3 * len(system)) as figure:
        row = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        for axes, (name, columns) in zip(row, shown):
            places, coordinates, unit = _span([inputs[column] for column in columns])
            for rule in np.flatnonzero(np.isfinite(system.upper_widths[:, columns[0]])):
                parts = system.centres, system.upper_widths, system.lower_widths
                sets = [GaussianSet(*(part[rule, column] for part in parts)) for column in columns]
                lower, upper = np.prod([s.membership(x) for s, x in zip(sets, coordinates)], axis=0)
                ends = (0.9 * grade - rule for grade in (lower, upper))
                axes.fill_between(places, *ends, color=COLOURS[0], alpha=0.6, linewidth=0.8)
            axes.set(xlabel=textwrap.fill(name + unit, 130 // len(shown)), xlim=places[[0, -1]])
            if inputs[columns[0]].kind == "flag":
                axes.set_xticks(places[[0, -1]], ["no", "yes"])
        row[0].set_yticks(-np.arange(len(system)), range(1, len(system) + 1), va="bottom")
        row[0].set(ylabel="rule", ylim=(0.9 - len(system), 1))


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
    with page.figure(
        "The inputs with most weight in the rules' conclusions.", 0.7 + 0.22 * len(order)
    ) as figure:
        axes = figure.subplots()
        axes.barh(
            -np.arange(len(order)), strengths[order], tick_label=[inputs[i].name for i in order]
        )
        axes.set_xlabel("share of the weight (%)")
    if others := [each.name for column, each in enumerate(inputs) if column not in order]:
        page.folded(f"The other {len(others)} inputs", others)
