"""Experiment files, sweeps, the Python interface, and stored runs."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evofuzzy import InputError, load_population, minimise
from evofuzzy.series.generated import synthetic_load
from tests.driving import evofuzzy, result, write_experiment

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "experiments" / "examples"


def run(experiment, *words):
    return evofuzzy("run", experiment, "--out", experiment.parent / "run", "--workers", 0, *words)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("population", "populaton", "search.populaton is not a setting. Did you mean 'population'"),
        ("[search]", "[serach]", "Did you mean 'search'"),
        ("seed = 3", "population = 3", "belongs under [search]"),
        ("seed = 3", 'seed = "3"', "seed must be a whole number"),
        ("seed = 3", "format = 99", "newer evofuzzy"),
        ('"minimise"', "minimise", "Put text in quotes"),
        ('"minimise"', "“minimise”", "curly quotes"),
        ("problem:bowl", "problem:bole", "cannot be loaded"),
        ("[5, 5, 5]", "[5, 5]", "problem.lower and problem.upper"),
        ("[search]", "[sweep]\nseed = [1, 1]\n[search]", "same seed twice"),
        ("[search]", '[sweep]\n"search.mutation" = [0.1, 2]\n[search]', "at most 1"),
        ("[search]", f"[sweep]\nseed = {list(range(10_001))}\n[search]", "the limit is 10,000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_before_anything_is_written(old, new, advice, experiment, capsys):
    experiment.write_text(experiment.read_text().replace(old, new), encoding="utf-8")
    assert run(experiment) == 2
    assert advice in capsys.readouterr().err
    assert not (experiment.parent / "run").exists()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(" = ", "\xa0=\xa0").encode("utf-8-sig"),
        lambda text: f"```toml\n{text}```\n".encode(),
    ],
    ids=["Windows", "no-break spaces", "markdown fence"],
)
def test_a_pasted_file_means_the_same(saved, experiment, undisturbed, tmp_path):
    experiment.write_bytes(saved(experiment.read_text()))
    assert run(experiment) == 0
    assert result(tmp_path / "run") == undisturbed


def test_an_empty_profile_does_not_stand_for_the_defaults(experiment, tmp_path, capsys):
    (tmp_path / "empty.toml").touch()
    flags = ["--out", tmp_path / "run", "--cluster", tmp_path / "empty.toml", "--dry-run"]
    assert evofuzzy("submit", experiment, *flags) == 2
    assert "no settings" in capsys.readouterr().err


def test_a_run_is_neither_overwritten_nor_shortened_nor_altered(experiment, tmp_path, capsys):
    assert run(experiment) == 0
    assert run(experiment) == 2
    assert evofuzzy("resume", tmp_path / "run", "--generations", 2) == 2
    stored = tmp_path / "run" / "experiment.toml"
    stored.write_text(stored.read_text().replace("seed = 3", "seed = 4"))
    assert evofuzzy("resume", tmp_path / "run") == 2
    errors = capsys.readouterr().err
    assert all(words in errors for words in ("already holds", "new total", "have changed"))


def test_a_failed_trial_is_recorded_and_then_retried(tmp_path):
    sweep = '[sweep]\nseed = [0, 1]\n"problem.objective" = ["problem:fragile", "problem:bowl"]'
    (tmp_path / "broken").touch()
    assert run(write_experiment(tmp_path, sweep, generations=3)) == 1
    results = pd.read_csv(tmp_path / "run" / "results.csv")
    assert results["error"].fillna("").str.contains("no licence").tolist() == [1, 1, 0, 0]

    (tmp_path / "broken").unlink()
    assert evofuzzy("resume", tmp_path / "run", "--workers", 0) == 0
    scores = pd.read_csv(tmp_path / "run" / "results.csv")["score"].to_numpy()
    assert scores[:2].tolist() == scores[2:].tolist()
    summary = pd.read_csv(tmp_path / "run" / "summary.csv")
    assert summary["score_mean"][0] == pytest.approx((scores[0] + scores[1]) / 2)
    assert summary["score_std"][0] == pytest.approx(abs(scores[0] - scores[1]) / 2**0.5)


def test_the_examples_run(tmp_path, capsys):
    examples = shutil.copytree(EXAMPLES, tmp_path / "examples")
    synthetic_load(70, "1h")[["load"]].to_csv(examples / "load.csv")
    for name, trials in ("own-problem", 3), ("forecast-sweep", 4):
        out = ["--out", tmp_path / name, "--workers", 0, "--quick"]
        assert evofuzzy("run", examples / f"{name}.toml", *out) == 0
        assert len(pd.read_csv(tmp_path / name / "results.csv")) == trials
    queue = ["--out", tmp_path / "queued", "--cluster", examples / "cluster.toml", "--dry-run"]
    assert evofuzzy("submit", examples / "own-problem.toml", *queue) == 0
    assert "#SBATCH --partition=compute" in capsys.readouterr().out
    assert not (tmp_path / "queued").exists()


def bowl(x):
    return float(((x - 1) ** 2).sum())


def test_python_goes_on_from_its_run_folder(undisturbed, tmp_path):
    calls = []

    def counted(x):
        calls.append(x)
        return bowl(x)

    options = {"population": 4, "random_state": 3, "out": tmp_path}
    minimise(counted, [(-5, 5)] * 3, generations=10, **options)
    found = minimise(counted, [(-5, 5)] * 3, generations=40, **options)
    assert len(calls) == 4 * 41 + 1  # The one shows that the objective is still the same.
    assert result(tmp_path) == undisturbed
    earlier = load_population(tmp_path, 39)
    assert earlier["scores"].tolist() == [bowl(point) for point in earlier["points"]]
    assert earlier["history"].tolist() == found.history[:-1].tolist()
    with pytest.raises(InputError, match="not kept"):
        load_population(tmp_path, 1)
    with pytest.raises(InputError, match="other settings"):
        minimise(counted, [(-4, 4)] * 3, generations=40, **options)


def test_the_users_own_modules_shadow_nothing(experiment, undisturbed, tmp_path):
    (tmp_path / "experiments").mkdir()
    for name in "storage.py", "workers.py", "experiments/__init__.py":
        (tmp_path / name).write_text("MINE = True\n")
    command = ["-m", "evofuzzy", "run", experiment, "--out", "run", "--workers", "1"]
    subprocess.run([sys.executable, *command], cwd=tmp_path, check=True)
    assert result(tmp_path / "run") == undisturbed
    code = (
        "import storage, evofuzzy; evofuzzy.minimise(sum, [(0, 1)], generations=1, out='other');"
        "assert evofuzzy.load_population('other')['generation'] == 1;"
        "import storage, experiments; assert storage.MINE and experiments.MINE"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_a_run_in_format_1_can_be_extended(tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "stored") / "run"
    before = json.loads(result(stored))["history"]
    assert load_population(stored)["history"].tolist() == before
    assert evofuzzy("resume", stored, "--generations", 8, "--workers", 0) == 0
    after = json.loads(result(stored))["history"]
    assert after[:3] == before and len(after) == 9 and (np.diff(after) <= 0).all()


def test_resume_refuses_fewer_generations_than_were_run(experiment, capsys):
    assert run(experiment) == 0
    file = experiment.parent / "run" / "experiment.toml"
    file.write_text(re.sub(r"generations = \d+", "generations = 0", file.read_text()))
    assert evofuzzy("resume", file.parent, "--workers", 0) == 2
    assert "has been lowered" in capsys.readouterr().err


def test_a_folder_does_not_answer_for_another_lambda(tmp_path):
    def bowl(centre):
        return lambda x: (x[0] - centre) ** 2

    first = minimise(bowl(1), [(-5, 5)], generations=3, out=tmp_path)
    assert minimise(bowl(1), [(-5, 5)], generations=3, out=tmp_path).score == first.score
    with pytest.raises(InputError, match="another objective"):
        minimise(bowl(-3), [(-5, 5)], generations=3, out=tmp_path)


def test_a_label_may_be_named_like_a_figure(experiment):
    cases = '\n[[sweep.case]]\nlabel = { score = "first", seed = "mine" }\n'
    experiment.write_text(experiment.read_text() + cases)
    assert run(experiment) == 0
    (row,) = pd.read_csv(experiment.parent / "run" / "results.csv").to_dict("records")
    assert (row["score (label)"], row["seed (label)"], row["seed"]) == ("first", "mine", 3)
