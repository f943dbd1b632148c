"""What a user can say about how to read load files."""

from dataclasses import dataclass

from evofuzzy.errors import InputError
from evofuzzy.settings import Settings, setting

SUSPECT = ("mask", "keep")


@dataclass(frozen=True)
class ReadOptions(Settings):
    """The files, and answers to what they leave open. Whatever is None is worked out from them."""

    files: tuple[str, ...] = setting((), "files, folders or patterns to read", path=True)
    time: str | None = setting(None, "the time column, or several joined by commas: Date,Hour")
    target: str | None = setting(None, "the load column")
    where: tuple[str, ...] = setting((), "keep only the rows in which COLUMN is VALUE")
    timezone: str | None = setting(None, "the zone of the clock, such as Europe/Berlin or +10:00")
    stamps: str | None = setting(
        None, "whether a stamp marks the start or the end of its interval", choices=("start", "end")
    )
    date_order: str | None = setting(
        None, "how to read a date like 01/02/03: dmy, mdy or ymd", choices=("dmy", "mdy", "ymd")
    )
    decimal: str | None = setting(
        None, "the decimal mark: point or comma", choices=("point", "comma")
    )
    encoding: str | None = setting(None, "the encoding of text files, such as cp1251 or shift_jis")
    sheet: str | None = setting(None, "the sheet of a workbook")
    duplicates: str | None = setting(
        None,
        "what to keep where one time has several values: first, last, mean or sum",
        choices=("first", "last", "mean", "sum"),
    )
    resample: str | None = setting(None, "change to this longer step, such as 30min, 1h or 1d")
    add: tuple[str, ...] = setting((), "a column to add to the load, such as a second tariff")
    register: bool = setting(False, "the values are a meter's running total")
    quantity: str | None = setting(
        None,
        "energy, which resampling sums, or power, which it averages",
        choices=("energy", "power"),
    )
    suspect: str | None = setting(
        None,
        "readings that look wrong: mask them as missing, as is usual, or keep them",
        choices=SUSPECT,
    )

    each: str | None = setting(
        None, "one model for each value of this column, or for each file if it is `file`"
    )
    each_column: bool = setting(False, "one model for each column of numbers")
    series_table: str | None = setting(
        None, "a table that gives each series its own holidays, weather or group", path=True
    )
    group: str | None = setting(None, "a column that groups the series, for totals")

    @property
    def is_fleet(self) -> bool:
        return self.each is not None or self.each_column

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.each_column and (self.each or self.target or self.add):
            raise InputError(
                "each_column takes every column as a load, so it excludes each, target and add."
            )
        if (self.series_table or self.group) and not self.is_fleet:
            raise InputError(
                "series_table and group describe a fleet. Give --each or --each-column."
            )
        if len(set(self.add)) < len(self.add):
            raise InputError("add must name each column once.")
        for condition in self.where:
            column, equals, _ = condition.partition("=")
            if not (column.strip() and equals):
                raise InputError(f"where must look like COLUMN=VALUE, not {condition!r}.")


READ_FLAGS = {
    "time": "COLUMN",
    "target": "COLUMN",
    "where": "COLUMN=VALUE",
    "timezone": "ZONE",
    "stamps": "start|end",
    "date_order": "ORDER",
    "decimal": "MARK",
    "encoding": "NAME",
    "sheet": "NAME",
    "duplicates": "RULE",
    "resample": "STEP",
    "add": "COLUMN",
    "register": "",
    "quantity": "energy|power",
    "suspect": "mask|keep",
}
FLEET_FLAGS = {"each": "COLUMN", "each_column": "", "series_table": "FILE", "group": "COLUMN"}
