"""`python -m benchmarks [NAME ...]` prints the tables of docs/figures.md."""

import sys
from importlib import import_module

from benchmarks.timing import Row

NAMES = (
    "accuracy",
    "kernels",
    "commands",
    "scaling",
    "reading",
    "voltage",
    "learners",
    "hindsight",
)


def markdown(rows: list[Row]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)!r}. Choose from: {', '.join(NAMES)}.")
    for name in names or NAMES:
        print(f"{name}\n\n{markdown(import_module(f'benchmarks.{name}').measure())}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
