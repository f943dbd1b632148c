"""How an experiment is written into a run folder, and opened again."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from evofuzzy import __version__
from evofuzzy.errors import InputError, warn
from evofuzzy.search.settings import Limits
from evofuzzy.settings import Settings
from experiments.definition import input_files
from experiments.definition.experiment import Experiment, digest, parse
from experiments.definition.toml_files import parse_toml
from experiments.kinds.kind import RUN_FORMAT
from experiments.runs.progress import STATUS
from storage.checkpoints import ROOT
from storage.folder import RunFolder
from storage.lock import LEASE, LOCK

EXPERIMENT = "experiment.toml"
_RECORD = "run.json"
# The sections whose `generations` belong to the main search, which `resume` can extend.
_SEARCHES = ("model", "search", "tuning")


def require_empty(folder: RunFolder) -> None:
    if folder.local is not None and folder.local.is_file():
        raise InputError(f"{folder} is a file. Give --out a new folder.")
    found = set(folder.names())
    if EXPERIMENT in found:
        raise InputError(
            f"{folder} already holds a run. Go on with `evofuzzy resume {folder}`, "
            "or give --out a new folder."
        )
    # A driver that was killed as it started leaves only these.
    if found - {LOCK, LEASE, _RECORD} or (_RECORD in found and not _is_ours(folder)):
        raise InputError(f"{folder} is not empty. Give --out a new folder.")


def _is_ours(folder: RunFolder) -> bool:
    record = folder.read_json(_RECORD)
    return isinstance(record, dict) and {"format", "evofuzzy", "settings", "inputs"} <= set(record)


def require_run(folder: RunFolder) -> None:
    if not folder.exists(EXPERIMENT):
        raise InputError(f"There is no run in {folder}: it has no {EXPERIMENT}. Check the path.")


def _outline(experiment: Experiment) -> Mapping[str, Any]:
    """The settings that decide the checkpoints: all but file names and the limits of the searches."""
    document = input_files.nameless(
        with_limits(with_generations(experiment, 0), None)
    ).to_document()
    return {
        key: value for key, value in document.items() if key not in ("keep", "reports", "title")
    }


def same_settings(experiment: Experiment, folder: RunFolder) -> bool:
    # Parsing fills in the defaults of whatever settings a later release has added.
    began = parse(folder.read_json(_RECORD)["settings"])
    return digest(_outline(experiment)) == digest(_outline(began))


def began_as_file(folder: RunFolder) -> bool:
    """False if it began with a call of `minimise`, or is of format 1, which does not say."""
    return bool(folder.read_json(_RECORD).get("began_as_file"))


def create(folder: RunFolder, experiment: Experiment, as_file: bool = True) -> None:
    """The experiment file comes last, since it is what marks the folder as a run."""
    require_empty(folder)
    record = {
        "format": RUN_FORMAT,
        "evofuzzy": __version__,
        "began_as_file": as_file,
        "created_in": folder.address,
        "inputs": input_files.fingerprints(experiment),
        "settings": _outline(experiment),
    }
    folder.write(_RECORD, json.dumps(record) + "\n")
    write_experiment(folder, experiment)


def discard(folder: RunFolder) -> None:
    """Undo `create`, for a run that has stored no work."""
    for name in EXPERIMENT, _RECORD, STATUS, ROOT, "fleet":
        folder.remove(name)


def note_generations(folder: RunFolder, experiment: Experiment) -> None:
    """Remember how far the searches may get, since their checkpoints cannot be wound back."""
    record, counts = folder.read_json(_RECORD), _generations(experiment)
    if record.get("generations") != counts:
        folder.write(_RECORD, json.dumps(record | {"generations": counts}) + "\n")


def write_experiment(folder: RunFolder, experiment: Experiment) -> None:
    note_generations(folder, experiment)
    folder.write(EXPERIMENT, tomli_w.dumps(experiment.to_document()))


def read_document(folder: RunFolder) -> dict[str, Any]:
    require_run(folder)
    return parse_toml(folder.read(EXPERIMENT), f"{folder}/{EXPERIMENT}")


def reopen(folder: RunFolder) -> Experiment:
    """The run's experiment, provided that its settings and its input are as they were."""
    experiment = parse(read_document(folder))
    if not _is_ours(folder):
        raise InputError(
            f"{folder} has no readable {_RECORD}, so it cannot be resumed. "
            f"Start again with `evofuzzy run {folder}/{EXPERIMENT} --out NEW`."
        )
    record = folder.read_json(_RECORD)
    if record["format"] > RUN_FORMAT:
        raise InputError(f"{folder} was made by evofuzzy {record['evofuzzy']}. Upgrade to open it.")
    if folder.local is not None and Path(record["created_in"]).is_absolute():
        experiment = input_files.followed(experiment, record["created_in"], folder.address)
    if (folder.read_json("fleet.json") or {}).get("updates"):
        raise InputError(
            f"{folder} has been updated since its fit, which is finished. Use `evofuzzy update`."
        )
    if not same_settings(experiment, folder):
        raise InputError(
            f"The settings in {folder}/{EXPERIMENT} have changed since the run began. Undo that, or "
            f"start anew with `evofuzzy run {folder}/{EXPERIMENT} --out NEW`."
        )
    if any(
        now < then for now, then in zip(_generations(experiment), record.get("generations", ()))
    ):
        raise InputError(
            f"generations has been lowered in {folder}/{EXPERIMENT}, but a search cannot be wound "
            f"back. Undo that, or start anew with `evofuzzy run {folder}/{EXPERIMENT} --out NEW`."
        )
    names = input_files.named_files(experiment)
    for name, now, then in zip(names, input_files.fingerprints(experiment), record["inputs"]):
        if now != then:
            raise InputError(
                f"The input {name} has changed since the run began. Restore it, or start anew with "
                f"`evofuzzy run {folder}/{EXPERIMENT} --out NEW`."
            )
    if record["evofuzzy"] != __version__:
        message = (
            f"This run began under evofuzzy {record['evofuzzy']}, so its result may differ from "
            "that of a run on one version."
        )
        warn(message)
    note_generations(folder, experiment)
    return dataclasses.replace(experiment, run_format=record["format"])


