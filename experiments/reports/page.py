"""A report page: headings, text, tables and figures in one file that needs no network."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import resources
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from evofuzzy import __version__
from experiments.reports.tables import cell

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#f0e442")
INK = "#222222"

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "date.converter": "concise",
    "font.size": 9,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.fonttype": "none",
    "svg.hashsalt": "evofuzzy",  # else element ids are random, and equal runs give unequal pages
    "text.parse_math": False,  # a column named with dollar signs is not a formula
}


class Page:
    """Collects blocks in order. Everything given to it is text, never markup."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def folded(self, title: str, items: Sequence[str]) -> None:
        """A list that opens on a click."""
        self._blocks.append({"kind": "folded", "text": title, "entries": items})

    def headline(self, figures: Mapping[str, str]) -> None:
        """A row of large figures, by label."""
        self._blocks.append({"kind": "headline", "figures": figures})

    def table(self, rows: Sequence[Mapping[str, Any]]) -> None:
        names = list(dict.fromkeys(key for row in rows for key in row))
        numeric = [not any(isinstance(row.get(name), str) for row in rows) for name in names]
        cells = [[cell(row.get(name)) for name in names] for row in rows]
        classes = [
            "number" if is_number else "prose" if any(map(_wraps, column)) else "short"
            for is_number, column in zip(numeric, zip(*cells))
        ]
        self._blocks.append({"kind": "table", "names": names, "classes": classes, "rows": cells})

    @contextmanager
    def figure(self, caption: str, height: float = 3.2) -> Iterator[Figure]:
        """An empty figure of the page's width, `height` inches tall, added on leaving the block."""
        with matplotlib.rc_context(_STYLE):
            figure = Figure(figsize=(10, height), layout="constrained")
            yield figure
            _spell_logarithms(figure)
            drawing = io.BytesIO()
            figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
        encoded = base64.b64encode(drawing.getvalue()).decode()
        self._blocks.append({"kind": "figure", "text": caption, "svg": encoded})

    def render(self) -> str:
        source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True)
        return str(
            template.render(
                title=self._title, subtitle=self._subtitle, blocks=self._blocks, version=__version__
            )
        )


def _spell_logarithms(figure: Figure) -> None:
    """A logarithmic axis labels its ticks with formulas, which these pages leave as raw text."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() == "log":
            axis.set_major_formatter(LogFormatter())
            axis.set_minor_formatter(LogFormatter())


def _wraps(text: str) -> bool:
    return len(text) >= 24 and "\n" not in text


def draw_convergence(axes: Any, history: Any) -> None:
    """A search's best score by generation."""
    axes.step(range(len(history)), history, where="post", marker="." if len(history) < 40 else "")
    axes.set(xlabel="generation", ylabel="best score")
    axes.xaxis.get_major_locator().set_params(integer=True)
