"""A forecast or a backtest whose data holds many series."""

import hashlib
import sys
from dataclasses import replace

from evofuzzy.errors import InputError
from evofuzzy.fleet.in_folder import fit_files
from evofuzzy.fleet.members import Recipe
from evofuzzy.fleet.roster import Roster
from evofuzzy.search.protocol import Plan
from evofuzzy.series.calendar import is_file, is_region, region_codes
from evofuzzy.series.dates_file import listed_out
from evofuzzy.series.options import ReadOptions
from experiments.reports import fleet as reports
from experiments.reports.outcome import Outcome


def prepare(options: ReadOptions, recipe: Recipe, home: str) -> Plan[Outcome]:
    """The data is left to the workers, so mistakes in it show only in the first task."""
    if not options.files:
        raise InputError('data.files is missing. Name the load files: files = ["load.csv"].')
    settings = replace(recipe.settings, holidays=listed_out(recipe.settings.holidays))
    recipe = replace(
        recipe, settings=settings, roster=Roster.read(options.series_table, options.each)
    )
    for name in recipe.roster.rows:
        try:
            sources = recipe.roster.settings(name, settings).holidays
            for region in filter(is_region, sources):
                region_codes(region)
            if any(map(is_file, sources)):
                raise InputError("Its holidays may be regions, columns and dates, but no files.")
        except InputError as error:
            raise InputError(f"{options.series_table}, {name!r}: {error}") from None
    if options.group and settings.point == "median":
        print("Totals add up medians here. If loads are spiky, give --point mean.", file=sys.stderr)
    if settings.suspect == "keep":
        options = replace(options, suspect="keep")
    # More generations make other models, which must not be taken for these.
    label = "fit-" + hashlib.sha256(repr(recipe.learning).encode()).hexdigest()[:6]

    def plan() -> Plan[Outcome]:
        index, totals = yield from fit_files(label, options, recipe, home)
        totals = [dict(sorted(each.items())) for each in totals]
        row = reports.figures(index)
        files = reports.files(index, totals)
        return Outcome(
            [row], reports.summary(index, totals), files, lambda: reports.render(index, totals)
        )

    return plan()
