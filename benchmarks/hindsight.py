"""What models score when they may see the test rows, beside the published figures that we miss."""

import itertools
from collections.abc import Iterator

import numpy as np
from sklearn.svm import SVR

from benchmarks.peers import DATA
from benchmarks.timing import Row
from evofuzzy.arrays import Floats, Integers
from evofuzzy.forecasting.metrics import errors
from evofuzzy.models.scaling import Scale
from experiments.commands.reproduce import STUDIES
from experiments.definition.toml_files import read_toml
from experiments.kinds.lagged import Examples, examples_of
from experiments.runs.starting import resolve


def _cases(study: str) -> Iterator[tuple[str, str, Examples]]:
    """Each case's name, published figure and examples."""
    document = read_toml(STUDIES / f"{study}.toml")
    document["sweep"] = {"case": document["sweep"]["case"]}
    for labels, trial in resolve(document, DATA).trials().values():
        name = ", ".join([study, *(str(v) for k, v in labels.items() if k != "published")])
        yield name, str(labels["published"]), examples_of(trial["data"], trial["table"])


def _best_svr(examples: Examples) -> float:
    output, first = Scale.of(examples.y), examples.first
    X, y = Scale.of(examples.X).apply(examples.X), output.apply(examples.y)
    rivals = (
        SVR(C=cost, gamma=gamma, epsilon=0.05).fit(X[:first], y[:first])
        for cost, gamma in itertools.product((1, 10, 100), (0.03, 0.1, 0.3, 1, 3))
    )
    forecasts = (output.undo(svr.predict(X[first:])) for svr in rivals)
    return min(errors(examples.y[first:], forecast)["rmse"] for forecast in forecasts)


def _by_group(changes: Floats, groups: Integers) -> float:
    """The error of forecasting each change by the mean of its group."""
    means = np.bincount(groups, changes) / np.bincount(groups).clip(1)
    return errors(changes, means[groups])["rmse"]


def _bins(values: Floats, count: int) -> Integers:
    return np.digitize(values, np.linspace(values.min(), values.max(), count + 1)[1:-1])


def measure() -> list[Row]:
    found = [
        (name, published, "SVR, tuned on the test rows", f"{_best_svr(examples):.0f}")
        for name, published, examples in _cases("victoria-2010")
    ]
    tables, told, figures = [], [], []
    for name, published, examples in _cases("iso-ne"):
        if "weekly" not in name:
            X, y = examples.X[examples.first :], examples.y[examples.first :]
            tables.append(_by_group(y - X[:, 0], _bins(X[:, 0] - X[:, 1], 50)))
            told.append(_by_group(y - X[:, 0], _bins(y - X[:, 0], 5)))
            figures.append(float(published))
    for model, scores in (
        ("a 50-bin table on the last change, fitted to the test rows", tables),
        ("told which of five intervals the change will be in", told),
    ):
        beaten = f"at or below {np.less_equal(scores, figures).sum()} of {len(figures)} published"
        spans = [f"{min(values):.0f} to {max(values):.0f}" for values in (figures, scores)]
        found.append(("iso-ne", spans[0], model, f"{spans[1]}; {beaten}"))
    for name, published, examples in _cases("plant"):
        design = np.column_stack([examples.X, np.ones(len(examples.y))])[examples.first :]
        y = examples.y[examples.first :]
        error = errors(y, design @ np.linalg.lstsq(design, y)[0])["rmse"]
        found.append((name, published, "a line, fitted to the test rows", f"{error:.4f}"))
    return [dict(zip(("study", "published", "with hindsight", "RMSE"), row)) for row in found]
