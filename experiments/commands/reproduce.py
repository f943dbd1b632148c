"""List the published studies, or run them."""

import glob
import posixpath
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

from evofuzzy.errors import EvofuzzyWarning, InputError, suggest
from experiments.commands.flags import add_quick, add_where

STUDIES = Path(__file__).parents[1] / "studies"
_FILES_NAMED = 3


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", nargs="?", metavar="STUDY", help="by default, all of them")
    parser.add_argument(
        "--data", metavar="FOLDER", type=Path, default=Path(), help="the public data (default: .)"
    )
    parser.add_argument(
        "--out",
        metavar="RUN",
        help="a new folder; without it, the studies are only listed or shown",
    )
    add_quick(parser)
    add_where(parser)


def execute(arguments: Namespace) -> None:
    studies = {file.stem: file for file in sorted(STUDIES.glob("*.toml"), key=lambda f: f.stem)}
    name = arguments.study
    if name is not None and name not in studies:
        raise InputError(f"There is no study {name!r}. {suggest(name, studies)}")
    if arguments.out is None and name is None:
        for name, file in studies.items():
            print(f"{name:{max(map(len, studies))}}  {_heading(file)[0]}")
        print("\nRun one with: evofuzzy reproduce STUDY --data FOLDER --out RUN", file=sys.stderr)
    elif arguments.out is None:
        print(studies[name].read_text(encoding="utf-8"), end="")
        print("\nThat is the study's experiment file. To run it, add --out RUN.", file=sys.stderr)
    elif name is None:
        _run_all(studies, arguments)
    elif lacking := _lacking(studies[name], arguments):
        raise InputError(lacking)
    else:
        _run(studies[name], arguments)


def _run_all(studies: Mapping[str, Path], arguments: Namespace) -> None:
    """Each in a folder of its own. A second call runs those that the first did not start."""
    from experiments.runs.record import EXPERIMENT
    from storage.folder import RunFolder

    for name, file in studies.items():
        out = posixpath.join(arguments.out, name)
        started = f"{out} already holds it. If it is unfinished, use `evofuzzy resume`."
        if cause := started if RunFolder(out).exists(EXPERIMENT) else _lacking(file, arguments):
            warnings.warn(f"Skipped {name}. {cause}", EvofuzzyWarning, stacklevel=1)
            continue
        print(f"\n{name}: {_heading(file)[0]}", flush=True)
        _run(file, Namespace(**{**vars(arguments), "out": out}))


def _run(file: Path, arguments: Namespace) -> None:
    from experiments.definition.toml_files import read_toml
    from experiments.runs.starting import launch

    document = {"title": _heading(file)[0], **read_toml(file)}
    launch(document, arguments, arguments.data.expanduser(), arguments.quick)


def _heading(file: Path) -> list[str]:
    """The opening comment: the title, and then each paragraph as one line."""
    lines = takewhile(lambda line: line.startswith("#"), file.read_text("utf-8").splitlines())
    title, *rest = (line.lstrip("# ") for line in lines)
    return [title, *(" ".join(part.split()) for part in "\n".join(rest).split("\n\n"))]


def _lacking(file: Path, arguments: Namespace) -> str | None:
    """Which of the study's data is absent, and its paragraph on where to get it."""
    from experiments.definition.experiment import parse, plain_sections
    from experiments.definition.toml_files import read_toml

    folder, cases = arguments.data.expanduser(), parse(read_toml(file), arguments.quick).cases
    names = dict.fromkeys(_file_names([plain_sections(case.sections) for case in cases]))
    absent = [name for name in names if not glob.glob(name, root_dir=folder)]
    if not absent:
        return None
    more = f" and {len(absent) - _FILES_NAMED} more" if len(absent) > _FILES_NAMED else ""
    sources = [part.removeprefix("Data: ") for part in _heading(file) if part.startswith("Data: ")]
    cause = f"{folder.absolute()} lacks {', '.join(absent[:_FILES_NAMED])}{more}."
    return " ".join([cause, *sources, "Name the folder that holds the data with --data."])


def _file_names(value: Any) -> Iterator[str]:
    """A study's files all lie in subfolders of the data, and have a suffix."""
    if isinstance(value, str) and "/" in value and Path(value).suffix:
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _file_names(item)
