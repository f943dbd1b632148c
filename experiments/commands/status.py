"""Show a run's state, its progress and the time left."""

from argparse import ArgumentParser, Namespace


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN")


def execute(arguments: Namespace) -> None:
    from experiments.runs import record
    from experiments.runs.status import status_lines
    from storage.folder import RunFolder

    folder = RunFolder(arguments.run)
    record.require_run(folder)
    for label, text in status_lines(folder).items():
        print(f"{label:<10}{text}")