def with_generations(experiment: Experiment, generations: int) -> Experiment:
    def change(section: str, settings: Any) -> Settings:
        if section in _SEARCHES and hasattr(settings, "generations"):
            settings = dataclasses.replace(settings, generations=generations)
        return settings

    return experiment.changed(change)


def with_limits(experiment: Experiment, source: Any) -> Experiment:
    """With the limits and generations of the settings `source`, or else without limits."""
    names = [field.name for field in dataclasses.fields(Limits)] + ["generations"] * (
        source is not None
    )

    def change(section: str, settings: Any) -> Settings:
        limits = {name: getattr(source, name, None) for name in names}
        return dataclasses.replace(settings, **limits) if isinstance(settings, Limits) else settings

    return experiment.changed(change)


def has_generations(experiment: Experiment) -> bool:
    return bool(_generations(experiment))


def _generations(experiment: Experiment) -> list[int]:
    counts = [
        getattr(section, "settings", section).to_mapping().get("generations")
        for case in experiment.cases
        for name, section in case.sections.items()
        if name in _SEARCHES
    ]
    return [count for count in counts if count is not None]


def extended(experiment: Experiment, generations: int) -> Experiment:
    """With every search running to `generations` in all."""
    known = _generations(experiment)
    if not known:
        raise InputError(
            "This run has no search with generations to extend. Limits such as max_evaluations "
            f"can be raised in its {EXPERIMENT}."
        )
    if generations < max(known):
        raise InputError(
            f"--generations is the new total, and this run is already set to {max(known)}. Give more."
        )
    return with_generations(experiment, generations)
