from argparse import ArgumentParser

import pandas as pd
import pytest

from evofuzzy.errors import InputError
from experiments.commands import inspect

METER = """Meter 7
Date;Hour;Price;Demand
31.10.2021;1;9;10,5
31.10.2021;2;9;11
31.10.2021;3;9;12
31.10.2021;3;9;13
31.10.2021;5;9;14
31.10.2021;5;9;14
"""


def run(*words):
    parser = ArgumentParser()
    inspect.configure(parser)
    inspect.execute(parser.parse_args(list(map(str, words))))


@pytest.fixture
def meter(tmp_path):
    path = tmp_path / "meter.csv"
    path.write_text(METER)
    return path


def test_the_summary_shows_what_was_understood(meter, capsys):
    run(meter, "--timezone", "Europe/Berlin")
    out, err = capsys.readouterr()
    shown = {line[:12].strip(): line[12:] for line in out.splitlines()}
    assert (shown["time"], shown["load"], shown["not used"]) == ("Date + Hour", "Demand", "'Price'")
    assert (shown["step"], shown["zone"]) == ("1h, stamped at the end", "Europe/Berlin")
    assert shown["span"] == "2021-10-31T01:00:00+02:00 to 2021-10-31T05:00:00+01:00"
    assert shown["values"] == "5 in 6 steps"
    assert shown["gaps"].endswith("1 step from 2021-10-31T04:00:00+01:00")
    assert shown["duplicates"].startswith("1 exact")
    assert "Took 'Demand' for the load" in err


def test_the_output_has_a_row_per_step_and_reads_back_unchanged(meter, tmp_path):
    clean, again = tmp_path / "clean.csv", tmp_path / "again.csv"
    run(meter, "--timezone", "Europe/Berlin", "--out", clean)
    assert clean.read_text().splitlines() == [
        "time,load",
        "2021-10-31T01:00:00+02:00,10.5",
        "2021-10-31T02:00:00+02:00,11.0",
        "2021-10-31T02:00:00+01:00,12.0",
        "2021-10-31T03:00:00+01:00,13.0",
        "2021-10-31T04:00:00+01:00,",
        "2021-10-31T05:00:00+01:00,14.0",
    ]
    for _ in range(2):
        run(clean, "--out", again)
        assert again.read_text() == clean.read_text()


@pytest.mark.parametrize("name", ["meter.csv", "notes.txt"])
def test_only_an_earlier_output_is_replaced(name, meter, tmp_path):
    (tmp_path / name).write_text(METER)
    with pytest.raises(InputError, match="Give --out another name"):
        run(meter, "--timezone", "Europe/Berlin", "--out", tmp_path / name)
    assert (tmp_path / name).read_text() == METER


@pytest.mark.parametrize(
    ("name", "flags", "count", "total"),
    [
        ("entsoe_bulgaria_2019.csv", [], 8760, 37_497_832),
        ("ercot_2020.xlsx", ["--target=ERCOT", "--timezone=America/Chicago"], 8784, 381_779_599.6),
        ("ieso_2019.csv", ["--target=Ontario Demand"], 8760, 135_101_455),
        ("gefcom2012_load.csv", ["--where=zone_id=1"], 38_070, 709_629_381),
        ("pjm_aep.csv", ["--timezone=America/New_York"], 121_273, 1_879_672_527),
        ("smard_2024.csv", ["--target=Netzlast", "--timezone=CET"], 35_136, 465_500_907.5),
        ("neso_2023.csv", ["--target=ND", "--timezone=Europe/London"], 17_520, 456_426_576),
    ],
)
def test_published_files_give_their_count_and_sum(name, flags, count, total, real_data, tmp_path):
    run(real_data / "exports" / name, *flags, "--out", tmp_path / "clean.csv")
    clean = pd.read_csv(tmp_path / "clean.csv")
    assert clean["load"].count() == count
    assert clean["load"].sum() == pytest.approx(total, abs=0.05)
    assert pd.to_datetime(clean["time"], utc=True).diff().nunique() == 1
