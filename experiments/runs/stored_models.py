"""Opens a finished run's model, and reads new data for it."""

import posixpath
from collections.abc import Mapping
from typing import Any

from evofuzzy.errors import InputError
from evofuzzy.forecasting.dataset import Dataset
from evofuzzy.forecasting.model import LoadModel
from evofuzzy.models.files import MODEL
from evofuzzy.series.options import ReadOptions
from experiments.kinds.load_files import read_dataset
from experiments.runs import record
from experiments.runs.fleets import is_fleet, open_member
from storage.folder import RunFolder


def open_model(run: str, series: str | None = None) -> LoadModel:
    """From a run's folder, a trial's, or the file itself. A fleet has one for each `series`."""
    if series is not None or is_fleet(run):
        return open_member(RunFolder(run), series)
    parent, name = posixpath.split(run) if run.endswith(".json") else (run, MODEL)
    folder = RunFolder(parent or ".")
    if folder.exists(name):
        return LoadModel.from_json(folder.read(name), posixpath.join(parent, name))
    if name != MODEL or not folder.exists(record.EXPERIMENT):
        raise InputError(f"There is no model at {run}. Give the --out of `evofuzzy fit`.")
    if "sweep" in record.read_document(folder):
        raise InputError(
            f"{run} is a sweep. Name one of its trials, such as {run}/trials/trial-0001."
        )
    raise InputError(f"{run} has no {MODEL}. See `evofuzzy status {run}`.")


def read_like_fit(model: LoadModel, flags: Mapping[str, Any]) -> Dataset:
    """Read new files with the options of the fit, which `flags` override.

    Files of another form, such as a plain `time,load`, keep only the options about time.
    """
    fitted = dict(model.reading)
    if model.design.version == 1 or model.design.settings.suspect == "keep":
        fitted["suspect"] = "keep"
    try:
        return read_dataset(ReadOptions(**{**fitted, **flags}), model.design.settings)[0]
    except InputError as error:
        of_time: dict[str, Any] = {
            key: fitted[key]
            for key in ("timezone", "resample", "quantity", "suspect")
            if key in fitted
        }
        try:
            data, target = read_dataset(ReadOptions(**{**of_time, **flags}), model.design.settings)
        except InputError:
            raise error from None
        # Only a column that says no more than "load" can safely stand in for the fitted one.
        if target.strip().lower() != "load" and "target" not in flags:
            raise error from None
        return data
