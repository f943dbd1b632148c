"""Forecast every step from the end of the data up to the horizon."""

import re
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from experiments.commands.flags import add_files, add_levels, add_where, given

if TYPE_CHECKING:
    import pandas as pd

_EARLIER_OUTPUT = (
    rb"day,hours,peak.*\r?\n|"
    rb"(series,)?time,(forecast(,(lower|upper)[\w.]*)*(,source)?|rule,when,firing.*|usual,weather,.*)\r?\n"
)
_STATUSES = {"whole": 0, "partial": 3, "failed": 1}
_PROBLEMS_SHOWN = 5


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run, or a model.json")
    add_files(parser)
    parser.add_argument("--out", metavar="CSV", help="write here, not to standard output")
    add_levels(parser, "those of the fit")
    parser.add_argument(
        "--issue-at",
        metavar="HH:MM",
        help="forecast from this time to the end of the next day (default: that of the fit)",
    )
    parser.add_argument("--size", type=int, metavar="N", help="use the best model with N rules")
    parser.add_argument(
        "--explain",
        nargs="?",
        const="",
        metavar="TIME",
        help="give each rule's firing and contribution, for every step or for one time",
    )
    parser.add_argument(
        "--themes",
        action="store_true",
        help="explain by the usual load, the weather, the calendar and the recent level",
    )
    parser.add_argument("--days", action="store_true", help="give each day's peak and energy")
    parser.add_argument(
        "--rating", type=float, metavar="LOAD", help="and the chance that its peak passes this"
    )
    parser.add_argument("--series", metavar="NAME", help="forecast only this series of a fleet")
    parser.add_argument("--summary", metavar="JSON", help="for a fleet, write how it went here too")
    add_where(parser)


def execute(arguments: Namespace) -> int:
    from evofuzzy.tables import to_csv
    from experiments.runs.fleets import is_fleet
    from storage.folder import RunFolder

    out = None if arguments.out is None else Path(arguments.out).expanduser()
    if out is not None and out.exists() and not _is_forecast(out):
        raise InputError(f"{out} exists, and is no earlier forecast. Give --out another name.")
    whole = is_fleet(arguments.run) and arguments.series is None
    table, status = _for_fleet(arguments) if whole else (_for_series(arguments), 0)
    if out is None:
        sys.stdout.write(to_csv(table))
    elif len(table):
        RunFolder(out.parent).write(out.name, to_csv(table))
    return status


def _for_series(arguments: Namespace) -> "pd.DataFrame":
    from evofuzzy.forecasting.days import next_days
    from evofuzzy.forecasting.explanation.contributions import explain
    from experiments.runs.fleets import member_data
    from experiments.runs.stored_models import open_model, read_like_fit
    from storage.folder import RunFolder

    model, flags = open_model(arguments.run, arguments.series), given(arguments, ReadOptions)
    model = model if arguments.size is None else model.sized(arguments.size)
    model = replace(model, suspect=arguments.suspect)
    if arguments.series is not None:
        data = member_data(RunFolder(arguments.run), arguments.series, model, flags)
    elif arguments.each or arguments.each_column or arguments.summary:
        raise InputError(
            f"{arguments.run} is the model of one series. Fit a fleet with --each first."
        )
    else:
        data = read_like_fit(model, flags)
    if arguments.days or arguments.rating is not None:
        if arguments.themes or arguments.explain is not None:
            raise InputError("Ask for the days or for an explanation, not for both at once.")
        days = next_days(model, data, arguments.levels, arguments.issue_at, arguments.rating)
        return days.set_axis(days.index.strftime("%Y-%m-%d")).rename_axis("day").reset_index()
    if arguments.explain is None and not arguments.themes:
        return model.next_steps(data, arguments.levels, arguments.issue_at).reset_index()
    return explain(
        model,
        data,
        arguments.explain or None,
        arguments.issue_at,
        "theme" if arguments.themes else "rule",
    )


def _for_fleet(arguments: Namespace) -> tuple["pd.DataFrame", int]:
    from evofuzzy.fleet.issuing import Request
    from evofuzzy.tables import to_json
    from experiments.runs import fleets
    from experiments.runs.starting import place_of
    from storage.folder import RunFolder

    for flag in "explain", "size", "themes", "days", "rating":
        if (value := getattr(arguments, flag)) is not None and value is not False:
            raise InputError(f"--{flag} is for one series. Name it with --series.")
    folder, path = (
        RunFolder(arguments.run),
        arguments.summary and Path(arguments.summary).expanduser(),
    )
    if path and path.exists() and not re.match(rb'\s*(\Z|\{\s*"status")', path.read_bytes()[:99]):
        raise InputError(f"{path} exists, and is no earlier summary. Give --summary another name.")

    def write(summary: dict[str, object]) -> None:
        with suppress(OSError):
            folder.write(fleets.SUMMARY, to_json(summary))
        if path:
            RunFolder(path.parent).write(path.name, to_json(summary))

    request = Request(arguments.levels, arguments.issue_at, arguments.suspect)
    try:
        issue = fleets.predict(folder, given(arguments, ReadOptions), request, place_of(arguments))
    except BaseException as error:
        # Yesterday's summary must not pass for today's.
        write({"status": "failed", "cause": str(error) or type(error).__name__})
        raise
    write(summary := issue.summary)
    counts = ", ".join(
        f"{summary[k]:,} {k}" for k in ("model", "borrowed", "fallback", "failed") if summary[k]
    )
    print(f"The forecast is {summary['status']}: {counts}.", file=sys.stderr)
    for line in sorted(summary["problems"], key=lambda line: not line["cause"])[:_PROBLEMS_SHOWN]:
        print(f"warning: {line['series']!r}: {line['cause'] or line['notes'][0]}", file=sys.stderr)
    if (more := len(summary["problems"]) - _PROBLEMS_SHOWN) > 0:
        print(
            f"{path or f'{folder}/{fleets.SUMMARY}'} has {more:,} more warnings.", file=sys.stderr
        )
    table = issue.forecasts.reset_index()
    return table[["series", *table.columns.drop("series")]], _STATUSES[summary["status"]]


def _is_forecast(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.readline(4096)
    return not head or re.fullmatch(_EARLIER_OUTPUT, head) is not None
