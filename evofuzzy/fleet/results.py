"""A fleet's results in the forms that people read, which its workers write."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from evofuzzy.fleet.members import Member
from evofuzzy.forecasting.model import column_names
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.tables import plain_values, to_csv

_DRAWN_ROWS, _CLOSE_UP_ROWS = 3000, 336


def test_columns(settings: ForecastSettings) -> list[str]:
    issued = ["issued"] * (settings.issue_at is not None)
    return [
        "series",
        "time",
        "actual",
        *column_names(settings.levels),
        *issued,
        "suspect",
        "source",
    ]


def test_lines(name: str, source: Any, scored: pd.DataFrame, columns: Sequence[str]) -> bytes:
    """Its rows of `test.csv`, without the header."""
    table = scored.rename_axis("time").reset_index().assign(series=name, source=source)
    return to_csv(table.reindex(columns=columns)).partition("\n")[2].encode()


def page_script(part: str, members: Sequence[Member]) -> bytes:
    """What the fleet's report shows of a part's series, as a call of its function `fleetPart`."""
    return f"fleetPart({json.dumps(part)}, {json.dumps(list(map(_shown, members)))});\n".encode()


def _shown(member: Member) -> dict[str, Any]:
    rules = sorted(
        member.model.rules if member.model else [], key=lambda rule: -rule.get("share", 0)
    )
    shown: dict[str, Any] = {"rules": list(map(_worded, rules))}
    if len(member.scored) > 1:
        scored = member.scored[-_DRAWN_ROWS:]
        if "suspect" in scored:
            scored = scored.assign(actual=scored["actual"].mask(scored["suspect"] != ""))
        # An empty row before each gap keeps lines from being drawn across it.
        gaps = scored.index.to_series().diff()
        scored = scored.reindex(
            scored.index.union(scored.index[gaps > 1.5 * gaps.min()] - gaps.min())
        )
        names = [
            name for name in ("actual", "forecast", "lower", "upper", "suspect") if name in scored
        ]
        values = {name: plain_values(scored[name]) for name in names}
        shown["values"] = values | {"time": plain_values(scored.index), "close_up": _CLOSE_UP_ROWS}
    return shown


def _worded(rule: Mapping[str, Any]) -> str:
    then = rule.get("then") or f"the load is about {rule['load']:,g}"
    share = f" ({100 * rule['share']:.0f} % of the data)" if "share" in rule else ""
    return "; ".join([f"{rule['when']}, {then}{share}", *rule.get("effects", ())])
