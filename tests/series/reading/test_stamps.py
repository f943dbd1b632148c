import pandas as pd
import pytest

from evofuzzy.errors import InputError
from evofuzzy.series.reading.reader import read_load

HALF_HOUR, HOUR = pd.Timedelta("30min"), pd.Timedelta("1h")
EXCEL = pd.Timestamp("1899-12-30")


def period(t, minutes=30):
    return (60 * t.hour + t.minute) // minutes + 1


SPELLINGS = [
    *("%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p"),
    *("%d.%m.%y %H:%M", "%d-%b-%y %H:%M", "%B %d, %Y %I:%M%p", "%a %b %d %H:%M:%S %Y"),
    *("%H:%M %d/%m/%Y", "%d%b%Y:%H:%M:%S", "%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%Y%m%d %H:%M"),
    *("%d.%m.%Y %H.%M", "%d/%m/%Y %Hh%M", "%Y年%m月%d日 %H:%M", "%d janvier %Y %H:%M"),
    *("%Y-%m-%d %H%M", "%A, %d %B %Y at %H:%M", "%m/%d/%Y %I:%M\u202f%p"),
]
FORMS = {
    "range": ("MTU", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HALF_HOUR:%d.%m.%Y %H:%M}"),
    "short range": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HALF_HOUR:%H:%M}"),
    "range column": ("date;time", lambda t: f"{t:%F;%H:%M}-{t + HALF_HOUR:%H:%M}"),
    "end first": ("To;From", lambda t: f"{t + HALF_HOUR};{t}"),
    "bare midnight": ("time", lambda t: f"{t:%d/%m/%Y %H:%M}".removesuffix(" 00:00")),
    "Excel": ("time", lambda t: f"{(t - EXCEL) / (24 * HOUR):.4f}".replace(".", ",")),
    "Excel apart": ("date;time", lambda t: f"{(t - EXCEL).days};{(period(t) - 1) / 48}"),
    "date and time": ("Datum;Uhrzeit", lambda t: f"{t:%d.%m.%Y;%H:%M}"),
    "dotted time": ("date;time", lambda t: f"{t:%d.%m.%Y;%H.%M}"),
    "date once": ("date;time", lambda t: f"{t:%F;%H:%M}"[0 if period(t) == 1 else 10 :]),
    "HHMM": ("date;time", lambda t: f"{t:%Y%m%d};{100 * t.hour + t.minute}"),
    "period": ("date;SettlementPeriod", lambda t: f"{t:%F}T00:00:00Z;{period(t)}"),
    "five columns": ("Year;Month;Day;Hour;Minute", lambda t: f"{t:%Y;%b;%d;%H;%M}"),
    "published": ("published;time", lambda t: f"{t + 5 * HOUR};{t}"),
    "logger": ("time", lambda t: str(t + pd.Timedelta(seconds=t.hour % 7 - 3))),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_stamps_are_read_in_any_spelling(spelling, read, series, same):
    load = series(periods=150, freq="30min")
    same(read(["time;load", *(f"{t:{spelling}};{v}" for t, v in load.items())]), load)


@pytest.mark.parametrize("form", FORMS)
def test_times_are_read_in_any_arrangement(form, read, series, same):
    load, (header, spell) = series(periods=150, freq="30min"), FORMS[form]
    same(read([f"{header};load", *(f"{spell(t)};{v}" for t, v in load.items())]), load)


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Date,Hour", lambda t: f"{t:%F},{t.hour + 1}"),
        ("Date,HE", lambda t: f"{t:%F},HE{t.hour + 1:02}"),
        ("Date,Hour", lambda t: f"{t:%F},{t.hour + 1:E}"),
        ("Date,Time", lambda t: f"{t:%F},{t.hour + 1}:00"),
        ("Stamp", lambda t: f"{t:%m/%d/%Y} {t.hour + 1:02}:00"),
        ("Stamp", lambda t: f"{t:%Y%m%d}{t.hour + 1:02}"),
        ("Stamp", lambda t: f"{t + HOUR:%FT%H}"),
        ("Stamp", lambda t: f"{t + HOUR:%m/%d/%Y %I %p}"),
        ("Stamp", lambda t: f"{t:%F} 23:59" if t.hour == 23 else f"{t + HOUR:%F %R}"),
    ],
)
def test_hour_24_is_the_next_midnight(header, spell, read, series, same):
    load = series("2021-01-11 01:00")
    same(read([f"{header},load", *(f"{spell(t - HOUR)},{v}" for t, v in load.items())]), load)


