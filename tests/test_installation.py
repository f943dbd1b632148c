import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if path.suffix != ".pyc" and "dist-info" not in str(path)}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    run(*PIP, "install", *OFFLINE, "--target", folder / "site", *folder.glob("*.whl"))
    return folder / "site"


def test_the_demo_runs_from_a_wheel_beside_the_users_own_modules(installed, tmp_path):
    (tmp_path / "experiments").mkdir()
    for name in "storage.py", "workers.py", "experiments/__init__.py":
        (tmp_path / name).write_text("raise SystemExit('the wrong module was imported')")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installed)}}
    assert str(installed) in run(
        sys.executable, "-c", "import evofuzzy; print(evofuzzy)", **options
    )
    assert "synthetic" in run(sys.executable, installed / "bin" / "evofuzzy", "demo", **options)
    assert "% of the data" in run(sys.executable, "-m", "evofuzzy", "rules", "runs/demo", **options)
    assert (tmp_path / "runs" / "demo" / "report.html").stat().st_size


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_a_git_url_installs_the_same_files(installed, tmp_path):
    run(*PIP, "install", *OFFLINE, "--target", tmp_path, f"git+{ROOT.as_uri()}")
    assert {path for path in files(installed) if "__pycache__" not in path.parts} == files(tmp_path)


def test_help_imports_nothing_heavy():
    code = "import sys, experiments.cli as c; c.build_parser(); print(*sys.modules)"
    assert not {"numpy", "pandas", "numba", "dask"} & set(run(sys.executable, "-c", code).split())
