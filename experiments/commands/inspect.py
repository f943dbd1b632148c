"""Show how load files are understood, and write them as one clean series."""

import os
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from evofuzzy.errors import InputError
from evofuzzy.series.options import READ_FLAGS, ReadOptions
from evofuzzy.series.reading.files import expand
from experiments.commands.flags import add_fleet, add_settings, given

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from evofuzzy.series.reading.reader import Reading

_EARLIER_OUTPUT = rb"series,time,load\n|time,load\n[-\d]{10}T[:\d]{8}[-+:\d]*,-?\d+\.\d"
_EXAMPLES = 3
_ROWS_AT_ONCE = 200_000


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="files, folders or patterns")
    add_settings(parser.add_argument_group("how to read"), ReadOptions, **READ_FLAGS)
    add_fleet(parser)
    parser.add_argument("--out", metavar="CSV", help="write time,load here, with a row per step")


def execute(arguments: Namespace) -> None:
    options = ReadOptions(**given(arguments, ReadOptions))
    files = expand(options.files)
    out = None if arguments.out is None else Path(arguments.out).expanduser()
    if out is not None:
        _check_out(out, files)

    if options.is_fleet:
        _inspect_fleet(options, out)
        return
    from evofuzzy.series.reading.reader import read_table

    reading = read_table(options)
    for note in reading.notes:
        print(note, file=sys.stderr)
    if out is not None:
        _write([reading.frame.reset_index()], out)
    for label, text in describe(reading, options.suspect != "keep").items():
        print(f"{label:<12}{text}")


def _inspect_fleet(options: ReadOptions, out: Path | None) -> None:
    from evofuzzy.series.reading.fleets import own_target, tables_by_series
    from evofuzzy.series.reading.reader import read_table
    from evofuzzy.tables import to_text

    notes, rows, frames = list[str](), [], []
    asked = [options.group] if options.group else []
    for name, tables in sorted(tables_by_series(options, asked, notes).items()):
        own = replace(options, target=own_target(options), each="", each_column=False, where=())
        try:
            reading = read_table(own, tables=tables)
        except InputError as error:
            notes.append(f"warning: {name!r}: {error}")
            rows.append({"series": name, "values": "cannot be read"})
            continue
        lines = describe(reading, options.suspect != "keep")
        counts = {label: re.split("[ :]", lines[label])[0] for label in ("gaps", "suspect")}
        rows.append(
            {"series": name, **{key: lines[key] for key in ("step", "span", "values")}, **counts}
        )
        frames += [
            reading.frame.reset_index().assign(series=name)[["series", "time", "load"]]
        ] * bool(out)
    print(*dict.fromkeys(notes), sep="\n", end="\n" * bool(notes), file=sys.stderr)
    if out is not None:
        _write(frames, out)
    print(to_text(rows))


def _check_out(out: Path, files: list[Path]) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give --out the name of a file, such as clean.csv.")
    if not out.is_file():
        return
    if any(out.samefile(file) for file in files):
        raise InputError(f"{out} is one of the files to read. Give --out another name.")
    try:
        with out.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"{out} cannot be replaced: {error.strerror}. Change --out.") from None
    if start and not re.match(_EARLIER_OUTPUT, start):
        raise InputError(f"{out} exists and is not an output of inspect. Give --out another name.")


def _write(frames: Iterable["pd.DataFrame"], out: Path) -> None:
    """Writes beside `out` and then renames, so that a failure leaves no half of a file."""
    from evofuzzy.tables import to_csv

    stream = out.exists() and not out.is_file()
    draft = out if stream else out.with_name(f".{out.name}.{os.getpid()}")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8", newline="") as file:
            chunks = (
                f[at : at + _ROWS_AT_ONCE] for f in frames for at in range(0, len(f), _ROWS_AT_ONCE)
            )
            for number, text in enumerate(map(to_csv, chunks)):
                file.write(text.partition("\n")[2] if number else text)
        if not stream:
            draft.replace(out)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}. Change --out.") from None
    finally:
        if not stream and draft.exists():
            draft.unlink()


def _gaps(values: "np.ndarray") -> "np.ndarray":
    """Start and length of each run of NaN, longest first."""
    import numpy as np

    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False)).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    return np.column_stack([edges[:, 0], lengths])[np.argsort(-lengths, kind="stable")]


def describe(reading: "Reading", screen: bool) -> dict[str, str]:
    """The lines of the summary, by label."""
    from evofuzzy.series.reading.grid import spoken_step
    from evofuzzy.series.reading.names import counted, listed
    from evofuzzy.series.screening.suspects import Suspects
    from evofuzzy.tables import cell

    load = reading.frame["load"]
    values, times = load.to_numpy(), load.index

    def some(count: int, examples: list[str]) -> str:
        return "; ".join(examples) + ("; ..." if count > len(examples) else "")

    def stretches(found: "np.ndarray") -> str:
        if not len(found):
            return "none"
        longest = [
            f"{counted(n, 'step')} from {times[at].isoformat()}" for at, n in found[:_EXAMPLES]
        ]
        total = counted(found[:, 1].sum(), "step")
        return f"{len(found):,} ({total} in all): {some(len(found), longest)}"

    suspect = "not looked for"
    if screen:
        marked = None if reading.invalid is None else times.isin(reading.invalid.index)
        given = load if reading.invalid is None else load.fillna(reading.invalid)
        suspects = Suspects.among(given, reading.step, marked)
        found = suspects.stretches()
        count = sum(each.size for each in found)
        suspect = f"{count:,}: {suspects.describe(found, times)}" if found else "none"
    labelling = {True: ", stamped at the end", False: ", stamped at the start", None: ""}
    copies, conflicts = reading.repeats.copies, reading.repeats.conflicts
    repeats = f"{copies:,} exact, dropped; {conflicts:,} conflicting"
    return {
        "time": " + ".join(reading.time),
        "load": reading.target,
        "not used": listed(reading.others) or "none",
        "step": spoken_step(reading.step.total_seconds()) + labelling[reading.ends],
        "span": f"{times[0].isoformat()} to {times[-1].isoformat()}",
        "zone": str(times.tz or "not known; times are as the file writes them"),
        "values": f"{load.count():,} in {counted(len(load), 'step')}",
        "range": f"{cell(load.min())} to {cell(load.max())}, mean {cell(load.mean())}",
        "gaps": stretches(_gaps(values)),
        "duplicates": repeats if copies or conflicts else "none",
        "suspect": suspect,
    }
