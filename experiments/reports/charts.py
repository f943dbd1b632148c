"""Charts as the plain values that Plotly's script draws, with zoom and values on hover."""

import html
from typing import Any, Self

import numpy as np
import pandas as pd

from evofuzzy.tables import plain_values

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#f0e442")
INK = "#222222"


def _text(text: Any) -> str:
    """Plotly reads some markup in labels."""
    return html.escape(str(text), quote=False)


def _values(values: Any) -> list[Any]:
    return [_text(each) if isinstance(each, str) else each for each in plain_values(values)]


class Chart:
    """`x` and `y` are the axes' titles, and `height` is in pixels."""

    def __init__(self, x: str = "", y: str = "", height: int = 260, title: str = "") -> None:
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {
            "height": height,
            "title": {"text": _text(title)},
            "xaxis": {"title": {"text": _text(x)}},
            "yaxis": {"title": {"text": _text(y)}},
        }

    def axis(self, which: str, labels: dict[float, str] | None = None, **options: Any) -> Self:
        """Plotly's options for the axis "x" or "y", and the places that are to have `labels`."""
        if labels is not None:
            options |= {"tickvals": list(labels), "ticktext": list(map(_text, labels.values()))}
        self.layout[f"{which}axis"].update(options)
        return self

    def _add(self, x: Any, y: Any, name: str, **options: Any) -> Self:
        named = {"name": _text(name), "showlegend": bool(name)}
        self.traces.append({"x": _values(x), "y": _values(y), **named, **options})
        return self

    def line(
        self,
        values: pd.Series,
        name: str = "",
        colour: str | None = None,
        mode: str = "lines",
        **line: Any,
    ) -> Self:
        return self._add(
            values.index, values, name, mode=mode, line={"color": colour, "width": 1.4, **line}
        )

    def band(self, x: Any, lower: Any, upper: Any, name: str = "", opacity: float = 0.18) -> Self:
        """A filled outline for each stretch without a gap."""
        lower, upper, places = np.asarray(lower, float), np.asarray(upper, float), _values(x)
        edges = np.flatnonzero(np.diff(np.isfinite(lower + upper), prepend=False, append=False))
        xs, ys = list[Any](), list[float]()
        for start, stop in edges.reshape(-1, 2):
            xs += [*places[start:stop], *places[start:stop][::-1], places[start]]
            ys += [*upper[start:stop], *lower[start:stop][::-1], np.nan]
        style = {"fill": "toself", "fillcolor": f"rgba(0,114,178,{opacity})", "line": {"width": 0}}
        self._add([], ys, name, mode="lines", hoveron="points", **style).traces[-1]["x"] = xs
        return self

    def bars(self, values: pd.Series, name: str = "") -> Self:
        return self._add(values.index, values, name, type="bar")

    def ranking(self, values: pd.Series, spreads: Any = None) -> Self:
        """A horizontal bar for each value, from the top down."""
        error = {} if spreads is None else {"error_x": {"array": _values(spreads), "color": INK}}
        self._add(
            values, range(len(values)), "", type="bar", orientation="h", hoverinfo="x", **error
        )
        self.layout["hovermode"] = "y"
        return self.axis("y", dict(enumerate(values.index)), autorange="reversed")

    def marks(self, x: Any, name: str) -> Self:
        """Along the foot of the chart, whatever its scale."""
        if len(x):
            self.layout["yaxis2"] = {
                "overlaying": "y",
                "range": [0, 1],
                "visible": False,
                "fixedrange": True,
            }
            style = {"symbol": "x", "color": COLOURS[1]}
            self._add(
                x,
                np.full(len(x), 0.03),
                name,
                mode="markers",
                marker=style,
                yaxis="y2",
                hoverinfo="x+name",
            )
        return self

    def points(self, x: Any, y: Any, name: str = "", **marker: Any) -> Self:
        self.layout["hovermode"] = "closest"
        return self._add(x, y, name, mode="markers", marker=marker)

    def heat(self, x: Any, y: Any, rows: Any, most: float = 1.0) -> Self:
        """Values from -`most` to `most`."""
        self.layout["hovermode"] = "closest"
        scale = [[0, COLOURS[0]], [0.5, "#ffffff"], [1, COLOURS[1]]]
        shades = {
            "z": [_values(row) for row in rows],
            "zmin": -most,
            "zmax": most,
            "colorscale": scale,
        }
        return self._add(x, y, "", type="heatmap", showscale=False, **shades)


def convergence(history: Any) -> Chart:
    """A search's best score by generation."""
    mode = "lines+markers" if len(history) < 40 else "lines"
    return Chart("generation", "best score").line(pd.Series(history), mode=mode, shape="hv")
