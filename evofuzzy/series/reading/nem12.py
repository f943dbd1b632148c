"""NEM12, in which Australian meters' interval data is exchanged."""

import csv
import logging
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from evofuzzy.errors import InputError
from evofuzzy.series.reading.layout import NoTable
from evofuzzy.series.reading.table import Origin, Table

_QUALITIES = {"A": "actual", "E": "estimated", "S": "substituted", "F": "substituted", "N": "null"}
_QUALITY = re.compile(r"[AESFNV]\d*")
_NUMBER = re.compile(r"(?:-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)?")


def is_nem12(start: str) -> bool:
    """Whether text begins with its header record, or else with a meter's and a day's."""
    start = re.sub("[;\t]", ",", start.replace('"', "").replace(" ", ""))
    return re.match(r"(?i)100,NEM12\b|200,\w+,.*\s+300,\d{8},", start) is not None


def read_nem12(text: str, name: str) -> Table:
    """A row for each interval of each channel, stamped at its start in the market's standard time."""
    from nemreader.nem_reader import parse_nem12_rows

    records = _Records(text, name)
    # It logs what it skips, but every such record has been refused or dropped by then.
    logging.getLogger("nemreader").setLevel(logging.CRITICAL)
    try:
        meters = parse_nem12_rows(records, name).readings
    except (ValueError, AttributeError, ZeroDivisionError, csv.Error) as error:
        if isinstance(cause := error.__cause__ or error, InputError):
            raise cause from None
        raise records.refusal("this is no valid NEM12 record") from None
    rows = [
        (
            f"{each.t_start}",
            meter,
            channel,
            each.read_value,
            each.uom,
            _quality(each.quality_method),
        )
        for meter, channels in meters.items()
        for channel, readings in channels.items()
        for each in readings
    ]
    if not rows:
        raise NoTable(f"{name} is a NEM12 file without interval data. Export it again.")
    titles = "interval start", "NMI", "channel", "load", "unit", "quality"
    columns = {
        title: pa.chunked_array([cells], pa.float64() if title == "load" else pa.string())
        for title, cells in zip(titles, zip(*rows))
    }
    lines = [line for m in meters for channel in meters[m] for line in records.lines[m, channel]]
    return Table(columns, Origin.of(name, np.array(lines)))


def _quality(method: str | None) -> str:
    return _QUALITIES.get((method or "")[:1], "unknown")


class _Records:
    """The records that matter, checked, and with the fields that retailers leave off or mangle."""

    def __init__(self, text: str, name: str) -> None:
        # A spreadsheet may have saved it with its own separator, and then with decimal commas.
        separator = re.findall("[,;\t]", text[:1000])[0]
        text = text if separator == "," else text.replace(",", ".")
        self._reader, self._name = csv.reader(text.splitlines(), delimiter=separator), name
        #: The line of each interval, by meter and channel.
        self.lines: dict[tuple[str, str], list[int]] = defaultdict(list)

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self._name}, line {self._reader.line_num}: {cause}. Export the file again."
        )

    def __iter__(self) -> Iterator[list[str]]:
        channel, count = None, 0
        for cells in self._reader:
            row = [cell.strip() for cell in cells] + [""] * 9
            if row[0] == "200":
                if not row[8].isdecimal() or not int(row[8]) or 1440 % int(row[8]):
                    raise self.refusal(f"{row[8]!r} is no length of an interval in minutes")
                channel, count = (row[1], row[4] or row[3]), 1440 // int(row[8])
                yield [*row[:4], channel[1], *row[5:9]]
            elif row[0] == "300" and channel:
                values, quality = row[2 : 2 + count], "".join(row[2 + count : 3 + count])
                if not (_QUALITY.fullmatch(quality) and all(map(_NUMBER.fullmatch, values))):
                    raise self.refusal(f"a day needs {count} numbers and then a quality flag")
                self.lines[channel] += [self._reader.line_num] * count
                yield [*row[: 3 + count], "", "", ""]
            elif row[0] == "400" and channel:
                yield row[:6]
            elif any(row) and row[0] not in ("100", "500", "900"):
                raise self.refusal(
                    f"a record that starts with {row[0][:20]!r} does not belong here"
                )
