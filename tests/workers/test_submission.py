import json
import subprocess
import sys

import numpy as np
import pytest

from evofuzzy.errors import InputError
from evofuzzy.series.options import ReadOptions
from workers.batch.jobqueue import cluster_class, cluster_options
from workers.batch.profile import SCHEDULERS, ClusterProfile
from workers.batch.submission import job_texts

AWKWARD = 'it\'s a $(touch x) `run`; "é" 100%'
OWN = {"sge": ["-S /bin/bash", "-pe smp 2", "mem_free=1024M"], "htcondor": ["getenv = true"]}
WALLTIMES = {
    "slurm": "#SBATCH --time=01:30:00",
    "pbs": "#PBS -l walltime=01:30:00",
    "sge": "#$ -l h_rt=01:30:00",
    "lsf": "#BSUB -W 90",
    "htcondor": "executable = driver.sh",
}


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_drivers_script_passes_awkward_paths_intact(scheduler, tmp_path):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    profile = ClusterProfile(scheduler=scheduler, walltime="01:30:00", setup=("export SET=up",))
    code = "import json, os, sys; print(json.dumps([os.getcwd(), sys.argv[1], os.environ['SET']]))"
    script, request = job_texts(profile, [sys.executable, "-c", code, AWKWARD], folder)
    printed = subprocess.check_output(["bash"], input=script, text=True, cwd=tmp_path)
    assert json.loads(printed) == [str(folder), AWKWARD, "up"]
    assert WALLTIMES[scheduler] in request.splitlines()


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_workers_script_asks_for_tls_and_the_account(scheduler, tmp_path):
    profile = ClusterProfile(scheduler=scheduler, account="grid-7", cores=2, host="127.0.0.1")
    options = cluster_options(profile, tmp_path, tmp_path / "logs")
    with cluster_class(profile)(**options) as cluster:
        script = cluster.job_script()
    for wanted in (
        "tls://",
        "--tls-key",
        "grid-7",
        "--nworkers 2",
        "--lifetime",
        *OWN.get(scheduler, ()),
    ):
        assert wanted in script


@pytest.mark.parametrize(
    ("scheduler", "walltime", "seconds"),
    [
        ("slurm", "1-00:00:00", 86_400),
        ("slurm", "2-12", 216_000),
        ("slurm", 90, 5400),
        ("slurm", "10:30", 630),
        ("lsf", "10:30", 37_800),
        ("pbs", "90", 90),
    ],
)
def test_a_walltime_means_what_it_does_to_its_scheduler(scheduler, walltime, seconds):
    assert ClusterProfile(scheduler=scheduler, walltime=walltime).seconds == seconds


@pytest.mark.parametrize(("memory", "megabytes"), [("16G", 16_384), ("1.5GB", 1536), (900, 900)])
def test_memory_is_spelt_as_schedulers_spell_it(memory, megabytes):
    assert ClusterProfile(memory=memory).megabytes == megabytes


def test_a_directive_for_memory_replaces_ours(tmp_path):
    profile = ClusterProfile(cores=8, directives=("--mem-per-cpu=1G",), host="127.0.0.1")
    profile.require_memory()
    with cluster_class(profile)(**cluster_options(profile, tmp_path, tmp_path)) as cluster:
        scripts = cluster.job_script() + job_texts(profile, ["true"], tmp_path)[0]
    assert "--mem=" not in scripts and scripts.count("--mem-per-cpu=1G") == 2


def test_numpys_true_is_a_setting():
    assert ReadOptions(register=np.True_).register is True


@pytest.mark.parametrize(
    "values",
    [
        {"queue": "a; rm x"},
        {"walltime": "4h"},
        {"memory": "lots"},
        {"directives": ["one\ntwo"]},
        {"min_jobs": 5, "max_jobs": 1},
    ],
)
def test_a_bad_profile_names_its_key(values):
    with pytest.raises(InputError, match=next(iter(values))):
        ClusterProfile.from_mapping(values)
