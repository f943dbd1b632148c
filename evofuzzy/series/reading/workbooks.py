"""Sheets of cells from workbooks, and from the HTML and XML that pose as them."""

import datetime
import io
import re
import warnings
from collections.abc import Iterable
from html.parser import HTMLParser
from typing import Any

from evofuzzy.errors import InputError, suggest
from evofuzzy.series.reading import limits
from evofuzzy.series.reading.names import find

Sheet = list[list[str]]


def read_workbook(data: bytes, name: str, wanted: str | None) -> dict[str, Sheet]:
    """The sheet `wanted`, or else every visible sheet, by title."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            # Its warnings are about styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            titles = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if wanted is not None:
                titles = [_title(wanted, book.sheetnames, name)]
            return {title: _cells(book[title], name) for title in titles}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again.") from None


def read_other_workbook(data: bytes, name: str, wanted: str | None) -> dict[str, Sheet]:
    """The same for Excel's binary formats and for OpenDocument."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = calamine.SheetVisibleEnum.Visible
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        if wanted is not None:
            titles = [_title(wanted, book.sheet_names, name)]
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
        ends = [sheet.end for sheet in sheets.values() if sheet.end]
        if any((row + 1) * (column + 1) > limits.WORKBOOK_CELLS for row, column in ends):
            raise InputError(f"{name} has over {limits.WORKBOOK_CELLS:,} cells. Save it as CSV.")
        return {
            title: [list(map(spelt, row)) for row in sheet.to_python(skip_empty_area=False)]
            for title, sheet in sheets.items()
        }
    except calamine.PasswordError:
        raise InputError(f"{name} has a password. Save it without one.") from None
    except BaseException as error:
        # A fault in its Rust code comes as a PanicException, which is no Exception.
        if not isinstance(error, calamine.CalamineError) and "Panic" not in type(error).__name__:
            raise
        raise InputError(
            f"{name} is a damaged workbook, or has a password ({error}). Save it again."
        ) from None


def _title(wanted: str, titles: list[str], name: str) -> str:
    if title := find(wanted, titles):
        return title
    raise InputError(f"{name} has no sheet {wanted!r}. {suggest(wanted, titles)}")


def _cells(sheet: Any, name: str) -> Sheet:
    # Some programs declare a wrong size, and rows beyond it would be lost.
    sheet.reset_dimensions()
    rows, count = [], 0
    for row in sheet.iter_rows(values_only=True):
        count += len(row) + 1
        if count > limits.WORKBOOK_CELLS:
            raise InputError(f"{name} has over {limits.WORKBOOK_CELLS:,} cells. Save it as CSV.")
        rows.append([spelt(value) for value in row])
    return rows


def spelt(value: Any) -> str:
    """A cell as text that has only one reading."""
    if value is None:
        return ""
    if isinstance(value, float):
        # A fourth decimal shows that the point in 1.234 does not mark thousands.
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if type(value) is datetime.date:
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        # Excel holds the time 24:00 as the first day of its calendar.
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


class _Markup(HTMLParser):
    """Collects the tables of HTML and of Excel's 2003 XML."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[Sheet] = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: Iterable[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        counts = {k: min(int(v), limits.COLUMNS) for k, v in attrs if v and v.isdecimal()}
        if tag == "table":
            self.sheets.append([])
        elif tag in ("tr", "row") and self.sheets:
            self.sheets[-1].append([])
        elif tag in ("td", "th", "cell") and self.sheets and self.sheets[-1]:
            row = self.sheets[-1][-1]
            row += [""] * (counts.get("ss:index", 1) - 1 - len(row))
            self._cell = len(row)
            row += [""] * max(1, counts.get("colspan", 1 + counts.get("ss:mergeacross", 0)))
            return
        else:
            return
        self._cell = None

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.sheets[-1][-1][self._cell] += re.sub(r"\s+", " ", data)


def read_markup(text: str, name: str, wanted: str | None) -> dict[str, Sheet]:
    """The tables in HTML or XML text, titled by number from 1."""
    parser = _Markup()
    parser.feed(text)
    sheets = {str(number): sheet for number, sheet in enumerate(parser.sheets, 1)}
    if not sheets:
        raise InputError(
            f"{name} is a web page or XML without a table, perhaps from a failed download. "
            "Export the data as CSV or xlsx."
        )
    titles = list(sheets) if wanted is None else [_title(wanted, list(sheets), name)]
    return {title: sheets[title] for title in titles}
