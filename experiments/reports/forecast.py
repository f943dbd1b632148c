"""A fitted and tested forecaster as files, a summary and a report."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from evofuzzy.forecasting import metrics
from evofuzzy.forecasting.fitting import Fitted
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.models.files import MODEL
from evofuzzy.series.options import ReadOptions
from experiments.jobs.job import Outcome
from experiments.reports.rules import rules_text
from experiments.tables import to_csv, to_json, to_text

_FIGURES = {"mape": "MAPE (%)", "rmse": "RMSE", "mae": "MAE", "mase": "MASE"}
_RULES_SHOWN = 3


@dataclass(frozen=True)
class ForecastResult:
    """`fits` has several entries after a backtest. Without `tested`, held-out rows are scored."""

    target: str
    load: pd.Series
    training_rows: int
    fits: list[Fitted]
    tested: pd.DataFrame | None
    reading: ReadOptions

    @property
    def model(self) -> LoadModel:
        """The newest model."""
        return self.fits[-1].model

    @property
    def scored(self) -> pd.DataFrame:
        return self.fits[0].held_out if self.tested is None else self.tested

    @property
    def period(self) -> str:
        if self.tested is None:
            return "held-out blocks of the training period"
        return f"{self.tested.index[0]:%Y-%m-%d} to {self.tested.index[-1]:%Y-%m-%d}"

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The content of `metrics.json`."""
        figures = {"model": self.model.method, "rules": len(self.model.rules)}
        if self.scored.empty:
            return figures
        scores = metrics.score(self.scored, self.load, self.training_rows, self.model.design)
        figures |= {"period": "held_out" if self.tested is None else "test", **scores}
        if "origin" in self.scored:
            windows = self.scored.dropna(subset=["actual"]).groupby("origin")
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
    def near_zero(self) -> bool:
        return bool(self.scored["actual"].min() < 0.05 * self.scored["actual"].abs().mean())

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
        if self.near_zero:
            remarks.append("The load comes near zero, so MAPE means little. Go by MAE.")
        if design.layout.knots:
            remarks.append(
                f"The observed {' and '.join(design.layout.knots)} stood in for a forecast of it, "
                "which flatters any model."
            )
        return remarks

    def summary(self) -> str:
        parts = []
        if not self.scored.empty:
            title = f"{self.target}, {self.model.design.settings.horizon} ahead, {self.period}"
            parts += [title, to_text(self.comparison)]
        parts.append("\n".join(self.remarks))
        if rules := self.model.rules:
            parts.append(f"Of {len(rules)} rules, which `evofuzzy rules` lists, the broadest are:")
            parts[-1] += "\n" + rules_text(rules, _RULES_SHOWN)
        return "\n\n".join(part for part in parts if part)

    def outcome(self) -> Outcome:
        reading = {k: v for k, v in self.reading.to_mapping().items() if v and k != "files"}
        model = replace(self.model, reading=reading)
        files = {MODEL: model.to_json(), "metrics.json": to_json(self.figures)}
        if self.tested is not None:
            files["test.csv"] = to_csv(self.tested.rename_axis("time").reset_index())
        keys = *_FIGURES, "pinball", "coverage", "rules"
        row = {key: self.figures[key] for key in keys if key in self.figures}
        row["inputs"] = len(self.model.names)
        for name, baseline in self.figures.get("baselines", {}).items():
            row |= {
                f"{key}_{name.removeprefix('same_time_')}": baseline[key]
                for key in ("mape", "rmse")
            }
        return Outcome([row], self.summary(), files, self._report)

    def _report(self) -> str:
        from experiments.reports.forecast_page import render

        return render(self)
