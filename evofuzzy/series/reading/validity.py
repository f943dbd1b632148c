"""What a file's own status columns say of its rows."""

import re

import numpy as np

from evofuzzy.series.reading import names
from evofuzzy.series.reading.table import Table, distinct

_is_status = names.Vocabulary(
    "flags? qc qa valid validity", "status statu[st] qualit kwalit validat"
)
# Other words in a status column's name, such as "charger", say that it is about something else.
_is_about_readings = names.Vocabulary(
    r"data daten reading read value meter interval measurement code method of de is \d+"
)
_says_invalid = names.Vocabulary(
    r"bad error err fault faulty failed failure missing null rejected corrupt\w* unavailable "
    r"(?:not|non|no)\s(?:valid\w*|available|data|reading|read) offline",
    "invalid ungultig ongeldig ugyldig ogiltig fehlerhaft gestort fehlend",
)
_says_otherwise = names.Vocabulary(
    r"no\s(?:error|fault|failure)s? (?:not|non)\s(?:yet\s)?validated"
)
_says_estimated = names.Vocabulary("est", "estim substitut ersatz geschat interpolat")
_YES, _NO = ("1", "1.0", "true", "yes", "y"), ("0", "0.0", "false", "no", "n")


def _is_own_status(name: str, used: list[str]) -> bool:
    own = {word for each in used for word in re.findall(r"[^\W_]+", names.plain(each))}
    tests = _is_status, _is_about_readings, names.is_load, names.is_power, own.__contains__
    words = re.findall(r"[^\W_]+", names.plain(name))
    return _is_status(name) and all(any(test(word) for test in tests) for word in words)


def marked_rows(table: Table, used: list[str]) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The rows that are marked invalid, those marked as estimates, and the columns that say so."""
    (invalid, estimated), columns = np.zeros((2, len(table)), bool), []
    for name in table.columns:
        bare = names.folded(name).removeprefix("is")
        wrong = (
            _NO if bare in ("valid", "ok") else _YES if bare in ("invalid", "bad", "error") else ()
        )
        if name in used or not (wrong or _is_own_status(name, used)):
            continue
        texts, rows = distinct(table.text(name))
        if len(texts) > 1000:
            continue
        bad = [t.lower() in wrong or (_says_invalid(t) and not _says_otherwise(t)) for t in texts]
        guessed = [_says_estimated(text) for text in texts]
        if any(bad) or any(guessed):
            invalid, estimated = invalid | np.array(bad)[rows], estimated | np.array(guessed)[rows]
            columns.append(name)
    return invalid, estimated & ~invalid, columns
