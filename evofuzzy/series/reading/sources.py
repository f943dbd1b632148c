"""What each table gives: its time columns, and the load or other columns that are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from evofuzzy.series.reading import names, selection, wide
from evofuzzy.series.reading.records import ADDED, LOAD
from evofuzzy.series.reading.table import Table
from evofuzzy.series.reading.time_columns import TimeColumns, find_time_columns, has_times_of_day


@dataclass(frozen=True)
class Source:
    """`columns` maps "load", and each further column as it was asked for, to a name in `table`."""

    table: Table
    time: TimeColumns
    columns: dict[str, str]

    @property
    def used(self) -> list[str]:
        return [*self.time.used, *self.columns.values()]


def find_sources(
    tables: list[Table],
    options: ReadOptions,
    columns: Sequence[str],
    vintage: str | None,
    notes: list[str],
) -> list[Source]:
    """The tables that have something to give, those with the load first."""
    tables = selection.keep_rows(tables, options.where)
    timed = with_times(tables, options, vintage, notes)
    tables = [table for table, _ in timed]
    for column in (*columns, *options.add, *filter(None, [vintage])):
        if not any(table.find(column) for table in tables):
            raise selection.no_column(column, tables)
    conditions = selection.conditions(options.where)

    def candidates(table: Table, time: TimeColumns) -> list[str]:
        if time.clock == wide.SLOT:
            return [wide.VALUE]
        named = (
            table.find(name) or "" for name in (*columns, *options.add, *conditions, vintage or "")
        )
        return selection.numeric_columns(table, [*time.used, *named])

    target = options.target
    if target is None:
        numeric = [name for pair in timed for name in candidates(*pair)]
        if not any(names.is_load(name) and selection.could_be_load(name) for name in numeric):
            # A load column that is still empty must not be passed over for some other quantity.
            numeric += [name for table in tables for name in selection.empty_loads(table)]
        target = selection.choose_target(numeric, tables[0])
    elif not any(table.find(target) for table in tables):
        raise selection.no_column(target, tables)

    # A condition on the rows of some load files must not let the others through unseen.
    of_load = [c for c in conditions if any(t.find(c) and t.find(target) for t in tables)]
    sources = []
    for table, time in timed:
        wanted = {LOAD: target} | {ADDED + column: column for column in options.add}
        wanted |= {column: column for column in columns}
        found = {key: name for key, each in wanted.items() if (name := table.find(each))}
        if LOAD in found:
            _check_load(table, time, found, of_load, target)
        elif rivals := [n for n in candidates(table, time) if _is_rival(n, bool(found))]:
            raise InputError(
                f"{table.name} has no column {target!r}, but {names.listed(rivals)}. If that is "
                "the same series, give it the same name; if not, leave the file or sheet out."
            )
        if found:
            sources.append(Source(table, time, found))
        else:
            notes.append(f"Left out {table.name}, which has no column {target!r}.")
    sources.sort(key=lambda source: LOAD not in source.columns)
    if options.target is None and names.folded(target) != LOAD:
        notes.append(
            f"Took {target!r} for the load and {names.listed(sources[0].time.used)} for the time."
        )
    elif options.time is None and [names.folded(n) for n in sources[0].time.used] != ["time"]:
        notes.append(f"Took {names.listed(sources[0].time.used)} for the time.")
    return sources


def _is_rival(name: str, gives_columns: bool) -> bool:
    """Whether leaving this column out might lose a part of the load."""
    loadlike = names.is_load(name) or (names.is_power(name) and not gives_columns)
    return loadlike and selection.could_be_load(name)


def _check_load(
    table: Table, time: TimeColumns, found: dict[str, str], where: list[str], target: str
) -> None:
    if found[LOAD] in time.used:
        raise InputError(
            f"{found[LOAD]!r} tells the time, not the load. Check --target and --time."
        )
    if list(found.values()).count(found[LOAD]) > 1:
        raise InputError(
            f"{found[LOAD]!r} is the load, so it cannot be added or be a further column too."
        )
    if (twins := table.twins(found[LOAD])) and target not in twins:
        raise InputError(
            f"{table.name} has two columns named {found[LOAD]!r}. Choose one, as in "
            f'--target "{twins[0]}" or --target "{twins[1]}".'
        )
    for column in where:
        if not table.find(column):
            raise selection.no_column(column, [table])


def with_times(
    tables: list[Table], options: ReadOptions, vintage: str | None, notes: list[str]
) -> list[tuple[Table, TimeColumns]]:
    """Each table with its time columns, unfolded if it has a day per row."""
    timed, undated = [], []
    # A file of weather may call its time column something else than the load's does.
    first = options.time and options.time.replace("+", ",").split(",")[0]
    having = [bool(first and (t.find(options.time or "") or t.find(first))) for t in tables]
    for table, has in zip(tables, having):
        published = vintage and table.find(vintage)
        others = replace(table, columns={k: v for k, v in table.columns.items() if k != published})
        wanted = options.time if has or not any(having) else None
        time = table.time or find_time_columns(others if published else table, wanted)
        if time is None:
            undated.append(table)
            continue
        slots = wide.slot_columns(table)
        picked = options.target and table.find(options.target) in slots
        daily = time.clock in (None, *slots) and not has_times_of_day(table, time.date[0])
        if slots and daily and not picked:
            notes.append(f"Read a day per row, from {next(iter(slots))!r} to {list(slots)[-1]!r}.")
            table, time = wide.unfolded(table, slots), TimeColumns(time.date, wide.SLOT)
        timed.append((table, time))
    for table in undated:
        if not timed or ", sheet " not in table.name:
            first_row = names.listed(cells[0] for cells in table.sample.values())
            raise InputError(
                f"{table.name} has no dates that could be recognised: its columns are "
                f"{names.listed(table.columns)}, and its first row is {first_row}. "
                "Name the time column with --time, or add one with times like 2024-01-31 13:30. "
                "For a series without dates, see `evofuzzy reproduce poland`."
            )
        notes.append(f"Left out {table.name}, which has no dates.")
    return timed
