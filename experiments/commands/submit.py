"""Queue an experiment on a cluster. It goes on from job to job until it is done."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from evofuzzy.errors import InputError
from evofuzzy.series.options import FLEET_FLAGS
from experiments.commands.flags import add_fleet, add_quick, given


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "experiment", metavar="EXPERIMENT.toml", help="an experiment file, or a run to go on with"
    )
    parser.add_argument("--out", metavar="RUN", help="a new folder or URL, for an experiment file")
    parser.add_argument("--cluster", metavar="PROFILE", required=True, help="a cluster profile")
    parser.add_argument("--dry-run", action="store_true", help="only print the job script")
    add_quick(parser)
    add_fleet(parser)


def execute(arguments: Namespace) -> None:
    from experiments.definition.toml_files import find_profile, read_toml
    from experiments.runs import queueing, record
    from experiments.runs.driver import prepare
    from experiments.runs.same_objective import check_resumed
    from experiments.runs.starting import resolve
    from storage.folder import RunFolder
    from storage.lock import RunLock
    from workers.batch.jobqueue import scratch_folder
    from workers.batch.schedulers import require_command

    profile, path = find_profile(arguments.cluster), Path(arguments.experiment)
    folder, experiment = RunFolder(arguments.out or arguments.experiment), None
    fleet = given(arguments, FLEET_FLAGS)
    if fleet and not arguments.out:
        raise InputError("A run's series cannot be changed. Submit an experiment file with --out.")
    if arguments.out:
        document = read_toml(path)
        if "series_table" in fleet:
            fleet["series_table"] = str(Path(fleet["series_table"]).absolute())
        if fleet and isinstance(data := document.setdefault("data", {}), dict):
            data.update(fleet)
        experiment = resolve(document, path.parent, arguments.quick)
        record.require_empty(folder)
        prepare(experiment)
    elif path.is_file():
        raise InputError("An experiment file needs --out, the new folder for its run.")
    else:
        check_resumed(record.reopen(folder), folder)
    profile.require_memory()
    if profile.has_worker_jobs or (profile.nodes or 1) > 1:
        scratch_folder(profile)
    if arguments.dry_run:
        print(queueing.script(folder, profile), end="")
        return

    require_command(profile)
    name = shlex.quote(str(folder))
    with RunLock(folder):
        if experiment is not None:
            record.create(folder, experiment)
        elif (job := queueing.queued_job(folder)) and (state := job.state()).word != "ended":
            raise InputError(
                f"{folder} already has job {job.id}, which is {state}. Cancel it first."
            )
    try:
        identifier = queueing.enqueue(folder, profile)
    except InputError as error:
        error.add_note(f"Mend the profile, then: evofuzzy submit {name} --cluster PROFILE")
        raise
    print(f"Queued as job {identifier}. Follow it with: evofuzzy status {name}")
