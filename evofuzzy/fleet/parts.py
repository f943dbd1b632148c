"""A fleet's stored form: an index, and a few series' models to each zip file."""

import io
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from evofuzzy.errors import InputError
from evofuzzy.fleet import folder, results
from evofuzzy.fleet.members import Member, Recipe
from evofuzzy.fleet.roster import Roster
from evofuzzy.forecasting.learning import Learning
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.forecasting.settings import ForecastSettings
from evofuzzy.models.files import model_text, opened
from evofuzzy.models.registry import MODELS
from evofuzzy.selection.registry import SELECTORS

INDEX, PARTS = "fleet.json", "fleet"
# Enough parts to keep a cluster busy, and few enough that a run does not become a heap of files.
_FEWEST_PARTS, _MOST_PARTS, _SERIES_A_PART = 64, 4096, 4


def shared_out(names: Sequence[str], size: int | None = None) -> list[list[str]]:
    """In parts, which do not depend on the number of workers."""
    size = size or max(
        min(len(names) // _FEWEST_PARTS, _SERIES_A_PART), math.ceil(len(names) / _MOST_PARTS), 1
    )
    return [list(names[start : start + size]) for start in range(0, len(names), size)]


@dataclass(frozen=True)
class Index:
    """`records` has each series' line, in which `part` and `place` say where its model is.

    `reading` has the options with which its files were read. `coherence` is by total, and is None
    for a fleet without groups. `updates` counts the updates so far.
    """

    recipe: Recipe
    reading: Mapping[str, Any]
    records: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    coherence: Mapping[str, float] | None = None
    updates: int = 0

    def to_json(self) -> str:
        learning = self.recipe.learning
        stored = {
            "settings": self.recipe.settings.to_mapping(),
            "model": learning.settings.to_mapping(),
            "selector": [learning.selector, learning.selector_settings.to_mapping()],
            "seed": learning.seed,
            "reading": dict(self.reading),
            "series_table": self.recipe.roster.rows,
            "coherence": self.coherence and dict(sorted(self.coherence.items())),
            "updates": self.updates,
            "series": [dict(sorted(each.items())) for each in self.records.values()],
        }
        return model_text("fleet", learning.method, stored)

    @classmethod
    def from_json(cls, text: bytes, name: str) -> "Index":
        with opened(text, name, "fleet") as stored:
            method, (selector, chosen) = stored["method"], stored["selector"]
            settings = MODELS[method].settings.from_mapping(stored["model"])
            learning = Learning(
                method,
                settings,
                selector,
                SELECTORS[selector].settings.from_mapping(chosen),
                stored["seed"],
            )
            recipe = Recipe(
                ForecastSettings.from_mapping(stored["settings"]),
                learning,
                Roster(stored["series_table"]),
            )
            records = {record["series"]: record for record in stored["series"]}
            return cls(recipe, stored["reading"], records, stored["coherence"], stored["updates"])

    def only(self, names: Sequence[str]) -> "Index":
        """What a worker needs for those series."""
        recipe = replace(self.recipe, roster=self.recipe.roster.only(names))
        return Index(recipe, self.reading, {n: self.records[n] for n in names if n in self.records})


def write_part(
    home: str, part: str, members: Sequence[Member], test_columns: Sequence[str] | None = None
) -> None:
    """Also notes in each record where it went. No series' name is ever part of a path."""
    with folder.writing(f"{home}/{PARTS}/{part}") as file, zipfile.ZipFile(file, "w") as archive:
        for place, member in enumerate(members):
            member.record |= {"part": part, "place": place}
            if member.model is not None:
                # An entry of its own making has a fixed date, so equal runs give equal bytes.
                entry = zipfile.ZipInfo(f"{place}/model.json")
                archive.writestr(entry, member.model.to_json(), zipfile.ZIP_DEFLATED, 1)
            if not member.scored.empty:
                archive.writestr(
                    zipfile.ZipInfo(f"{place}/scored.parquet"), member.scored.to_parquet()
                )
            if test_columns and "lead" not in member.scored and not member.scored.empty:
                lines = results.test_lines(
                    member.record["series"], member.record["status"], member.scored, test_columns
                )
                archive.writestr(
                    zipfile.ZipInfo(f"{place}/test.csv"), lines, zipfile.ZIP_DEFLATED, 1
                )
    with folder.writing(f"{home}/{PARTS}/{part.removesuffix('.zip')}.js") as file:
        file.write(results.page_script(part, members))


def read_entry(home: str, record: Mapping[str, Any], name: str) -> bytes | None:
    if "part" not in record:
        return None
    address = f"{home}/{PARTS}/{record['part']}"
    try:
        with folder.reading(address) as file, zipfile.ZipFile(file) as archive:
            return archive.read(f"{record['place']}/{name}")
    except KeyError:
        return None
    except (FileNotFoundError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{address} is missing or damaged ({error}). Restore it, or update the fleet."
        ) from None


def read_model(home: str, record: Mapping[str, Any]) -> LoadModel | None:
    text = read_entry(home, record, "model.json")
    return None if text is None else LoadModel.from_json(text, f"The model of {record['series']!r}")


def read_scored(
    home: str, records: Sequence[Mapping[str, Any]]
) -> Iterator[tuple[Mapping[str, Any], pd.DataFrame]]:
    for record in records:
        if data := read_entry(home, record, "scored.parquet"):
            yield record, pd.read_parquet(io.BytesIO(data), use_threads=False)
