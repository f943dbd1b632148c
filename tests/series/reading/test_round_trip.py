"""Random synthetic series, written in random forms, come back unchanged."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y%m%d",
    "%m/%d/%y",
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
ZONES = [None, "Europe/London", "Europe/Madrid", "America/Denver", "Australia/Adelaide"]
STARTS = ["03-08", "03-25", "04-01", "10-01", "10-22", "10-30", "12-27"]


@pytest.mark.parametrize("seed", range(80))
def test_random_forms_give_the_series_back(seed, read, same):
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    zone, minutes = pick(ZONES), pick([15, 30, 60, 60, 1440])
    start = pd.Timestamp(f"{random.integers(2008, 2030)}-{pick(STARTS)}")
    freq = "D" if minutes == 1440 else f"{minutes}min"
    end = start + pd.Timedelta(days=60 if minutes == 1440 else 14)
    index = pd.date_range(start, end, freq=freq, tz=zone, inclusive="left")
    load = pd.Series(np.round(random.uniform(-0.1, 1, len(index)) * pick([9, 2e3, 3e6]), 2), index)
    load.iloc[random.integers(1, len(load) - 1, 5)] = np.nan

    date, clock = pick(DATES), pick(CLOCKS)
    forms = [
        (["Timestamp"], lambda t: [f"{t:{date} {clock}}"]),
        (["Date", "Time"], lambda t: [f"{t:{date}}", f"{t:{clock}}"]),
        (["time"], lambda t: [t.isoformat()]),
    ]
    if minutes < 60:
        step = pd.Timedelta(freq)
        forms.append(
            (["Day", "Period"], lambda t: [f"{t:{date}}", (t - t.normalize()) // step + 1])
        )
    header, spell = pick(forms)
    marks = str.maketrans(
        pick([{",": ""}, {}, {",": "", ".": ","}, {",": ".", ".": ","}, {",": " "}])
    )
    missing = pick(["", "NA", "-", "#N/A"])
    rows = [
        [*spell(t), 5, missing if np.isnan(value) else f"{value:,.2f}".translate(marks)]
        for t, value in load.items()
    ]
    rows = pick([rows, rows[::-1], [*rows[:30], [], *rows[30:], ["Total", *[""] * len(header), 9]]])
    title = pick([[], [["Load report"], ["Created", "2030-01-01"], []]])
    table = [
        *title,
        [*header, "Forecast", pick(["load", "Demand (MW)", " Último consumo "])],
        *rows,
    ]

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",;\t|"),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick(["\n", "\r\n"]),
    ).writerows(table)
    data = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    same(read(pick([bytes, gzip.compress])(data), timezone=zone), load)
