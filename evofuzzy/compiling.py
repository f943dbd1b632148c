"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# No fastmath: it would let the compiler reorder sums, and a cached kernel could then differ in the
# last bit from a fresh one. Kernels that need SIMD spell it out with `evofuzzy.lanes`.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk where some folder is writable.

    The cache notices edits to the kernel's own file only. After changing a callee in another file,
    delete the `__pycache__` folders.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
