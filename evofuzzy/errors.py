"""The errors and warnings that evofuzzy raises on purpose."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class EvofuzzyError(Exception):
    """A failure with a known cause. The command prints its message, not a traceback."""


class InputError(EvofuzzyError, ValueError):
    """Something that the user gave cannot be used. The message names the cause and the cure."""


class UnusableDataError(InputError):
    """Workers have found the data of no use, so the run holds nothing that is worth keeping."""


class FruitlessError(EvofuzzyError):
    """A search ran to its end and found nothing, so its checkpoints are of no use to a retry."""


class EvofuzzyWarning(UserWarning):
    """The work goes on, but the user should know how."""


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(wrong.casefold(), by_folded, n=1, cutoff=0.7)
    if near:
        return f"Did you mean {by_folded[near[0]]!r}?"
    return f"Choose from: {', '.join(by_folded.values())}."


def warn(message: str) -> None:
    warnings.warn(message, EvofuzzyWarning, stacklevel=3)
