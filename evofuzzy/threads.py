"""Holds the numerical libraries to one thread, so that their sums come out the same everywhere."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_limit_lock = threading.Lock()
_limits: list[Any] = []
_limit_holders = 0


@lru_cache(maxsize=1)
def _controller(_modules_loaded: int) -> ThreadpoolController:
    # Scanning the process takes milliseconds, and only an import can bring another BLAS.
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread, since their sums depend on the thread count.

    The limit is process-wide, so it is lifted only when the last holder leaves.
    """
    global _limit_holders
    with _limit_lock:
        _limit_holders += 1
        controller = _controller(len(sys.modules))
        if any(library.num_threads != 1 for library in controller.lib_controllers):
            _limits.append(controller.limit(limits=1))
    try:
        yield
    finally:
        with _limit_lock:
            _limit_holders -= 1
            while _limits and not _limit_holders:
                _limits.pop().restore_original_limits()
