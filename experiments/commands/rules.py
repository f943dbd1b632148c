"""Print the rules of a fitted model, or of a study's relays, in words."""

from argparse import ArgumentParser, Namespace

from evofuzzy.errors import InputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run, or a model.json")
    parser.add_argument("--series", metavar="NAME", help="which series of a fleet")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--sizes", action="store_true", help="list the best score at each rule count"
    )
    which.add_argument("--size", type=int, metavar="N", help="show the best model with N rules")


def execute(arguments: Namespace) -> None:
    from evofuzzy.tables import to_text
    from experiments.reports.rules import rules_text, sizes_rows
    from experiments.runs.stored_models import open_model
    from storage.folder import RunFolder

    if (folder := RunFolder(arguments.run)).exists("rules.txt"):
        print(folder.read("rules.txt").decode(), end="")
        return
    model = open_model(arguments.run, arguments.series)
    if not model.rules:
        raise InputError(f"The {model.method} model has no rules to show.")
    if arguments.sizes and not model.sizes:
        raise InputError(f"The {model.method} model does not compare rule counts.")
    if arguments.sizes:
        print(to_text(sizes_rows(model)))
        if model.method == "default":
            print(
                f"\nThe model itself has {len(model.rules)} rules, fitted to the best ones' consensus."
            )
    else:
        print(
            rules_text(model.rules if arguments.size is None else model.sized(arguments.size).rules)
        )
