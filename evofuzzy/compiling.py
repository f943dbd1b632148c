"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

# No fastmath: it would let the compiler reorder sums, and a cached kernel could then differ in the
# last bit from a fresh one. Kernels that need SIMD spell it out with `evofuzzy.lanes`.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and cache on disk where some folder is writable.

    The cache notices edits to the kernel's own file only. After changing a callee in another file,
    delete the `__pycache__` folders.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS, **options)(function)
    _save_in_turn(getattr(compiled, "_cache", None))
    return compiled


def bare_kernel(function: Callable[..., Any]) -> Any:
    """One that makes no array. It then need not count references to those that it is given, which
    costs more than a short body does.
    """
    return kernel(function, _nrt=False, forceinline=True)


def _save_in_turn(cache: Any) -> None:
    """Numba takes no lock, so workers that compile at once could mix up their cache files."""
    if not (hasattr(cache, "save_overload") and hasattr(cache, "cache_path")):
        return
    save = cache.save_overload

    def save_locked(*arguments: Any) -> None:
        from filelock import FileLock

        # A full or read-only disk only means compiling again next time.
        lock = FileLock(Path(cache.cache_path, "kernels.lock"), timeout=30)
        with suppress(OSError, NotImplementedError), lock:
            save(*arguments)

    cache.save_overload = save_locked
