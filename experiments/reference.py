"""Writes docs/reference.md from the command line's own flags and the settings' own fields."""

import dataclasses
import json
from argparse import SUPPRESS, ArgumentParser
from collections.abc import Iterator
from importlib import import_module
from typing import Any, get_args

from evofuzzy.models.registry import MODELS
from evofuzzy.search.registry import SEARCHES
from evofuzzy.selection.registry import SELECTORS
from evofuzzy.series.options import READ_FLAGS, ReadOptions
from evofuzzy.settings import Settings, field_types
from experiments.cli import COMMANDS
from experiments.definition.experiment import RunSettings
from experiments.kinds.kind import Choices
from experiments.kinds.registry import KINDS
from workers.batch.profile import ClusterProfile

_HEAD = """# Commands and settings

`make reference` writes this page from the code.

Results go to standard output; progress and warnings go to standard error. The exit status is 0, or 1
for a failure, 2 for a mistake in the input, and 128 plus the signal's number after a stop. Commands
that read load files also take each key of `[data]` as a flag, such as `--date-order`.
"""


def _table(heads: list[str], rows: list[list[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return (
        "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in line) + " |" for line in lines)
        + "\n"
    )


def _command(name: str) -> Iterator[str]:
    module, parser = import_module(f"experiments.commands.{name}"), ArgumentParser(add_help=False)
    module.configure(parser)
    rows = [
        [
            f"`{' '.join(map(str, [*a.option_strings[:1], a.metavar or '']))}`".replace(" `", "`"),
            (a.help or "").replace("%%", "%"),
        ]
        for a in parser._actions
        if a.help != SUPPRESS and a.dest not in READ_FLAGS
    ]
    yield from (f"### {name}\n", f"{module.__doc__}\n", _table(["Argument", "Meaning"], rows))


def _settings(title: str, settings: Any) -> Iterator[str]:
    rows, nested = [], {}
    inherited = dataclasses.fields(ReadOptions) if ReadOptions in settings.__bases__ else ()
    for field in dataclasses.fields(settings)[len(inherited) :]:
        default = "" if field.default in (None, (), "") else f"`{json.dumps(field.default)}`"
        choices = field.metadata["choices"]
        listed = (
            f": {', '.join(choices)}"
            if choices and choices[0] not in field.metadata["about"]
            else ""
        )
        rows.append([f"`{field.name}`", default, field.metadata["about"] + listed])
        for kind in get_args(field_types(settings)[field.name]):
            if isinstance(kind, type) and issubclass(kind, Settings):
                nested[f"{title}, each of `{field.name}`"] = kind
    yield f"### {title}\n"
    if inherited:
        yield "It also has the keys of `[data]`.\n"
    yield _table(["Key", "Default", "Meaning"], rows) if rows else "It has no settings.\n"
    for inner_title, inner in nested.items():
        yield from _settings(inner_title, inner)


def reference() -> str:
    parts = [_HEAD, "## Commands\n", *(part for name in COMMANDS for part in _command(name))]
    parts += [
        "## Experiment files\n",
        *_settings("Top level", RunSettings),
        "### Sections by kind\n",
    ]
    rows = [[kind, ", ".join(f"`[{name}]`" for name in KINDS[kind].sections)] for kind in KINDS]
    parts.append(_table(["Kind", "Sections"], rows))
    sections = {
        declared: name
        for kind in KINDS
        for name, declared in KINDS[kind].sections.items()
        if not isinstance(declared, Choices)
    }
    named: dict[str, Any] = {f"`[{name}]`": declared for declared, name in sections.items()}
    named |= {f"`[model]` {name}": MODELS[name].settings for name in MODELS}
    named |= {f"`[selector]` {name}": SELECTORS[name].settings for name in SELECTORS}
    named |= {f"`[search]` {name}": SEARCHES[name].SETTINGS for name in SEARCHES}
    parts += [part for title, settings in named.items() for part in _settings(title, settings)]
    return "\n".join([*parts, "## Cluster profiles\n", *_settings("Keys", ClusterProfile)])


if __name__ == "__main__":
    print(reference(), end="")
