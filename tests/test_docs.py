import re
import shlex
from pathlib import Path

import pytest

from experiments.cli import main
from experiments.reference import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        "forecasting",
        "voltage",
        "networks",
        "relays",
        "hosting",
        "experiments",
        "fleets",
        "optimising",
    ],
)
def test_a_tutorial_runs_as_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, ran = {}, 0
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    for language, code in re.findall(r"(?ms)^```(python|sh|toml)\n(.*?)^```", text):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            Path(re.match(r"# (\S+)", code)[1]).write_text(code)
        else:
            for words in map(shlex.split, code.splitlines()):
                here = (
                    ["--workers", "0"]
                    if words[1] in ("fit", "backtest", "voltage", "hosting", "run", "update")
                    else []
                )
                assert main([*words[1:], *here]) == 0, words
                ran += 1
    assert ran


def test_the_reference_is_current(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == reference(), (
        "make reference"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
