"""Named terms, and rules over them: read from words, or learnt by Wang and Mendel's method.

A rule is a list of term numbers, one for each input and then the output's, with ANY for an input
that it does not mention.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from evofuzzy.arrays import Floats, Integers
from evofuzzy.errors import InputError, suggest
from evofuzzy.fuzzy.sets import GaussianSet

ANY = -1
Terms = Mapping[str, GaussianSet]

_LABELS = {
    2: ("low", "high"),
    3: ("low", "moderate", "high"),
    5: ("very low", "low", "moderate", "high", "very high"),
}
_RULE = re.compile(r"(?:if )?(.+?),? then (?:.+ is )?(.+?)\.?", re.IGNORECASE)


def even_terms(values: Floats, count: int, width: float) -> dict[str, GaussianSet]:
    """Terms spread evenly over `values`. The upper width is `width` spacings, the lower half that."""
    spacing = float(np.ptp(values)) / (count - 1) or 1.0
    labels = _LABELS.get(count) or [f"level {n}" for n in range(1, count + 1)]
    upper = max(width * spacing, 1e-20)
    return {
        label: GaussianSet(float(values.min()) + index * spacing, upper, upper / 2)
        for index, label in enumerate(labels)
    }


def place_of(word: str, choices: Sequence[str], what: str) -> int:
    """Where `word` is among `choices`, whatever its case. `what` says what they are."""
    folded = [choice.casefold() for choice in choices]
    if word.casefold() not in folded:
        raise InputError(f"{word!r} is not {what}. {suggest(word, choices)}")
    return folded.index(word.casefold())


def parse_rule(text: str, names: Sequence[str], terms: Sequence[Terms]) -> list[int]:
    """From "if INPUT is TERM and ... then TERM". `terms` has each input's, then the output's."""
    match = _RULE.fullmatch(" ".join(text.split()))
    clauses = re.findall(r"(?i)(.+?) is (.+?)(?: and |$)", match[1]) if match else []
    if not match or " and ".join(map(" is ".join, clauses)).casefold() != match[1].casefold():
        raise InputError(
            f"The rule {text!r} must look like: if INPUT is TERM and INPUT is TERM then TERM."
        )
    rule = [ANY] * len(names)
    for name, label in clauses:
        column = place_of(name, names, "an input")
        if rule[column] != ANY:
            raise InputError(f"The rule {text!r} names {name} twice. Write two rules.")
        rule[column] = place_of(label, list(terms[column]), f"a term of {name}")
    return [*rule, place_of(match[2], list(terms[-1]), "a term of the output")]


def wang_mendel(X: Floats, y: Floats, terms: Sequence[Terms]) -> list[list[int]]:
    """A rule for each combination of terms that fits some example best, the commonest first.

    Its consequent is the term that best fits the mean of those examples' targets, each weighted by
    its firing. Letting the single strongest example decide would copy that example's noise.
    """
    columns = [_best_terms(values, own) for values, own in zip(X.T, terms)]
    firings = np.exp(np.maximum(sum(exponents for _, exponents in columns), -600.0))
    cells, cell_of, counts = np.unique(
        np.column_stack([best for best, _ in columns]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    means = np.bincount(cell_of.ravel(), firings * y) / np.bincount(cell_of.ravel(), firings)
    rules = np.column_stack([cells, _best_terms(means, terms[-1])[0]])
    return list(rules[np.argsort(-counts, kind="stable")].tolist())


def _best_terms(values: Floats, terms: Terms) -> tuple[Integers, Floats]:
    """The term in which each value has the highest upper membership, and that one's logarithm."""
    exponents = np.array(
        [-0.5 * ((values - s.centre) / s.upper_width) ** 2 for s in terms.values()]
    )
    return exponents.argmax(axis=0), exponents.max(axis=0)
