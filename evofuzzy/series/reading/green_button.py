"""Green Button downloads: the ESPI feeds in which North American utilities give out meter data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from evofuzzy.errors import InputError
from evofuzzy.series.reading.layout import NoTable
from evofuzzy.series.reading.table import Origin, Table

_UNITS = {"72": "Wh", "38": "W", "73": "varh", "63": "var", "71": "VAh", "61": "VA"}
_DIRECTIONS = {"1": "delivered", "19": "received", "4": "net", "20": "total"}
_QUALITIES = {"8": "estimated", "9": "estimated", "10": "invalid", "12": "estimated"}
_SHORTEST_DAY = 23 * 3600
# By hours from UTC, for a feed that has daylight saving.
_ZONES = {
    -4: "America/Halifax",
    -5: "America/New_York",
    -6: "America/Chicago",
    -7: "America/Denver",
    -8: "America/Los_Angeles",
    -9: "America/Anchorage",
}


def is_green_button(text: str) -> bool:
    return re.search(r"naesb\.org/espi|<(\w+:)?IntervalBlock\b", text[:100_000]) is not None


@dataclass(frozen=True)
class _Entry:
    """One of a feed's resources, with its own address and those that it refers to."""

    element: ElementTree.Element
    address: str
    related: list[str]

    def field(self, name: str) -> str:
        return _field(self.element, name)

    def owns(self, other: "_Entry") -> bool:
        stems = (link.rstrip("/") + "/" for link in (self.address, *self.related) if link)
        return any(f"{other.address}/".startswith(stem) for stem in stems)


def _field(element: ElementTree.Element, name: str) -> str:
    return (element.findtext(f".//{{*}}{name}") or "").strip()


def _entries(root: ElementTree.Element, kind: str) -> Iterator[_Entry]:
    for entry in root.findall(".//{*}entry") or [root]:
        links = [(link.get("rel"), link.get("href", "")) for link in entry.findall("{*}link")]
        own = [href for wanted in ("self", "up") for rel, href in links if rel == wanted]
        related = [href for rel, href in links if rel == "related"]
        for element in entry.findall(f".//{{*}}{kind}"):
            yield _Entry(element, (own or [""])[0].rstrip("/"), related)


def read_green_button(text: str, name: str) -> Table:
    """A row for each electric reading, stamped at its start, with its power of ten applied."""
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise InputError(
            f"{name} declares a document type, as no Green Button feed does. Remove it."
        )
    try:
        root = ElementTree.fromstring(text.strip())
        rows = list(_rows(root, name))
        zone = _zone(root)
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} is a damaged Green Button feed ({error}). Fetch it again."
        ) from None
    if not rows:
        raise NoTable(f"{name} is a Green Button feed without readings of electricity. Check it.")
    # Many feeds also give each day's or each bill's total of the same readings.
    detailed = {row[1:3] for row in rows if 0 < int(row[3]) < _SHORTEST_DAY}
    rows = [row for row in rows if row[1:3] not in detailed or int(row[3]) < _SHORTEST_DAY]
    titles = "start", "meter", "channel", "interval seconds", "load", "unit", "quality"
    columns = {title: pa.chunked_array([cells]) for title, cells in zip(titles, zip(*rows))}
    return Table(columns, Origin.of(name, np.arange(1, len(rows) + 1), "reading"), zone=zone)


def _rows(
    root: ElementTree.Element, name: str
) -> Iterator[tuple[str, str, str, str, float, str, str]]:
    kinds, readings, points = (
        list(_entries(root, kind)) for kind in ("ReadingType", "MeterReading", "UsagePoint")
    )
    for block in _entries(root, "IntervalBlock"):
        owners = [each for each in readings if each.owns(block)]
        own = [kind for kind in kinds if any(each.owns(kind) for each in owners)] or kinds
        described = {
            tuple(map(kind.field, ("uom", "powerOfTenMultiplier", "flowDirection"))) for kind in own
        }
        if len(described) > 1:
            raise InputError(f"{name} does not say which unit its readings are in. Fetch it again.")
        code, power, direction = described.pop() if described else ("72", "", "")
        meter = next((each for each in points if each.owns(block)), None)
        if (code or "72") not in _UNITS or (meter and meter.field("kind") not in ("", "0")):
            continue
        label = meter.address.rpartition("/")[2] if meter else ""
        channel = _DIRECTIONS.get(direction or "1", f"direction {direction}")
        for reading in block.element.findall("{*}IntervalReading"):
            start = np.datetime64(int(float(_field(reading, "start"))), "s")
            value = float(_field(reading, "value") or "nan") * 10.0 ** int(power or 0)
            marks = ((mark.text or "").strip() for mark in reading.findall(".//{*}quality"))
            quality = max((_QUALITIES.get(mark, "") for mark in marks), default="")
            seconds = str(int(float(_field(reading, "duration") or 0)))
            yield f"{start}Z", label, channel, seconds, value, _UNITS[code or "72"], quality


def _zone(root: ElementTree.Element) -> str | None:
    clock = next(_entries(root, "LocalTimeParameters"), None)
    if clock is None or not clock.field("tzOffset"):
        return None
    minutes = int(clock.field("tzOffset")) // 60
    if int(clock.field("dstOffset") or 0) and clock.field("dstStartRule").upper() != "FFFFFFFF":
        return _ZONES.get(minutes // 60) if minutes % 60 == 0 else None
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
