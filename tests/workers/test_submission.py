import json
import subprocess
import sys

import pytest

from evofuzzy.errors import InputError
from workers.jobqueue import cluster_class, cluster_options
from workers.profile import SCHEDULERS, ClusterProfile
from workers.submission import job_texts

AWKWARD = 'it\'s a $(touch x) `run`; "é" 100%'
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
    if scheduler == "lsf":
        options["use_stdin"] = True  # Otherwise dask-jobqueue asks LSF for its version.
    with cluster_class(profile)(**options) as cluster:
        script = cluster.job_script()
    for wanted in "tls://", "--tls-key", "grid-7", "--nworkers 2", "--lifetime":
        assert wanted in script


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
