"""A fitted and tested forecaster as files, a summary and a report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.forecasting import metrics
from evofuzzy.forecasting.backtest import Tested
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.every_lead.strategy import EveryLead
from evofuzzy.forecasting.fitting import Fitted
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.screened import Screened
from evofuzzy.forecasting.settings import duration
from evofuzzy.models.files import MODEL
from evofuzzy.series.options import ReadOptions
from evofuzzy.tables import cell, to_csv, to_json, to_text
from experiments.reports.outcome import Outcome
from experiments.reports.rules import rules_text

_FIGURES = {"mape": "MAPE (%)", "rmse": "RMSE", "mae": "MAE", "mase": "MASE"}
_RULES_SHOWN = 3
_LEADS_SHOWN = 8


def model_file(model: LoadModel, options: ReadOptions) -> str:
    """With the options by which its data was read."""
    reading = {
        key: value for key, value in options.to_mapping().items() if value and key != "files"
    }
    return replace(model, reading=reading).to_json()


@dataclass(frozen=True)
class ForecastResult:
    """`fits` has several entries after a backtest. Without `tested`, held-out rows are scored."""

    target: str
    data: Dataset
    training_rows: int
    fits: list[Fitted]
    tested: Tested | None
    reading: ReadOptions

    @property
    def model(self) -> LoadModel:
        """The newest model."""
        return self.fits[-1].model

    @property
    def scored(self) -> pd.DataFrame:
        return self.fits[0].held_out if self.tested is None else self.tested.forecasts

    @cached_property
    def screened(self) -> Screened:
        return self.model.screened(self.data)

    @property
    def has_scores(self) -> bool:
        return not (self.scored.empty or metrics.trusted(self.scored).empty)

    @property
    def reach(self) -> str:
        """Such as "24h ahead"."""
        settings = self.model.design.settings
        if settings.issue_at is None:
            return f"{settings.horizon} ahead"
        days = duration(settings.horizon, "horizon").days
        return f"issued at {settings.issue_at} {'the day' if days == 1 else f'{days} days'} before"

    @property
    def period(self) -> str:
        if self.tested is None:
            return "held-out blocks of the training period"
        return f"{self.scored.index[0]:%Y-%m-%d} to {self.scored.index[-1]:%Y-%m-%d}"

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The content of `metrics.json`."""
        figures = {"model": self.model.method, "rules": len(self.model.rules)}
        if not self.has_scores:
            return figures
        scores = metrics.score(
            self.scored, self.screened.known_at(), self.training_rows, self.model.design
        )
        figures |= {"period": "held_out" if self.tested is None else "test", **scores}
        by_lead = self.fits[0].held_out_by_lead if self.tested is None else self.tested.by_lead
        figures["by_lead"] = metrics.by_lead(by_lead, self.data.step)
        if check := self.fits[0].weather_check:
            figures["weather"] = {
                "used": check.used,
                "held_out_mae_with": check.with_weather,
                "held_out_mae_without": check.without_weather,
            }
        if "origin" in self.scored:
            windows = metrics.trusted(self.scored).groupby("origin")
            figures["origins"] = [
                {
                    "origin": origin.isoformat(),
                    **metrics.errors(w["actual"].values, w["forecast"].values),
                }
                for origin, w in windows
            ]
        return figures

    @property
    def comparison(self) -> list[dict[str, Any]]:
        """A table of the model beside the baselines."""
        rows = []
        rivals = {f"{self.model.method} model": self.figures, **self.figures["baselines"]}
        for name, figures in rivals.items():
            row = {"forecast": name.replace("_", " ")}
            row |= {label: figures[key] for key, label in _FIGURES.items()}
            if "diebold_mariano" in figures:
                row["Diebold-Mariano p"] = float(f"{figures['diebold_mariano']['p_value']:.2g}")
            rows.append(row)
        return rows

    @property
    def by_origin(self) -> list[dict[str, Any]]:
        """A table of a backtest's errors after each refit."""
        return [
            {"origin": one["origin"][:16].replace("T", " ")}
            | {label: one[key] for key, label in _FIGURES.items() if key in one}
            for one in self.figures["origins"]
        ]

    @property
    def by_lead(self) -> list[dict[str, Any]]:
        """A table of the errors at a few leads, from the first to the last."""
        leads = self.figures["by_lead"]
        # A lead that occurs only on the day that the clock changes has too few errors to show.
        most = max((one["scored"] for one in leads), default=0)
        leads = [one for one in leads if 4 * one["scored"] >= most]
        places = np.unique(np.linspace(0, len(leads) - 1, min(len(leads), _LEADS_SHOWN)).round())
        return [
            {"lead (h)": leads[place]["hours"]}
            | {label: leads[place][key] for key, label in _FIGURES.items() if key in leads[place]}
            for place in places.astype(int)
        ]

    @property
    def near_zero(self) -> bool:
        """Whether more than a stray few of the actuals are near zero, or beyond it."""
        actual = metrics.trusted(self.scored)["actual"]
        small = actual * np.sign(actual.mean()) < 0.05 * actual.abs().mean()
        return bool(small.sum() > 2 or (small & (actual != 0)).any())

    @property
    def remarks(self) -> list[str]:
        design, remarks = self.model.design, []
        for level, interval in self.figures.get("intervals", {}).items():
            covered = 100 * interval["coverage"]
            remarks.append(f"The {level} % interval held {covered:.1f} % of the actual values.")
        if design.clock:
            remarks.append(f"Times of day follow the clock of {design.clock}.")
        elif design.zone == "UTC":
            remarks.append("Times of day and weekdays are in UTC; --clock gives the local ones.")
        if suspects := self.figures.get("suspect", {}).get("actuals"):
            mae = cell(self.figures["suspect"]["with"]["mae"])
            remarks.append(
                f"The scores leave out {suspects:,} suspect actual(s). With those, the MAE is {mae} "
                f"and the MAPE {cell(self.figures['suspect']['with']['mape'])} %."
            )
        if self.tested is not None and not self.has_scores:
            remarks.append("Every actual of the test is suspect, so there are no scores.")
        if self.has_scores and self.near_zero:
            remarks.append("The load comes near zero, so MAPE means little. Go by MAE.")
        if self.fits[0].sums_low and self.figures.get("sum_ratio", 1.0) < 1:
            remarks.append(
                f"The forecasts add up to {100 * self.figures['sum_ratio']:.0f} % of the load. "
                "They are medians; to add them up, use --point mean."
            )
        if check := self.fits[0].weather_check:
            change = f"{100 * abs(check.gain):.1f} % {'smaller' if check.gain >= 0 else 'larger'}"
            fate = "" if check.used else ", so it was left out"
            remarks.append(f"With the weather, the error on held-out weeks was {change}{fate}.")
        strategy = self.model.strategy
        if isinstance(strategy, EveryLead) and (climate := strategy.linear.effects.climate):
            years = round(len(climate.effects) / 365)
            remarks.append(
                f"The weather ahead is drawn from the same season in {years} past years."
            )
        ahead = [name for name in design.knots if name in self.model.strategy.weather]
        if ahead and not design.settings.observed:
            remarks.append(
                f"The scores take {' and '.join(ahead)} as known ahead. If that was observed and not "
                "forecast, it flatters any model."
            )
        return remarks

    def summary(self) -> str:
        parts = []
        if self.has_scores:
            title = f"{self.target}, {self.reach}, {self.period}"
            parts += [title, to_text(self.comparison)]
            if len(self.by_lead) > 1:
                parts.append(to_text(self.by_lead))
        parts.append("\n".join(self.remarks))
        if rules := self.model.rules:
            parts.append(f"Of {len(rules)} rules, which `evofuzzy rules` lists, the broadest are:")
            parts[-1] += "\n" + rules_text(rules, _RULES_SHOWN)
        return "\n\n".join(part for part in parts if part)

    def outcome(self, report: Callable[["ForecastResult"], str]) -> Outcome:
        files = {MODEL: model_file(self.model, self.reading), "metrics.json": to_json(self.figures)}
        if self.tested is not None:
            files["test.csv"] = to_csv(self.scored.rename_axis("time").reset_index())
        keys = *_FIGURES, "pinball", "coverage", "rules"
        row = {key: self.figures[key] for key in keys if key in self.figures}
        row["inputs"] = len(self.model.names)
        for name, baseline in self.figures.get("baselines", {}).items():
            row |= {
                f"{key}_{name.removeprefix('same_time_')}": baseline[key]
                for key in ("mape", "rmse")
            }
        return Outcome([row], self.summary(), files, partial(report, self))
