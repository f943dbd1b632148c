"""Hands a step's tasks to an executor in batches, or runs them in this process."""

import math
import sys
import threading
import time
import uuid
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

import evofuzzy
from evofuzzy.errors import InputError
from evofuzzy.search.protocol import Task

_BATCHES_PER_WORKER = 2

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


class _Sealed:
    """Hides a value from Dask, which would otherwise search it for keys and rebuild its parts."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _hold(sealed: _Sealed) -> _Sealed:
    return sealed


def _run_batch(version: str, context: _Sealed, tasks: _Sealed) -> list[Any] | Exception:
    if version != evofuzzy.__version__:
        raise InputError(
            f"a worker has evofuzzy {evofuzzy.__version__}, but the driver has {version}. "
            "Install the same version on every worker"
        )
    # A task's exception is returned, so that one raised by the future means a broken executor.
    try:
        with one_thread():
            return [task.function(context.value, *task.arguments) for task in tasks.value]
    except Exception as error:
        return error


class Pool:
    """Runs tasks on a `concurrent.futures` executor, on a Dask client, or here if given None."""

    def __init__(self, executor: Any = None, workers: Callable[[], int] | None = None) -> None:
        self._use(executor, workers)

    def _use(self, executor: Any, workers: Callable[[], int] | None) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures executor or a Dask client: {executor!r}"
            )
        self._executor = executor
        self._is_dask = hasattr(executor, "scheduler_info")
        self._workers = workers or self._count_workers

    @property
    def runs_here(self) -> bool:
        return self._executor is None

    def capacity(self) -> int:
        """How many tasks can run at once."""
        return max(1, self._workers())

    def _count_workers(self) -> int:
        if self._is_dask:
            return int(sum(self._executor.nthreads().values()))
        return int(getattr(self._executor, "_max_workers", 1))

    def share(self, context: Any) -> Any:
        """A handle on `context` for `submit`."""
        if not self._is_dask:
            return _Sealed(context)
        # A task can be run again when its worker dies; scattered data would be lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(_hold, _Sealed(context), key=f"data-{uuid.uuid4().hex}")

    def split(
        self, tasks: Sequence[Task], searches: int = 1, brief: bool = False
    ) -> list[list[int]]:
        """Task indices in batches of about equal cost, the costliest first.

        The more `searches` share the workers, the fewer batches each needs to keep them busy.
        A `brief` step gets one batch a worker.
        """
        share = math.ceil((1 if brief else _BATCHES_PER_WORKER) * self.capacity() / searches)
        most = len(tasks) if self.runs_here else share
        if len(tasks) <= most:
            return [[i] for i in sorted(range(len(tasks)), key=lambda i: -tasks[i].cost)]
        batches: list[list[int]] = [[] for _ in range(most)]
        loads = [0.0] * most
        for index in sorted(range(len(tasks)), key=lambda i: -tasks[i].cost):
            lightest = loads.index(min(loads))
            batches[lightest].append(index)
            loads[lightest] += max(tasks[index].cost, 1e-9)
        return batches

    def submit(self, shared: Any, tasks: Sequence[Task]) -> Any:
        """A future of the tasks' results, or of the exception that one of them raised."""
        if self.runs_here:
            future: Future[Any] = Future()
            future.set_result(_run_batch(evofuzzy.__version__, shared, _Sealed(tasks)))
            return future
        name = f"{tasks[0].function.__name__.strip('_')}-{uuid.uuid4().hex}"
        options = {"key": name} if self._is_dask else {}
        return self._executor.submit(
            _run_batch, evofuzzy.__version__, shared, _Sealed(tasks), **options
        )


class LatePool(Pool):
    """Runs tasks here until they have taken `patience` seconds, and only then calls for workers.

    Starting worker processes takes longer than a small fit does.
    """

    def __init__(self, start: Callable[[], Pool], patience: float) -> None:
        super().__init__()
        self._start, self._patience = start, patience
        self._handles: weakref.WeakKeyDictionary[_Sealed, Any] = weakref.WeakKeyDictionary()

    def submit(self, shared: Any, tasks: Sequence[Task]) -> Any:
        if self.runs_here and self._patience <= 0:
            started = self._start()
            self._use(started._executor, started._workers)
        if self._is_dask and isinstance(shared, _Sealed):
            if shared not in self._handles:
                self._handles[shared] = self.share(shared.value)
            shared = self._handles[shared]
        began = time.monotonic()
        future = super().submit(shared, tasks)
        self._patience -= time.monotonic() - began
        return future
