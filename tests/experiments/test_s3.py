"""A run in an S3-compatible server on loopback."""

import os
import uuid

import fsspec
import pytest
from moto.server import ThreadedMotoServer

from evofuzzy import load_population
from tests.driving import GENERATIONS, evofuzzy, newest_step, result, started, wait_for


@pytest.fixture
def bucket(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    fsspec.get_filesystem_class("s3").clear_instance_cache()
    name = uuid.uuid4().hex
    fsspec.filesystem("s3").mkdir(name)
    yield f"s3://{name}"
    fsspec.get_filesystem_class("s3").clear_instance_cache()
    server.stop()


def test_a_killed_run_resumes(bucket, experiment, undisturbed, tmp_path, capsys):
    run = f"{bucket}/bowl"
    (tmp_path / "slow").touch()
    with started("run", experiment, "--out", run, "--workers", 0):
        wait_for(lambda: newest_step(run) >= 3)
        assert evofuzzy("resume", run, "--workers", 0) == 2
        assert "already being run" in capsys.readouterr().err
    (tmp_path / "slow").unlink()
    assert evofuzzy("resume", run, "--workers", 0) == 0
    assert result(run) == undisturbed
    assert load_population(run)["generation"] == GENERATIONS


def test_the_marker_of_an_empty_folder_is_no_content(bucket, experiment):
    s3 = fsspec.filesystem("s3")
    s3.call_s3("put_object", Bucket=bucket.removeprefix("s3://"), Key="bowl/")
    experiment.write_text(experiment.read_text().replace(f"= {GENERATIONS}", "= 1"))
    assert evofuzzy("run", experiment, "--out", f"{bucket}/bowl", "--workers", 0) == 0


def test_missing_buckets_and_credentials_are_explained(bucket, experiment, monkeypatch, capsys):
    assert evofuzzy("run", experiment, "--out", "s3://absent/bowl", "--workers", 0) == 2
    assert "bucket" in capsys.readouterr().err
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    fsspec.get_filesystem_class("s3").clear_instance_cache()
    assert evofuzzy("run", experiment, "--out", f"{bucket}/bowl", "--workers", 0) == 2
    assert "credentials" in capsys.readouterr().err
