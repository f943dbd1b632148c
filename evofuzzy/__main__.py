"""Starts the command, as `evofuzzy` or `python -m evofuzzy`."""

import sys

from evofuzzy import layers


def main() -> int:
    return int(layers.call("command"))


if __name__ == "__main__":
    sys.exit(main())
