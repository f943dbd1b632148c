"""Forecast every step from the end of the data up to the horizon."""

import re
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from experiments.commands.flags import add_files, add_levels, given

_EARLIER_OUTPUT = rb"time,(forecast(,(lower|upper)[\w.]*)*|rule,when,firing.*)\r?\n"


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


def execute(arguments: Namespace) -> None:
    from evofuzzy.forecasting.explanation.contributions import explain
    from experiments.reports.tables import to_csv
    from experiments.runs.stored_models import open_model, read_like_fit
    from storage.folder import RunFolder

    out = None if arguments.out is None else Path(arguments.out).expanduser()
    if out is not None and out.exists() and not _is_forecast(out):
        raise InputError(f"{out} exists, and is no earlier forecast. Give --out another name.")
    model = open_model(arguments.run)
    model = model if arguments.size is None else model.sized(arguments.size)
    model = replace(model, suspect=arguments.suspect)
    data = read_like_fit(model, given(arguments, ReadOptions))
    if arguments.explain is None:
        table = model.next_steps(data, arguments.levels, arguments.issue_at).reset_index()
    else:
        table = explain(model, data, arguments.explain or None, arguments.issue_at)
    if out is None:
        sys.stdout.write(to_csv(table))
    else:
        RunFolder(out.parent).write(out.name, to_csv(table))


def _is_forecast(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.readline(4096)
    return not head or re.fullmatch(_EARLIER_OUTPUT, head) is not None
