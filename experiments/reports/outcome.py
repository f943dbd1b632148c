"""What a finished trial gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Outcome:
    """A finished trial.

    `rows` are its lines in a sweep's table: text values label a line, and numbers are averaged
    over seeds. `files` go into its folder. `summary` is printed when it is the only trial.
    `report` renders `report.html`; that takes a while, so a sweep calls it only on request.
    """

    rows: Sequence[Mapping[str, str | float]]
    summary: str
    files: Mapping[str, str] = field(default_factory=dict)
    report: Callable[[], str] | None = None
