"""Stop a queued or running run. Its checkpoints stay, so it can be resumed."""

import os
import shlex
import signal
import socket
from argparse import ArgumentParser, Namespace

from evofuzzy.errors import InputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN")


def execute(arguments: Namespace) -> None:
    from experiments import queueing, record
    from storage.folder import RunFolder
    from storage.lock import holder

    folder = RunFolder(arguments.run)
    record.require_run(folder)
    if job := queueing.cancel(folder):
        stopped = f"Cancelled job {job.id}."
    elif (driver := holder(folder)) is None:
        print(f"{folder} is not running.")
        return
    elif driver["host"] == socket.gethostname():
        os.kill(driver["process"], signal.SIGTERM)
        stopped = f"Told process {driver['process']} to stop."
    else:
        raise InputError(f"The run's driver is on {driver['host']}. Cancel it from there.")
    print(f"{stopped} Go on with: evofuzzy resume {shlex.quote(str(folder))}")
