"""Starting and resuming runs from the command line."""

import math
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from evofuzzy.errors import EvofuzzyError, InputError, UnusableDataError
from evofuzzy.search.pool import ExecutorLostError
from experiments.definition import input_files
from experiments.definition.experiment import Experiment, parse
from experiments.definition.toml_files import find_profile
from experiments.runs import record
from experiments.runs.cancelling import is_cancelled
from experiments.runs.driver import Driver, Finished, prepare
from experiments.runs.same_objective import check_resumed
from experiments.runs.stopping import Stopped, Stopper
from storage.folder import RunFolder
from storage.lock import RunLock
from workers.clusters import Place, connect
from workers.watching import UnusableClusterError


def place_of(arguments: Namespace) -> Place:
    profile = find_profile(arguments.cluster) if arguments.cluster else None
    return Place(arguments.workers, arguments.scheduler, profile)


def resolve(document: Mapping[str, Any], base: Path = Path(), quick: bool = False) -> Experiment:
    """The checked experiment, with its file names taken as relative to `base`."""
    return input_files.located(parse(document, quick), base)


def launch(
    document: Mapping[str, Any], arguments: Namespace, base: Path = Path(), quick: bool = False
) -> None:
    """Run a new experiment in `arguments.out`. Nothing is written until all input has passed."""
    experiment, place = resolve(document, base, quick), place_of(arguments)
    folder = RunFolder(arguments.out)
    record.require_empty(folder)
    plans = prepare(experiment, folder)
    with RunLock(folder) as lock, resumable(folder, lock) as stopper:
        record.create(folder, experiment)
        driver = Driver(experiment, folder, lock, stopper)
        try:
            finished = driver.run(plans, partial(connect, place))
        except InputError as error:
            # Some mistakes show only in the first task. The corrected command needs the folder.
            early = not driver.steps_taken and not isinstance(error, UnusableClusterError)
            if early or isinstance(error, UnusableDataError):
                record.discard(folder)
            raise
    conclude(finished, folder)


def resume(folder: RunFolder, place: Place, generations: int | None) -> None:
    record.require_run(folder)
    with RunLock(folder) as lock, resumable(folder, lock) as stopper:
        experiment = record.reopen(folder)
        check_resumed(experiment, folder)
        if generations is not None:
            experiment = record.extended(experiment, generations)
            record.write_experiment(folder, experiment)
        driver = Driver(experiment, folder, lock, stopper)
        finished = driver.run(prepare(experiment, folder), partial(connect, place))
    conclude(finished, folder)


@contextmanager
def resumable(folder: RunFolder, lock: RunLock, seconds: float = math.inf) -> Iterator[Stopper]:
    """Listens for signals, and adds how to go on to whatever interrupts the block."""
    stopper = Stopper(seconds, partial(is_cancelled, folder, lock))
    command = f"evofuzzy resume {shlex.quote(str(folder))}"
    try:
        with stopper.listening():
            yield stopper
    except (Stopped, ExecutorLostError, OSError, UnusableClusterError) as error:
        if _may_hold_run(folder):
            error.add_note(f"The work so far is saved. Go on with: {command}")
        raise


def _may_hold_run(folder: RunFolder) -> bool:
    try:
        return folder.exists(record.EXPERIMENT)
    except OSError:
        return True


def conclude(finished: Finished, folder: RunFolder) -> None:
    print(finished.summary)
    print(f"The results are in {folder}; open report.html there.", file=sys.stderr)
    if finished.failures:
        raise EvofuzzyError(
            f"{finished.failures} trial(s) failed; results.csv has the causes. "
            f"Retry them with: evofuzzy resume {shlex.quote(str(folder))}"
        )
