import bz2
import datetime
import gzip
import io
import lzma
import tarfile
import zipfile

import openpyxl
import pandas as pd
import pytest

from evofuzzy.errors import InputError
from evofuzzy.series.reading import limits
from evofuzzy.series.reading.files import decode_text, expand
from evofuzzy.series.reading.reader import read_load


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(data):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        member = tarfile.TarInfo("load.csv")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        tarred,
        lambda data: zipped({"a.csv": data, "README.txt": "Hello", "__MACOSX/._a.csv": "\0"}),
        lambda data: zipped({"inner.zip": zipped({"a.csv.gz": gzip.compress(data)})}),
    ],
)
def test_packed_files_are_known_by_their_content(pack, read, series, same):
    same(read(pack(series().to_csv().encode())), series())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_give_the_same_text(encoding, line_end):
    text = "Zeit;Auflösung °C\n1;2\n"
    assert decode_text(text.replace("\n", line_end).encode(encoding), "x") == text


def test_a_stray_byte_does_not_spoil_utf8():
    assert decode_text("Größe Köln ".encode() + b"caf\xe9", "x") == "Größe Köln café"


def test_another_code_page_is_read_when_named(read, series, same):
    rows = [f"{t:%Y/%m/%d,%H:%M},{v + 5},{v}" for t, v in series().items()]
    data = "\n".join(["2021/1/15 5:00 UPDATE", "", "DATE,TIME,予測値(万kW),実績(万kW)", *rows])
    same(read(data.encode("shift_jis"), encoding="shift_jis"), series())
    with pytest.raises(InputError, match="--encoding"):
        read(data.encode("shift_jis"))


def test_folders_and_patterns_stand_for_their_files(write, series, same, tmp_path):
    load = series()
    paths = [write(load[:50].to_csv(), "in/a.csv"), write(load[40:].to_csv(), "in/b.CSV")]
    for litter in ("README.txt", ".hidden.csv", "~$a.xlsx"):
        write("not data", f"in/{litter}")
    assert expand([tmp_path / "in", paths[0]]) == paths == expand(str(tmp_path / "in" / "*"))
    same(read_load(tmp_path / "in"), load)
    with pytest.raises(InputError, match="matches no file"):
        expand([tmp_path / "*.xlsx"])


@pytest.mark.parametrize("zone", [None, "Australia/Melbourne"])
def test_parquet_keeps_its_zone(zone, read, series, same):
    load = series("2021-04-02", tz=zone)
    same(read(load.to_frame().to_parquet()), load)


def test_workbook_numbers_with_three_decimals_are_not_thousands(read, series, same):
    load = series() // 10 + 0.125
    same(read(workbook(Data=[["Load report"], [], ["time", "load"], *load.items()])), load)


def test_workbook_times_of_day_run_to_24(read, series, same):
    load = series("2021-01-11 01:00", 48)
    days = [(t - pd.Timedelta("1h")).normalize() for t in load.index]
    clocks = [t.time() if t.hour else datetime.timedelta(days=1) for t in load.index]
    same(read(workbook(Data=[["Date", "Time", "MW"], *zip(days, clocks, load)])), load)


def test_sheets_of_one_series_are_joined_and_notes_passed_over(read, series, same):
    load, header = series(), ["time", "load"]
    first, second = [header, *load[:48].items()], [header, *load[48:].items()]
    book = workbook(Notes=[["Read this first"]], Jan=first, Feb=second)
    same(read(book), load)
    same(read(book, sheet="feb"), load[48:])
    with pytest.raises(InputError, match="--sheet"):
        read(workbook(North=first, South=[header, *(2 * load[:48]).items()]))


def test_text_in_the_first_column_of_a_workbook_is_split(read, series, same):
    same(read(workbook(Data=[[line] for line in series().to_csv().splitlines()])), series())


def test_an_xls_file_may_be_text_or_html(write, series, same):
    same(read_load(write(series().to_csv(sep="\t"), "a.xls")), series())
    same(read_load(write(series().reset_index().to_html(index=False), "b.xls")), series())


def test_excel_2003_xml_may_skip_cells(read, series, same):
    rows = ["<Cell><Data>time</Data></Cell><Cell/><Cell><Data>load</Data></Cell>"]
    rows += [f'<Cell>{t}</Cell><Cell ss:Index="3">{v}</Cell>' for t, v in series().items()]
    same(read(f"<?xml?><Table><Row>{'</Row><Row>'.join(rows)}</Row></Table>"), series())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"time,load\n", "no rows"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged workbook"),
        (b'{"records": []}', "JSON"),
        (b"<!DOCTYPE html><p>Not found</p>", "failed download"),
        (gzip.compress(b"time,load\n" * 99)[:-12], "damaged or cut short"),
        (zipped({"a.csv": "x"})[:-9], "damaged or cut short"),
        (zipped({"[Content_Types].xml": "<"}), "damaged workbook"),
        (b"PAR1 and no more", "Parquet"),
        (bytes(range(256)) * 4, "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_its_kind(data, cause, read):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_unpacking_stops_at_the_limit(pack, read):
    with pytest.raises(InputError, match="unpacks to over 32 MiB"):
        read(pack(bytes(40 * 2**20)))


def test_a_file_past_the_limit_is_not_opened(write):
    path = write("time,load\n")
    with path.open("r+b") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2 GiB"):
        read_load(path)
    path.unlink()
