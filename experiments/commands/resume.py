"""Go on with a run that was stopped, retry its failed trials, or extend a finished one."""

from argparse import SUPPRESS, ArgumentParser, Namespace

from experiments.commands.flags import add_where


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN")
    parser.add_argument("--generations", type=int, metavar="N", help="the new total of generations")
    parser.add_argument("--as-job", action="store_true", help=SUPPRESS)
    add_where(parser)


def execute(arguments: Namespace) -> None:
    from experiments.runs.queueing import drive_as_job
    from experiments.runs.starting import place_of, resume
    from storage.folder import RunFolder

    folder = RunFolder(arguments.run)
    if arguments.as_job:
        drive_as_job(folder)
    else:
        resume(folder, place_of(arguments), arguments.generations)
