"""Score a fleet's past forecasts, and refit the series that have drifted or are new."""

from argparse import ArgumentParser, Namespace

from evofuzzy.series.options import ReadOptions
from experiments.commands.flags import add_files, add_where, given


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a fitted fleet")
    add_files(parser)
    parser.add_argument("--all", action="store_true", help="try a refit of every series")
    add_where(parser)


def execute(arguments: Namespace) -> None:
    from evofuzzy.tables import cell
    from experiments.runs import fleets
    from experiments.runs.starting import place_of
    from storage.folder import RunFolder

    folder = RunFolder(arguments.run)
    table = fleets.update(folder, given(arguments, ReadOptions), arguments.all, place_of(arguments))
    counts = ", ".join(
        f"{count:,} {action}" for action, count in table["action"].value_counts().items()
    )
    print(f"{len(table):,} series: {counts}.")
    if scored := table["mape"].count():
        print(
            f"The recent forecasts of {scored:,} have a mean MAPE of {cell(table['mape'].mean())} %."
        )
    print(f"{folder}/{fleets.UPDATE} has a line for each.")
