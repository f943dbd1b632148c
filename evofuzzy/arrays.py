"""Array type aliases, and the check that public functions make on numeric input."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evofuzzy.errors import InputError

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Phasors = NDArray[np.complexfloating[Any, Any]]
#: Its multiples' fractions cover 0 to 1 evenly, and in step with no cycle.
GOLDEN = (5**0.5 - 1) / 2


def finite_array(values: ArrayLike, name: str, dimensions: int) -> Floats:
    """`values` as a contiguous float64 array, or an error that says what is wrong with them."""
    try:
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} must have {dimensions} dimension(s), not shape {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Drop or fill those values first.")
    return array


def spread_rows(rows: int, most: int) -> Integers:
    """Up to `most` ascending row numbers, spread evenly but in step with no daily cycle."""
    if rows <= most:
        return np.arange(rows)
    golden = np.arange(most) * GOLDEN % 1
    return np.unique(((np.arange(most) + golden) * rows / most).astype(np.intp))
