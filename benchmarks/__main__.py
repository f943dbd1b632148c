"""`python -m benchmarks [NAME ...]` prints the tables of docs/figures.md."""

import sys
from importlib import import_module

from benchmarks.timing import markdown

NAMES = (
    "contests",
    "leads",
    "accuracy",
    "intervals",
    "effort",
    "faults",
    "screen",
    "kernels",
    "commands",
    "optimisers",
    "scaling",
    "fleet",
    "cluster",
    "reading",
    "voltage",
    "year",
    "relays",
    "noise",
    "learners",
    "hindsight",
)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)!r}. Choose from: {', '.join(NAMES)}.")
    for name in names or NAMES:
        print(f"{name}\n\n{markdown(import_module(f'benchmarks.{name}').measure())}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
