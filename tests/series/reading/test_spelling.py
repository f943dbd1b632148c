import numpy as np
import pytest

from evofuzzy.errors import InputError
from evofuzzy.series.reading.reader import read_values


def hourly(*cells, separator=";"):
    rows = (f"2021-01-11 {hour:02}:00{separator}{cell}" for hour, cell in enumerate(cells))
    return [f"time{separator}load", *rows]


LAYOUTS = {
    "titles": lambda h, r: ["Demand report", "From,2021-01-11", "2021-02-01,", "", h, *r],
    "comments": lambda h, r: ["# exported; by hand", f"# {h}", *r],
    "separator line": lambda h, r: ["sep=,", h, *r],
    "units": lambda h, r: [h, "UTC,MW", *r],
    "groups": lambda h, r: ["When,Measured", h, *r],
    "footers": lambda h, r: [h, *r, "", "Total,99999", ",1234", "Source: a, b, c, 2021"],
    "empty rows": lambda h, r: [h, "", *r[:9], " ", ",", *r[9:], ",,,"],
    "header again": lambda h, r: [h, *r[:9], h, *r[9:]],
    "trailing separators": lambda h, r: [h, *(f"{row},," for row in r[:9]), *r[9:]],
    "ragged remarks": lambda h, r: [f"{h},note", f'{r[0]},"two\nlines"', *r[1:]],
    "case and spaces": lambda h, r: [" TIME , Load ", *(row.replace(",", " , ") for row in r)],
    "quoted": lambda h, r: ['"' + row.replace(",", '", "') + '"' for row in (h, *r)],
    "quoted whole": lambda h, r: [f'"{row}"' for row in (h, *r)],
    "no header": lambda h, r: r,
    "row numbers": lambda h, r: [f",{h}", *(f"{n},{row}" for n, row in enumerate(r))],
    "one space": lambda h, r: [row.replace(",", " ") for row in (h, *r)],
    "aligned": lambda h, r: [row.replace(",", "    ") for row in (h, *r)],
    "markdown": lambda h, r: [f"| {row.replace(',', ' | ')} |" for row in (h, "--,--", *r)],
    "other separators in text": lambda h, r: [
        f"area,{h},x",
        *(f"BZN|DE;LU,{row},a|b" for row in r),
    ],
    "types under names": lambda h, r: [f"H,{h}", "H,Text,MWh", *(f"D,{row}" for row in r)],
    "newest first": lambda h, r: [h, *r[::-1]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_table_is_found_in_any_layout(layout, read, series, same):
    header, *rows = series().to_csv().splitlines()
    same(read(LAYOUTS[layout](header, rows)), series())


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("10.148,25", "987,5", "1.000"), (10148.25, 987.5, 1000)),
        (("10,148.25", "987.5", "1,000"), (10148.25, 987.5, 1000)),
        (("1 234,5", "1\u00a0235", "12"), (1234.5, 1235, 12)),
        (("1'234.5", "1,23,456.5"), (1234.5, 123456.5)),
        (("0,123", "1,234"), (0.123, 1.234)),
        (("1,5E+03", "2E2"), (1500, 200)),
        (("−1.5", "(2.5)", "3.5-", "+4"), (-1.5, -2.5, -3.5, 4)),
        (("12.5 MW", "13MW", "１４"), (12.5, 13, 14)),
        (("50.5%", "7 %"), (0.505, 0.07)),
        (('="12"', "'13"), (12, 13)),
    ],
)
def test_numbers_are_read_in_any_spelling(cells, values, read):
    assert read(hourly(*cells)).tolist() == pytest.approx(values)


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "N/E", "NaN", "null", "-", "?", "#N/A", "-9999"])
def test_marks_for_no_value_leave_a_gap(mark, read):
    found = read(hourly(mark, 1.5, 2, mark, 3, 4))
    np.testing.assert_array_equal(found, [np.nan, 1.5, 2, np.nan, 3, 4])


def test_minus_999_is_a_value_among_other_exports(read):
    assert read(hourly(-850, -999, -1020)).tolist() == [-850, -999, -1020]


@pytest.mark.parametrize(("decimal", "first"), [("point", 12.23), ("comma", 12230)])
def test_three_digits_after_every_mark_need_the_option(decimal, first, read):
    with pytest.raises(InputError, match=r"line 2.*'12\.230'.*--decimal"):
        read(hourly("12.230", "11.534"))
    assert read(hourly("12.230", "11.534"), decimal=decimal).iloc[0] == first


def test_another_column_may_show_the_decimal_mark(read):
    rows = ["time;load;price", "2021-01-11;12.230;4,5", "2021-01-12;11.534;5"]
    assert read(rows).tolist() == [12230, 11534]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (hourly(1, "about 2", 3), "line 3: 'about 2' in 'load' is not a number"),
        (hourly(1, "inf", 3), "line 3: 'inf'"),
        (hourly(1.5, 2.5, "3,5"), "line 4: '3,5'.*decimal point"),
        (hourly("1 MW", "900 kW"), "mixes units"),
        (hourly(998, 999, "1,002", separator=","), "line 4 has 3 cells under 2"),
        (hourly("1,5", "2,5", "3,5", separator=","), "line 2 has 3 cells under 2"),
        ([*hourly(1, 2, 3, 4), "2021-01-11 04:00,5"], "line 6"),
        (["time,load,note", '2021-01-11,1,"oops', "2021-01-12,2,", "2021-01-13,3,"], "quote"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_line(rows, cause, read):
    with pytest.raises(InputError, match=cause):
        read(rows)


@pytest.mark.parametrize(
    "text",
    [
        "load\n1.5\n2.25\n3\n",
        "1.5\n2.25\n3",
        "load\n1,5\n2,25\n3\n\n",
        "day;load\n1;1,5\n\n2;2,25\n3;3",
    ],
)
def test_a_series_without_dates_is_read_only_as_values(text, write, read):
    assert read_values(write(text)).tolist() == [1.5, 2.25, 3]
    with pytest.raises(InputError, match="no dates"):
        read(text)


def test_a_download_that_breaks_off_is_refused(read, series):
    text = series().to_frame().assign(price=30.5).to_csv()
    with pytest.raises(InputError, match="line 97 breaks off"):
        read(text[:-11])
