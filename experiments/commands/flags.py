"""Flags that several commands share, built from the settings that they stand for."""

import dataclasses
import itertools
import os
import types
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable
from typing import Any, get_args, get_origin

from evofuzzy.series.options import FLEET_FLAGS, READ_FLAGS, ReadOptions
from evofuzzy.settings import Settings, field_types


def add_settings(parser: Any, settings: type[Settings], **metavars: str) -> None:
    """A flag for each named field, shown with that placeholder. Tuple flags may be repeated."""
    fields = {field.name: field for field in dataclasses.fields(settings)}
    for name, metavar in metavars.items():
        kind, field = field_types(settings)[name], fields[name]
        if isinstance(kind, types.UnionType):
            kind = get_args(kind)[0]
        options: dict[str, Any] = {"type": kind, "metavar": metavar}
        default = field.default
        if get_origin(kind) is tuple:
            options.update(type=get_args(kind)[0], action="append")
            default = ", ".join(map(str, default)) if default else None  # type: ignore[arg-type]
        elif kind is bool:
            options = {"action": BooleanOptionalAction}
        about = field.metadata["about"] + ("" if default is None else f" (default: {default})")
        parser.add_argument(f"--{name.replace('_', '-')}", help=about.replace("%", "%%"), **options)


def given(arguments: Namespace, names: type[Settings] | Iterable[str]) -> dict[str, Any]:
    """Those of the named values, or of a settings class's fields, that the user gave."""
    if isinstance(names, type):
        names = [field.name for field in dataclasses.fields(names)]
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def add_out(parser: ArgumentParser, default: str | None = None) -> None:
    """With a `default`, runs go to that folder, or to the first free one with a number after it."""
    about = "a new folder, or a URL such as s3://..."
    if default is not None:
        about += f" (default: {default}, then {default}-2, ...)"
        names = itertools.chain([default], (f"{default}-{n}" for n in itertools.count(2)))
        default = next(name for name in names if not os.path.exists(name))
    parser.add_argument(
        "--out", metavar="RUN", required=default is None, default=default, help=about
    )


def add_seed(parser: Any) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="random seed (default: 0)")


def add_where(parser: ArgumentParser) -> None:
    """The flags that say where tasks run."""
    where = parser.add_argument_group("where it runs").add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="local Dask processes; 0 runs in this process (default: one per core)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    where.add_argument("--cluster", metavar="PROFILE", help="a cluster profile (TOML)")


def add_quick(parser: ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="run the small version, from [quick]")


def add_files(parser: ArgumentParser) -> None:
    """Load files, and the flags that say how to read them."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="files, folders or patterns")
    add_settings(parser.add_argument_group("how to read"), ReadOptions, **READ_FLAGS)
    add_fleet(parser)


def add_fleet(parser: ArgumentParser) -> None:
    add_settings(parser.add_argument_group("for many series"), ReadOptions, **FLEET_FLAGS)


def add_levels(parser: Any, default: str) -> None:
    def percentages(text: str) -> list[float]:
        return [float(part.rstrip("% ")) for part in text.split(",")]

    parser.add_argument(
        "--levels",
        type=percentages,
        action="extend",
        metavar="PERCENT",
        help=f"prediction intervals to give, such as 90,50 (default: {default})",
    )
