"""A report page: headings, text, tables and figures in one file that needs no network."""

import json
from collections.abc import Mapping, Sequence
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from evofuzzy import __version__
from evofuzzy.tables import cell
from experiments.reports.charts import COLOURS, Chart


class Page:
    """Collects blocks in order. Everything given to it is text, never markup."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._blocks: list[dict[str, Any]] = []
        self._data: dict[str, Any] = {"charts": []}
        self._scripts = ["page.js"]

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

    def table(self, rows: Sequence[Mapping[str, Any]], links: Sequence[str] = ()) -> None:
        """With a link for each row's first cell, it can be sorted too."""
        names = list(dict.fromkeys(key for row in rows for key in row))
        numeric = [not any(isinstance(row.get(name), str) for row in rows) for name in names]
        cells = [[cell(row.get(name)) for name in names] for row in rows]
        classes = [
            "number" if is_number else "prose" if any(map(_wraps, column)) else "short"
            for is_number, column in zip(numeric, zip(*cells))
        ]
        self._blocks.append(
            {"kind": "table", "names": names, "classes": classes, "rows": cells, "links": links}
        )

    def charts(self, caption: str, *charts: Chart, stacked: bool = False) -> None:
        """Side by side, or one above the other."""
        first = len(self._data["charts"])
        self._data["charts"] += map(vars, charts)
        numbers = range(first, first + len(charts))
        self._blocks.append(
            {"kind": "charts", "text": caption, "numbers": numbers, "stacked": stacked}
        )

    def script(self, name: str, **data: Any) -> None:
        """One of this package's scripts, which finds `data` in DATA."""
        self._scripts.append(name)
        self._data.update(data)

    def render(self) -> str:
        template = jinja2.Template(_own_file("page.html"), autoescape=True, trim_blocks=True)
        # No text in the data can then end the script that holds it.
        data = json.dumps(self._data, separators=(",", ":")).replace("<", "\\u003c")
        scripts = [
            f"const DATA = {data}, COLOURS = {json.dumps(COLOURS)};",
            *map(_own_file, self._scripts),
        ]
        return str(
            template.render(
                title=self._title,
                subtitle=self._subtitle,
                blocks=self._blocks,
                version=__version__,
                scripts=[_plotly(), *scripts],
            )
        )


def _own_file(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _plotly() -> str:
    """Its script is all that is needed of the package, which is slow to import."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(
        encoding="utf-8"
    )


def _wraps(text: str) -> bool:
    return len(text) >= 24 and "\n" not in text
