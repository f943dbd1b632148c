"""The plan that fits a fleet: first the series with history enough, then those that borrow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from evofuzzy.arrays import spread_rows
from evofuzzy.errors import UnusableDataError
from evofuzzy.fleet import totals
from evofuzzy.fleet.members import DONOR_DAYS, FAILED, MODEL, WAITING, Member, Recipe, fit_member
from evofuzzy.fleet.parts import shared_out
from evofuzzy.fleet.shelves import Record, Shelf
from evofuzzy.fleet.sources import Source
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.search.protocol import Plan, Task, gather

_MOST_DONORS = 48
Records = dict[str, dict[str, Any]]
#: Gives a series' member from the source and the donors' models.
Work = Callable[[str, Source, Mapping[str, LoadModel] | None], Member]


@dataclass(frozen=True)
class Fitting:
    """`Work` for the series of one part."""

    recipe: Recipe

    def __call__(self, name: str, source: Source, donors: Mapping[str, LoadModel] | None) -> Member:
        return fit_member(name, source, self.recipe, donors)


def fit_fleet(label: str, source: Source, recipe: Recipe, shelf: Shelf) -> Plan[Records]:
    """Each series' record. `label` sets the names of this fit's parts and stages apart."""

    def work(names: list[str]) -> Work:
        return Fitting(replace(recipe, roster=recipe.roster.only(names)))

    records = yield from in_two_rounds(label, source, source.names, work, shelf, {})
    if all(record["status"] == FAILED for record in records.values()):
        name, record = next(iter(records.items()))
        raise UnusableDataError(
            f"No series could be used. The first is {name!r}: {record['cause']}"
        )
    return records


def in_two_rounds(
    label: str,
    source: Source,
    names: list[str],
    work: Callable[[list[str]], Work],
    shelf: Shelf,
    before: Records,
) -> Plan[Records]:
    """The second round is for the series that wait for donors, which may be among those `before`."""
    records = yield from _round(label, source, names, work, shelf, None)
    if waiting := [name for name, record in records.items() if record["status"] == WAITING]:
        lending = [
            r
            for r in (before | records).values()
            if r["status"] == MODEL and r["days"] >= DONOR_DAYS
        ]
        donors = [lending[place] for place in spread_rows(len(lending), _MOST_DONORS)]
        records |= yield from _round(f"{label}-short", source, waiting, work, shelf, donors)
    return records


def _round(
    label: str,
    source: Source,
    names: list[str],
    work: Callable[[list[str]], Work],
    shelf: Shelf,
    donors: list[Any] | None,
) -> Plan[Records]:
    lenders = shelf.only([record["series"] for record in donors or ()])

    def part(name: str, own: list[str]) -> Plan[list[dict[str, Any]]]:
        task = Task(_do_part, (f"{name}.zip", own, work(own), donors))
        ((records, packed),) = yield from gather("series", (source.only(own), lenders), [task])
        shelf.unpack(packed)
        return list(records)

    plans = {f"{label}-{n:04}": own for n, own in enumerate(shared_out(names))}
    done = yield {name: part(name, own) for name, own in plans.items()}
    return {record["series"]: record for records in done.values() for record in records}


def _do_part(
    context: tuple[Source, Shelf],
    part: str,
    names: list[str],
    work: Work,
    donors: list[Record] | None,
) -> Any:
    source, shelf = context
    models = None if donors is None else {r["series"]: m for r in donors if (m := shelf.model(r))}
    members = [work(name, source, models) for name in names]
    changed = [m for m in members if "part" not in m.record and m.record["status"] != WAITING]
    packed = shelf.pack(part, changed) if changed else []
    return [member.record for member in members], packed


def coherences(shelf: Shelf, records: Sequence[Record]) -> dict[str, float]:
    """A task that goes through the series one by one."""
    errors = totals.Sums()
    for record, scored in shelf.scored(records):
        errors.add(record["group"], totals.error_terms(scored))
    return totals.coherences(errors)
