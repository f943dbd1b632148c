"""NEM12, Green Button, JSON and binary workbooks, all with synthetic values."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xlwt

from evofuzzy import InputError

TIMES = pd.date_range("2024-01-01", periods=96, freq="30min", name="time")
LOAD = pd.Series(np.random.default_rng(0).integers(100, 999, 96) / 8, TIMES, name="load")


def nem12(ending="A,,,20240104000000,", after=()):
    rows = ["100,NEM12,202401040000,FROM,TO"]
    for channel, unit, scale in ("E1", "kWh", 1), ("B1", "kWh", 2), ("Q1", "kVArh", 4):
        rows.append(f"200,0000000001,E1B1Q1,1,{channel},N1,7,{unit},30,")
        for day, values in LOAD.groupby(TIMES.date):
            rows += [f"300,{day:%Y%m%d},{','.join(map(str, values * scale))},{ending}", *after]
    return [*rows, "900"]


@pytest.mark.parametrize("ending", ["A,,,20240104000000,", "A", "S14,32,,2.02401E+13,,,,"])
def test_nem12_gives_each_channel(read, same, ending):
    same(read(nem12(ending), where="channel=E1"), LOAD)
    continental = [row.replace(",", ";").replace(".", ",") for row in nem12(ending)]
    same(read(continental, where="channel=E1"), LOAD)
    same(read(nem12(ending)[1:], where="channel=B1"), 2 * LOAD)
    assert read(nem12(ending), where="channel=E1", resample="1d").sum() == LOAD.sum()


def test_nem12_null_intervals_are_gaps_and_estimates_are_counted(read, same):
    rows = nem12("V,,,,", ["400,1,10,A,,", "400,11,12,N,,", "400,13,48,F52,71,", "500,S,,,"])
    found = read(rows, where="channel=E1")
    same(found, LOAD.mask(TIMES.hour == 5))
    assert "Kept 72 values that 'quality' marks as estimated." in found.attrs["notes"]
    assert read(rows, where=["channel=E1", "quality=actual"]).count() == 20


@pytest.mark.parametrize(
    ("line", "new", "cause"),
    [
        (3, "300,20240102,1,2,3,A", "line 4: a day needs 48 numbers"),
        (3, "300,20241302," + "1," * 48 + "A", "line 4: this is no valid"),
        (1, "200,1,E1,1,E1,N1,7,kWh,7,", "line 2: '7' is no length"),
        (2, "400,1,48,A", "line 3"),
        (3, "250,1", "line 4: a record that starts with '250'"),
    ],
)
def test_a_damaged_nem12_record_is_refused_by_its_line(read, line, new, cause):
    rows = nem12()
    rows[line] = new
    with pytest.raises(InputError, match=cause):
        read(rows, where="channel=E1")


def green_button(channels, offset=-18000):
    def entry(address, content, *related):
        links = "".join(f'<link rel="related" href="/{each}"/>' for each in related)
        return f'<entry><link rel="self" href="/{address}"/>{links}<content>{content}</content></entry>'

    def tag(name, *inner, **fields):
        fields = (f"<e:{key}>{value}</e:{key}>" for key, value in fields.items())
        return f"<e:{name}>{''.join([*inner, *fields])}</e:{name}>"

    entries = [entry("Clock/1", tag("LocalTimeParameters", tzOffset=offset, dstOffset=3600))]
    for n, (unit, direction, scale) in enumerate(channels):
        kind = tag("ReadingType", uom=unit, powerOfTenMultiplier=-3, flowDirection=direction)
        readings = (
            tag(
                "IntervalReading",
                tag("timePeriod", duration=1800, start=int(time.timestamp())),
                value=int(1000 * scale * value),
            )
            for time, value in LOAD.items()
        )
        entries += [
            entry(f"ReadingType/{n}", kind),
            entry(f"Point/1/MeterReading/{n}", tag("MeterReading"), f"ReadingType/{n}"),
            entry(f"Point/1/MeterReading/{n}/IntervalBlock/1", tag("IntervalBlock", *readings)),
        ]
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<feed {spaces}>{"".join(entries)}</feed>'


def test_green_button_gives_scaled_electric_readings_on_the_local_clock(read, same):
    expected = LOAD.tz_localize("UTC").tz_convert("America/New_York")
    same(read(green_button([(169, 1, 7), (72, 1, 1)])), expected)
    same(read(green_button([(72, 1, 1), (72, 19, 2)]), where="channel=received"), 2 * expected)
    assert read(green_button([(72, 1, 1)]), resample="1h").sum() == pytest.approx(LOAD.sum())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (green_button([(72, 1, 1)])[:-300], "damaged"),
        (green_button([(169, 1, 1)]), "without readings of electricity"),
        (
            green_button([(72, 1, 1)]).replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'),
            "document type",
        ),
    ],
    ids=["cut short", "gas", "entities"],
)
def test_a_green_button_feed_that_cannot_be_used_says_why(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


UTC = LOAD.tz_localize("UTC")
STAMPS, VALUES = [time.isoformat() for time in UTC.index], LOAD.tolist()
SECONDS = [int(time.timestamp()) for time in UTC.index]
RECORDS = [{"startTime": stamp, "value": value} for stamp, value in zip(STAMPS, VALUES)]
SHAPES = {
    "records": RECORDS,
    "wrapped, with text for numbers": {
        "request": {"sort": [{"column": "period"}]},
        "response": {
            "total": 96,
            "data": [
                {"period": s, "value": str(v), "value-units": "megawatthours"}
                for s, v in zip(STAMPS, VALUES)
            ][::-1],
        },
    },
    "nested fields": {
        "records": [{"id": f"r{n}", "fields": each} for n, each in enumerate(RECORDS)]
    },
    "quantities": [
        {"time": s, "demand": {"value": v, "unit": "MW"}} for s, v in zip(STAMPS, VALUES)
    ],
    "groups": {"short_term": [{"type": "REALISED", "start_date": STAMPS[0], "values": RECORDS}]},
    "lists of lists": [RECORDS[:50], RECORDS[50:]],
    "columns": {"hourly_units": {"load": "MW"}, "hourly": {"time": STAMPS, "load": VALUES}},
    "named series": {
        "unix_seconds": SECONDS,
        "production_types": [
            {"name": "Solar", "data": VALUES[::-1]},
            {"name": "Load", "data": VALUES},
        ],
    },
    "pairs": {"meta": {"created": 1}, "series": [[1000 * s, v] for s, v in zip(SECONDS, VALUES)]},
    "header and rows": {
        "results": [
            {"series": [{"columns": ["time", "mean"], "values": list(zip(STAMPS, VALUES))}]}
        ]
    },
    "by time": {"watts": dict(zip(STAMPS, VALUES))},
    **{
        f"pandas {orient}": json.loads(UTC.to_frame().to_json(orient=orient, date_format="iso"))
        for orient in ("columns", "index", "split", "table")
    },
    "pandas, numbered": json.loads(UTC.reset_index().to_json(date_format="iso")),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_json_is_read_in_the_shapes_that_services_return(read, same, shape):
    same(read(json.dumps(SHAPES[shape], indent=1)), UTC)


def test_series_side_by_side_in_json_must_be_chosen_from(read, same):
    other = [each | {"value": 1.5} for each in RECORDS * 2]
    text = json.dumps({"production": other, "consumption": RECORDS})
    with pytest.raises(InputError, match='--where "series id=consumption"'):
        read(text)
    same(read(text, where="series id=consumption"), UTC)


def test_json_lines_and_nulls(read, same):
    records = [each | {"value": None} if n == 5 else each for n, each in enumerate(RECORDS)]
    same(read(map(json.dumps, records)), UTC.mask(UTC.index == UTC.index[5]))


def test_the_label_of_a_json_group_picks_its_rows(read, same):
    doubled = [each | {"value": 2 * each["value"]} for each in RECORDS]
    groups = [
        {"type": n, "attributes": {"values": v}}
        for n, v in (("Real", RECORDS), ("Prevista", doubled))
    ]
    with pytest.raises(InputError, match="--where type=Real"):
        read(json.dumps({"included": groups}))
    same(read(json.dumps({"included": groups}), where="type=Real"), UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(RECORDS)[:-9], "line 1: this is not valid JSON"),
        ('{"error": "no such key"}', "no such key"),
        ("[]", "without times"),
        ("[" * 100_000, "too deeply"),
        (json.dumps([*RECORDS, {"startTime": "2024-01-03T00:00Z", "value": "x1"}]), "record 97"),
    ],
    ids=["cut short", "an error", "empty", "deep", "bad value"],
)
def test_json_that_cannot_be_used_says_why(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def old_workbook():
    book, file = xlwt.Workbook(), io.BytesIO()
    for title, scale in ("North", 1), ("South", 2):
        sheet = book.add_sheet(title)
        for column, name in enumerate(["Date", "Time", "Load"]):
            sheet.write(1, column, name)
        for row, (time, value) in enumerate(LOAD.items(), 2):
            sheet.write(row, 0, time.date(), xlwt.easyxf(num_format_str="DD/MM/YYYY"))
            sheet.write(row, 1, time.time(), xlwt.easyxf(num_format_str="hh:mm"))
            sheet.write(row, 2, scale * value)
    book.save(file)
    return file.getvalue()


def open_document():
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="odf") as book:
        for title, scale in ("North", 1), ("South", 2):
            (scale * LOAD).to_excel(book, sheet_name=title)
    return file.getvalue()


@pytest.mark.parametrize("workbook", [old_workbook, open_document])
def test_binary_xls_and_ods_are_read(read, same, workbook):
    data = workbook()
    same(read(data, sheet="south"), 2 * LOAD)
    with pytest.raises(InputError, match="damaged"):
        read(data[: len(data) // 2])
