"""The `evofuzzy` command."""

import io
import os
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from evofuzzy import __version__
from evofuzzy.errors import EvofuzzyError, EvofuzzyWarning, InputError
from experiments.runs.stopping import Stopped

COMMANDS = (
    "demo",
    "inspect",
    "fit",
    "predict",
    "update",
    "rules",
    "backtest",
    "voltage",
    "hosting",
    "run",
    "submit",
    "resume",
    "status",
    "cancel",
    "reproduce",
)


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="evofuzzy",
        description="Learn interval type-2 fuzzy systems that forecast load and control voltage.",
        epilog="Start with `evofuzzy demo`. `evofuzzy COMMAND --help` explains a command.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"evofuzzy {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"experiments.commands.{name}")
        about = module.__doc__
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        module.configure(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 0, 1 for a failure, 2 for a user's mistake, 3 for a fleet's partial forecast,
    or 128 + a stopping signal.
    """
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = build_parser()
    arguments = parser.parse_args((sys.argv[1:] if argv is None else argv) or ["--help"])
    with warnings.catch_warnings():
        warnings.simplefilter("default", EvofuzzyWarning)
        warnings.showwarning = _show_warning
        try:
            status = arguments.execute(arguments) or 0
            sys.stdout.flush()
        except Stopped as stop:
            return _leave("Stopped.", stop, 128 + (stop.signal_number or 0))
        except KeyboardInterrupt as stop:
            return _leave("Stopped.", stop, 130)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except EvofuzzyError as error:
            return _leave(f"error: {error}", error, 2 if isinstance(error, InputError) else 1)
        except OSError as error:
            where = f": {error.filename}" if error.filename else ""
            mistakes = PermissionError, FileNotFoundError, FileExistsError, NotADirectoryError
            status = 2 if isinstance(error, (*mistakes, IsADirectoryError)) else 1
            return _leave(f"error: {error.strerror or error}{where}.", error, status)
    return int(status)


def _leave(message: str, error: BaseException, status: int) -> int:
    print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    clear_bar = "\r\033[K" if sys.stderr.isatty() else ""
    print(f"{clear_bar}warning: {message}", file=sys.stderr)
