import numpy as np
import pandas as pd
import pytest

from evofuzzy.errors import InputError
from evofuzzy.series.reading.reader import read_load

HOUR = pd.Timedelta("1h")
CHANGES = [
    ("Europe/Berlin", "2021-03-27"),
    ("Europe/Berlin", "2021-10-30"),
    ("America/Chicago", "2021-03-13"),
    ("America/Chicago", "2021-11-06"),
    ("Australia/Sydney", "2021-04-03"),
]
at_each_change = pytest.mark.parametrize(("zone", "start"), CHANGES)


def lines(load, spell=lambda t: f"{t:%F %R}", header="time"):
    return [f"{header},load", *(f"{spell(t)},{v}" for t, v in load.items())]


def elapsed(t, step):
    return (t - t.normalize()) // pd.Timedelta(step) + 1


@at_each_change
@pytest.mark.parametrize("freq", ["h", "15min"])
@pytest.mark.parametrize(
    "arrange",
    [
        list,
        reversed,
        lambda r: sorted(r, key=lambda x: x[:16]),
        lambda r: r + r,
        lambda r: np.repeat(r, 2),
    ],
    ids=["as is", "newest first", "sorted", "pasted twice", "each twice"],
)
def test_local_clocks_lose_and_invent_nothing(zone, start, freq, arrange, read, series, same):
    load = series(start, 200, freq, zone)
    header, *rows = lines(load)
    same(read([header, *arrange(rows)], timezone=zone), load)


def test_equal_values_in_the_repeated_hour_are_both_kept(read, series, same):
    load = series("2021-10-30", tz="Europe/Berlin") * 0 + 7
    same(read(lines(load), timezone="Europe/Berlin"), load)


@at_each_change
@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", lambda t: f"{t.tz_localize(None) + HOUR}"),
        ("Hour ending", lambda t: f"{t + HOUR:%F %R}"),
        ("Date,Hour", lambda t: f"{t:%F},{t.hour + 1}"),
        ("Date,Hour", lambda t: f"{t:%F},{t.hour + 1:02}{'X' * t.fold}"),
        ("Date,Hour", lambda t: f"{t:%F},{25 if t.fold else t.hour + 1}"),
        ("Date,Hour", lambda t: f"{t:%F},{elapsed(t, HOUR)}"),
        ("time", lambda t: f"{t:%F} {t.hour + 1:02}:00{' DST' * t.fold}"),
    ],
)
def test_hours_may_be_labelled_by_their_end(zone, start, header, spell, read, series, same):
    load = series(start, tz=zone)
    same(read(lines(load, spell, header), timezone=zone), load.shift(freq=HOUR))


@at_each_change
def test_periods_count_the_time_since_midnight(zone, start, read, series, same):
    load = series(start, 144, "30min", zone)
    rows = lines(load, lambda t: f"{t:%d-%b-%y},{elapsed(t, '30min')}", "DATE,PERIOD")
    same(read(rows, timezone=zone), load)


@pytest.mark.parametrize("by_clock", [False, True])
def test_a_day_per_row_may_have_a_25th_column(by_clock, read, same):
    index = pd.date_range("2021-03-13", "2021-11-08 23:00", freq="h", tz="America/Chicago")
    load = pd.Series(100.0 + index.hour + index.minute, index)
    days = {}
    for t, value in load.items():
        hour = (25 if t.fold else t.hour + 1) if by_clock else elapsed(t, HOUR)
        days.setdefault(f"{t:%F}", [""] * 25)[hour - 1] = str(value)
    rows = [",".join(["Date", *(f"HE{n}" for n in range(1, 26))])]
    rows += [",".join([day, *cells]) for day, cells in days.items()]
    same(read(rows, timezone="America/Chicago"), load.shift(freq=HOUR))


@at_each_change
@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", lambda t: t.isoformat()),
        ("time", lambda t: f"{t:%d %b %Y %R %z}"),
        ("time", lambda t: f"{t:%F %R %Z}"),
        ("Time Stamp,Time Zone", lambda t: f"{t:%F %R,%Z}"),
        ("HourLocal,HourUTC", lambda t: f"{t:%F %R},{t.tz_convert('UTC'):%F %R}"),
    ],
)
def test_a_file_that_shows_its_offsets_needs_no_zone(
    zone, start, header, spell, read, series, same
):
    load = series(start, tz=zone)
    same(read(lines(load, spell, header)), load)


def test_stamps_in_utc_are_converted_not_relabelled(read, series, same):
    load = series("2021-10-30", tz="Europe/Berlin")
    rows = lines(load.tz_convert("UTC"), header="datetime_utc")
    same(read(rows, timezone="europe/berlin"), load)
    same(read(rows, timezone="+10:00"), load.tz_convert("Etc/GMT-10"))


def test_overlapping_files_share_their_repeated_hour(write, series, same):
    load = series("2021-10-30", tz="Europe/Berlin")
    files = [write(lines(load[:60]), "a.csv"), write(lines(load[10:]), "b.csv")]
    same(read_load(files, timezone="Europe/Berlin"), load)


def test_a_repeated_hour_without_a_zone_suggests_one(read, series):
    with pytest.raises(InputError, match="--timezone Europe/Berlin"):
        read(lines(series("2021-10-30", tz="Europe/Berlin")))


def test_standard_time_is_not_forced_into_daylight_saving(read, series):
    with pytest.raises(InputError, match=r"--timezone UTC\+10:00"):
        read(lines(series("2021-10-02")), timezone="Australia/Sydney")
    autumn = read(lines(series("2021-04-03")), timezone="Australia/Sydney")
    assert autumn.isna().sum() == 1
    assert "listed only once" in autumn.attrs["notes"][0]


@pytest.mark.parametrize(
    ("spell", "zone"),
    [
        (lambda t: f"{t:%F}", "Europe/Berlin"),
        (lambda t: t.isoformat(), None),
        (lambda t: t.tz_convert("UTC").isoformat(), "Europe/Berlin"),
    ],
)
def test_days_stay_at_local_midnight(spell, zone, read, series, same):
    load = series("2021-03-01", 300, "D", "Europe/Berlin")
    same(read(lines(load, spell), timezone=zone), load)


def test_days_survive_a_skipped_midnight(read, series, same):
    load = series("2021-03-01", 300, "D")
    same(read(lines(load), timezone="America/Santiago"), load)


def test_an_unknown_zone_gets_a_suggestion(read, series):
    with pytest.raises(InputError, match="Did you mean 'Australia/Sydney'"):
        read(lines(series()), timezone="Sydney")
