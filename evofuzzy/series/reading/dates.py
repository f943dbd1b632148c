"""Calendar dates in any usual spelling. The order of day and month is decided from all of them."""

import datetime
import re
from functools import lru_cache

import numpy as np

from evofuzzy.errors import InputError
from evofuzzy.series.reading.limits import FIRST_YEAR, LAST_YEAR
from evofuzzy.series.reading.names import plain

DAY = 86_400
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|mittwoch|"
    r"(mon|diens|donners|frei|sams|sonn)tag|(lun|mar|mercre|jeu|vendre|same)di|dimanche|"
    r"st|nd|rd|th|er|of|de|at|um|a|t|z|klo?|uhr|[年月日년월일]"
)
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_PLAINLY_DATED = re.compile(r"\d{4}[-/]\d\d[-/]\d\d([T ][-+:.\dZ]*)?$|\d{8}[T _]\d\d")
_HALF = r" ?[AaPp]\.?[Mm]\b\.?"
_ANY_CLOCK = re.compile(
    rf"\d\d?(?:[:h]\d\d(:\d\d(,\d{{3,9}}$)?)?(\.\d+)?({_HALF})?|{_HALF})( ?[A-Z]{{1,5}}\b)?"
)


def _fields(text: str) -> list[str]:
    tokens = re.findall(r"[0-9]+|[^\W0-9_]+|[;|]", plain(text))
    return [token for token in tokens if not _FILLER.fullmatch(token)]


def _day_number(fields: list[str], order: str) -> float:
    """Days since 1970, or NaN. `order` counts only where the spelling leaves it open."""
    if len(fields) == 1 and len(digits := fields[0]) == 8:
        as_iso = _day_number([digits[:4], digits[4:6], digits[6:]], order)
        if not np.isnan(as_iso):
            return as_iso
        fields = [digits[:2], digits[2:4], digits[4:]]
    if len(fields) != 3:
        return np.nan
    if len(fields[0]) == 4:
        order = "ymd"
    elif fields[0] in _MONTHS:
        order = "mdy"
    elif fields[1] in _MONTHS and (order == "mdy" or len(fields[2]) == 4):
        order = "dmy"
    year, month, day = (fields[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        date = datetime.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return date.toordinal() - _EPOCH if FIRST_YEAR <= date.year <= LAST_YEAR else np.nan


def looks_dated(text: str) -> bool:
    """Whether a cell is a date, with or without a time of day. Bare numbers are not."""
    if _PLAINLY_DATED.match(text):
        return True
    if not 6 <= len(text) <= 90 or re.fullmatch(r"[-+]?\d*[.,]?\d*|\d+(,\d+)+\.?\d*", text):
        return False
    clock = _ANY_CLOCK.search(text)
    if clock is None:
        return _starts_with_date(text)
    before, after = text[: clock.start()], text[clock.end() :]
    if _starts_with_date(before):
        # What follows may be an offset or the end of a range, but not another cell.
        return not re.search(r'[,;|\t"]|^\s+[\d.,]+(\s|$)', after)
    return _starts_with_date(f"{before} {after}")


@lru_cache(maxsize=4096)
def _starts_with_date(text: str) -> bool:
    fields = _fields(text)
    if re.search(r"[;|\t]|\d,\d", text) or not all(f.isdigit() or f in _MONTHS for f in fields):
        return False
    return any(not np.isnan(_day_number(fields[:3], order)) for order in ORDERS)


class Calendar:
    """Reads dates, and remembers their order for files that are too short to show it."""

    def __init__(self, order: str | None, notes: list[str]) -> None:
        self._given, self._seen, self._notes = order, "", notes

    def days(self, texts: list[str], name: str, several_a_day: bool) -> np.ndarray:
        """Days since 1970 for each of the different `texts`; NaN for one that is no date."""
        fields = [_fields(re.split(r"\s(?:[-–]|to|bis)\s+(?=\S{6})", text)[0]) for text in texts]
        is_open = np.array([bool(each) and len(each[0]) != 4 for each in fields])
        orders = [self._given] if self._given else list(ORDERS) if is_open.any() else ["ymd"]
        readings = {o: np.array([_day_number(each, o) for each in fields]) for o in orders}
        fewest = min(np.isnan(days).sum() for days in readings.values())
        fitting: dict[str, np.ndarray] = {}
        for order, days in readings.items():
            known = any(np.array_equal(days, other, equal_nan=True) for other in fitting.values())
            if np.isnan(days).sum() == fewest and not known:
                fitting[order] = days
        order = next(iter(fitting))
        if len(fitting) > 1:
            order = self._choose(fitting, texts, name, several_a_day)
        elif len({days.tobytes() for days in readings.values()}) > 1:
            self._seen = order
        _refuse_half_converted(fields, fitting[order], name)
        return fitting[order]

    def _choose(
        self, fitting: dict[str, np.ndarray], texts: list[str], name: str, several_a_day: bool
    ) -> str:
        spans = {order: np.nanmax(days) - np.nanmin(days) for order, days in fitting.items()}
        best, rival = sorted(spans, key=spans.__getitem__)[:2]
        differing = np.nan_to_num(fitting[best]) != np.nan_to_num(fitting[rival])
        example = texts[int(np.argmax(differing))].strip(" T")
        rival_days = fitting[rival][~np.isnan(fitting[rival])].astype("datetime64[D]")
        monthly = not several_a_day and (rival_days == rival_days.astype("datetime64[M]")).all()
        if 3 * spans[best] < spans[rival] and not monthly:
            reason = "which keeps the days together"
        elif self._seen in fitting:
            best, reason = self._seen, "like those of the other files"
        elif "dmy" in fitting and re.search(r"\d\.\d+\.\d{4}|\d-[A-Za-z]{3}-\d", example):
            best, reason = "dmy", "as is usual for this spelling"
        else:
            readings = " and ".join(ORDERS[order] for order in fitting)
            raise InputError(
                f"{name}: dates such as {example!r} can be read {readings}. "
                f"Say which: {' or '.join(f'--date-order {order}' for order in fitting)}."
            )
        if {"dmy", "mdy"} <= set(fitting) or best == "ymd":
            self._notes.append(
                f"Dates such as {example!r} fit more than one order. Read them {ORDERS[best]}, "
                f"{reason}; --date-order changes that."
            )
        self._seen = best
        return best


def _refuse_half_converted(fields: list[list[str]], days: np.ndarray, name: str) -> None:
    """A spreadsheet set to the other order converts days 1 to 12, swapped, and leaves the rest."""
    dates = [each for each, day in zip(fields, days) if len(each) == 3 and not np.isnan(day)]
    dates = [each for each in dates if "".join(each).isdigit()]
    converted = [(int(month), int(day)) for year, month, day in dates if len(year) == 4]
    left = [max(int(a), int(b)) for a, b, _ in dates if len(a) != 4]
    if not converted or not left or min(left) <= 12 or max(day for _, day in converted) > 12:
        return
    if len({month for month, _ in converted}) > 1:
        raise InputError(
            f"{name}: the first 12 days of each month are spelt unlike the rest, as when a "
            "spreadsheet has swapped their day and month. Use the file as it was published."
        )