def test_numbered_periods_take_the_labels_asked_for(read, series, same):
    load = series(freq="30min")
    rows = ["date,slot no,load", *(f"{t:%F},{period(t)},{v}" for t, v in load.items())]
    same(read(rows, time="date,slot no", stamps="end"), load.shift(freq=HALF_HOUR))


def test_hours_may_have_numbered_parts(read, series, same):
    load = series(periods=192, freq="15min")
    rows = [f"{t:%F},{t.hour + 1},{t.minute // 15 + 1},{v}" for t, v in load.items()]
    same(read(["Date,Hour,Interval,Load", *rows]), load.shift(freq="15min"))


@pytest.mark.parametrize("unit", [1, 1000, 10**9])
def test_unix_time_is_utc(unit, read, series, same):
    load = series(tz="UTC")
    same(read(["ts,kW", *(f"{int(t.timestamp()) * unit},{v}" for t, v in load.items())]), load)


@pytest.mark.parametrize(
    ("names", "start", "freq"),
    [
        ([f"h{n}" for n in range(1, 25)], "01:00", "h"),
        ([str(n) for n in range(24)], "00:00", "h"),
        ([f"{n % 24}:00" for n in range(1, 25)], "01:00", "h"),
        ([f"{n:02}:00 - {n + 1:02}:00" for n in range(24)], "00:00", "h"),
        ([f"P{n}" for n in range(1, 49)], "00:00", "30min"),
    ],
)
def test_a_day_per_row_is_unfolded(names, start, freq, read, series, same):
    load = series(f"2021-01-11 {start}", 3 * len(names), freq)
    days = load.to_numpy().reshape(3, -1)
    rows = [f"2021-01-{11 + n},{','.join(map(str, day))},{day.sum()}" for n, day in enumerate(days)]
    same(read([f"Date,{','.join(names)},Total", *rows]), load)


def test_numbered_meters_are_not_hours(read, series, same):
    header = "time," + ",".join(f"m{n}" for n in range(1, 25))
    rows = [f"{t},{v}" + ",7" * 23 for t, v in series().items()]
    same(read([header, *rows], target="m1"), series())


def test_the_order_of_dates_comes_from_all_files(write, series, same):
    load = series("2021-03-12", 48)
    text = load.to_csv(date_format="%m/%d/%Y %H:%M").splitlines()
    first, second = write(text[:25], "a.csv"), write([text[0], *text[25:]], "b.csv")
    same(read_load([first, second]), load)
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        read_load(first)
    same(read_load(first, date_order="mdy"), load[:24])


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_when_both_orders_fit_the_choice_is_told(spelling, read, series, same):
    load = series("2021-03-01")
    found = read(load.to_csv(date_format=spelling))
    same(found, load)
    assert "--date-order" in found.attrs["notes"][0]


def test_twelve_months_are_not_taken_for_twelve_days(read):
    with pytest.raises(InputError, match="--date-order"):
        read(["time,load", *(f"01/{month:02}/2021,5" for month in range(1, 13))])


def test_dates_half_swapped_by_a_spreadsheet_are_refused(read, series):
    load = series("2021-01-01", 365, "D")
    rows = [f"{t:{'%Y-%d-%m' if t.day <= 12 else '%d/%m/%Y'}},{v}" for t, v in load.items()]
    with pytest.raises(InputError, match="swapped"):
        read(["time,load", *rows])


@pytest.mark.parametrize(
    "stamp", ["2021-02-30 00:00", "0221-01-11 00:00", "2021-01-11 26:00", "soon", ""]
)
@pytest.mark.parametrize("line", [2, 9])
def test_a_value_with_a_bad_time_is_refused(stamp, line, read, series):
    rows = series().to_csv().splitlines()
    rows[line - 1] = f"{stamp},5"
    with pytest.raises(InputError, match=f"line {line}:"):
        read(rows)
