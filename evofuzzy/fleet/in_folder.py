"""The plan that fits a fleet from files into a folder, with every large step on a worker."""

from dataclasses import replace
from typing import Any

from evofuzzy.fleet import folder, parts, results, totals
from evofuzzy.fleet.fitting import coherences, fit_fleet
from evofuzzy.fleet.members import Recipe
from evofuzzy.fleet.parts import PARTS, Index
from evofuzzy.fleet.shelves import InFolder
from evofuzzy.fleet.sources import split
from evofuzzy.forecasting.metrics import errors
from evofuzzy.search.protocol import Plan, Task, gather
from evofuzzy.series.options import ReadOptions


def fit_files(
    label: str, options: ReadOptions, recipe: Recipe, home: str
) -> Plan[tuple[Index, list[Any]]]:
    """The index, which the caller is to write, and the test's scores of the totals.

    `label` must differ between fits that could differ.
    """
    scratch = f"{home}/{PARTS}/pieces-{label}"
    source = yield from split(f"split-{label}", options, recipe.settings, recipe.roster, scratch)
    tested = recipe.test_from is not None or recipe.rolling is not None
    shelf = InFolder(home, results.test_columns(recipe.settings) if tested else None)
    records = yield from fit_fleet(label, source, recipe, shelf)
    reading = {
        k: v for k, v in options.to_mapping().items() if v and k not in ("files", "series_table")
    }
    lines = [
        {key: r[key] for key in ("series", "group", "part", "place") if key in r}
        for r in records.values()
    ]
    task = Task(_join, (lines, options.group is not None))
    ((coherence, scores),) = yield from gather(f"join-{label}", shelf, [task])
    folder.remove(scratch)
    folder.remove_drafts(f"{home}/{PARTS}")
    return replace(Index(recipe, reading), records=records, coherence=coherence), scores


def _join(shelf: InFolder, records: list[dict[str, Any]], grouped: bool) -> tuple[Any, list[Any]]:
    """Find the totals' coherence, and write `test.csv`, with one series in memory at a time."""
    coherence, scores = coherences(shelf, records) if grouped else None, list[Any]()
    if shelf.test_columns is None:
        return coherence, [
            {"series": name, "coherence": each} for name, each in sorted((coherence or {}).items())
        ]
    with folder.writing(f"{shelf.home}/test.csv") as file:
        file.write(f"{','.join(shelf.test_columns)}\n".encode())
        for record in records:
            file.write(parts.read_entry(shelf.home, record, "test.csv") or b"")
        if coherence is None:
            return None, scores
        sums = totals.Sums()
        for line, scored in shelf.scored(records):
            if "lead" not in scored:
                sums.add(line["group"], totals.forecast_terms(scored))
        for name, table in totals.totals(
            sums, coherence, (each["group"] for each in records)
        ).items():
            file.write(
                results.test_lines(name, table["source"].to_numpy(), table, shelf.test_columns)
            )
            known, figures = (
                table.dropna(subset="actual"),
                {"series": name, "coherence": coherence[name]},
            )
            if len(known):
                figures |= errors(known["actual"].to_numpy(), known["forecast"].to_numpy())
            if len(known) and "lower" in known:
                figures["coverage"] = float(
                    known["actual"].between(known["lower"], known["upper"]).mean()
                )
            scores.append(figures)
    return coherence, scores
