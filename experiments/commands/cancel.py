"""Stop a queued or running run. Its checkpoints stay, so it can be resumed."""

import shlex
from argparse import ArgumentParser, Namespace

from evofuzzy.errors import EvofuzzyError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN")


def execute(arguments: Namespace) -> None:
    from experiments.runs import cancelling, queueing, record
    from storage.folder import RunFolder
    from storage.lock import holder

    folder, done = RunFolder(arguments.run), []
    record.require_run(folder)
    if job := queueing.cancel(folder):
        done.append(f"Cancelled job {job.id}.")
    if driver := holder(folder):
        if not (cancelling.stop_driver(folder, driver) or job):
            raise EvofuzzyError(
                f"The driver on {driver['host']} was asked to stop, but has not. If it hangs, kill "
                f"process {driver['process']} there."
            )
        done += [] if job else [f"Stopped process {driver['process']}."]
    if count := cancelling.clear_leftovers(folder):
        done.append(f"Cancelled {count} worker job(s).")
    go_on = f"Go on with: evofuzzy resume {shlex.quote(str(folder))}"
    print(" ".join([*done, go_on]) if done else f"{folder} is not running.")
