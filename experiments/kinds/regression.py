"""Fit a model to a table of lagged values, and test it on the rows that follow."""

from collections.abc import Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evofuzzy.arrays import Floats
from evofuzzy.errors import InputError
from evofuzzy.forecasting.metrics import errors
from evofuzzy.models.files import MODEL, regression_text
from evofuzzy.models.method import Learnt, Table
from evofuzzy.models.registry import MODELS
from evofuzzy.search.protocol import Plan
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.series.options import ReadOptions
from evofuzzy.tables import to_csv, to_json, to_text
from experiments.kinds.kind import Choices, Kind, Trial
from experiments.kinds.lagged import Examples, TableSettings, examples_of
from experiments.reports.outcome import Outcome

_MOST_FITS = 2000
_ROWS_DRAWN = 500


def prepare(trial: Trial) -> Plan[Outcome]:
    examples, model, selector = (
        examples_of(trial["data"], trial["table"]),
        trial["model"],
        trial["selector"],
    )
    X, y, first = examples.X, examples.y, examples.first
    every = trial["table"].refit or len(y)
    starts = range(first, len(y), every)
    if len(starts) > _MOST_FITS:
        raise InputError(f"table.refit gives {len(starts):,} fits, over {_MOST_FITS:,}. Raise it.")
    if MODELS[model.name].inputs == "latest" and not (
        examples.newest_first and selector.name == "none"
    ):
        raise InputError(
            f"{model.name} takes its first two inputs for the newest values. Give lags in rising "
            "order, with no exog and no selector."
        )
    # A refit knows no target that is later than the origin of its first forecast.
    ends = [max(start - examples.ahead + 1, first) for start in starts]
    windows = [slice(start, start + every) for start in starts]

    def plan() -> Plan[Outcome]:
        chosen = yield from SELECTORS[selector.name].select(X[:first], y[:first], selector.settings)
        inputs = np.ascontiguousarray(X[:, chosen])
        names = [examples.names[column] for column in chosen]
        fits = yield {
            f"fit-{number}": MODELS[model.name].learn(
                Table(inputs[:end], y[:end], names), model.settings, trial.seed
            )
            for number, end in enumerate(ends, 1)
        }
        learnt: list[Learnt] = list(fits.values())
        parts = [learnt[0].predictor.predict(inputs[:first])]
        parts += [one.predictor.predict(inputs[rows]) for rows, one in zip(windows, learnt)]
        linear = np.concatenate([_linear(X[:n], y[:n], X[rows]) for n, rows in zip(ends, windows)])
        return _Result(
            model.name, names, learnt[-1], examples, np.concatenate(parts), linear
        ).outcome()

    return plan()


def _linear(X: Floats, y: Floats, later: Floats) -> Floats:
    middle = X.mean(axis=0)
    return np.asarray((later - middle) @ np.linalg.lstsq(X - middle, y - y.mean())[0] + y.mean())


@dataclass(frozen=True)
class _Result:
    """`learnt` is the newest fit. `forecasts` covers the training rows too; `linear` does not."""

    method: str
    names: list[str]
    learnt: Learnt
    examples: Examples
    forecasts: Floats
    linear: Floats

    @cached_property
    def tested(self) -> pd.DataFrame:
        """The baselines are least squares on every input, and the newest known value."""
        X, y, first = self.examples.X, self.examples.y, self.examples.first
        columns = {
            "actual": y[first:],
            "forecast": self.forecasts[first:],
            "linear": self.linear,
            "persistence": X[first:, self.examples.latest],
        }
        frame = pd.DataFrame(columns, self.examples.index[first:])
        return frame.rename_axis(frame.index.name or "row")

    def _errors(self, column: str) -> dict[str, float]:
        return errors(self.tested["actual"].to_numpy(), self.tested[column].to_numpy())

    @property
    def comparison(self) -> list[dict[str, Any]]:
        rows = []
        for column in self.tested.columns[1:]:
            mape, rmse, mae = self._errors(column).values()
            name = f"{self.method} model" if column == "forecast" else column
            rows.append({"forecast": name, "RMSE": rmse, "MAPE (%)": mape, "MAE": mae})
        return rows

    def outcome(self) -> Outcome:
        predictor, first = self.learnt.predictor, self.examples.first
        own = self._errors("forecast")
        rivals = {name: self._errors(name) for name in self.tested.columns[2:]}
        sizes = {
            "rules": len(predictor) if isinstance(predictor, Sized) else 0,
            "training_rmse": errors(self.examples.y[:first], self.forecasts[:first])["rmse"],
        }
        counts = {"training_rows": first, "scored": len(self.tested)}
        files = {
            MODEL: regression_text(self.method, self.names, predictor),
            "test.csv": to_csv(self.tested.reset_index()),
            "metrics.json": to_json(
                {"model": self.method, **own, **sizes, **counts, "baselines": rivals}
            ),
        }
        row = {key: own[key] for key in ("rmse", "mape")}
        for name, rival in rivals.items():
            row |= {f"{key}_{name}": rival[key] for key in ("rmse", "mape")}
        return Outcome([row | sizes], to_text(self.comparison), files, self._report)

    def _report(self) -> str:
        from experiments.reports.charts import COLOURS, INK, Chart, convergence
        from experiments.reports.page import Page

        counts = f"{self.examples.first:,} training rows and {len(self.tested):,} test rows"
        page = Page(f"The {self.method} model on lagged values", counts)
        page.table(self.comparison)
        page.text(f"Inputs: {', '.join(self.names)}.")
        shown = self.tested[:_ROWS_DRAWN]
        values, misses = (
            Chart().line(shown["actual"], "actual", INK),
            Chart(str(shown.index.name), "error", 180),
        )
        for (column, label), colour in zip(
            [("forecast", self.method), ("linear", "linear")], COLOURS
        ):
            values.line(shown[column], label, colour)
            misses.line(shown[column] - shown["actual"], "", colour)
        page.charts(
            f"The first {len(shown)} test rows, and their errors.", values, misses, stacked=True
        )
        if len(self.learnt.history) > 1:
            page.charts(
                "The search's best score. Lower is better.", convergence(self.learnt.history)
            )
        return page.render()


KIND = Kind(
    {
        "data": ReadOptions,
        "table": TableSettings,
        "model": Choices(lambda name: MODELS[name].settings, "thesis"),
        "selector": Choices(lambda name: SELECTORS[name].settings, "none"),
    },
    prepare,
)
