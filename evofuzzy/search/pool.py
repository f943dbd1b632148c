"""Hands a step's tasks to an executor in batches, or runs them in this process."""

import math
import time
import uuid
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from evofuzzy.errors import EvofuzzyError, InputError
from evofuzzy.search.batches import ORIGIN, Packed, Sealed, hold, run_batch
from evofuzzy.search.protocol import Task

_BATCHES_PER_WORKER = 2


class ExecutorLostError(EvofuzzyError):
    """The workers could not deliver a result. No task is at fault, so no plan is told."""


@contextmanager
def blaming_the_executor() -> Iterator[None]:
    try:
        yield
    except ExecutorLostError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        raise ExecutorLostError(f"The cluster failed: {cause}.") from error


class Condition(NamedTuple):
    """How the workers are: queued, starting, running, stalled or unknown; and why, for a person."""

    state: str = "running"
    detail: str = ""


@dataclass
class _Shared:
    """A stage's context, and the forms in which it has been sent."""

    context: Any
    handle: Any = None
    sent: int = 0


class Pool:
    """Runs tasks on a `concurrent.futures` executor, on a Dask client, or here if given None.

    `workers` counts the workers, and `condition` raises ExecutorLostError once none will come.
    """

    def __init__(
        self,
        executor: Any = None,
        workers: Callable[[], int] | None = None,
        condition: Callable[[], Condition] = Condition,
    ) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures executor or a Dask client: {executor!r}"
            )
        self._executor = executor
        self._is_dask = hasattr(executor, "scheduler_info")
        self._workers = workers or self._count_workers
        self.condition = condition

    @property
    def runs_here(self) -> bool:
        return self._executor is None

    def capacity(self) -> int:
        """How many tasks can run at once."""
        return max(1, self._workers())

    def _count_workers(self) -> int:
        # What a client's `get_executor` gives holds that client.
        client = getattr(self._executor, "_client", self._executor)
        if hasattr(client, "nthreads"):
            return int(sum(client.nthreads().values()))
        return int(getattr(self._executor, "_max_workers", 1))

    def share(self, context: Any) -> Any:
        """A handle on `context` for `submit`."""
        return _Shared(context)

    def split(
        self, tasks: Sequence[Task], searches: int = 1, brief: bool = False
    ) -> list[list[int]]:
        """Task indices in batches of about equal cost, the costliest first.

        The more `searches` share the workers, the fewer batches each needs to keep them busy.
        A `brief` step gets one batch a worker.
        """
        share = math.ceil((1 if brief else _BATCHES_PER_WORKER) * self.capacity() / searches)
        most = len(tasks) if self.runs_here and not brief else share
        if most == 1:
            return [list(range(len(tasks)))]
        if len(tasks) <= most:
            return [[i] for i in sorted(range(len(tasks)), key=lambda i: -tasks[i].cost)]
        batches: list[list[int]] = [[] for _ in range(most)]
        loads = [0.0] * most
        for index in sorted(range(len(tasks)), key=lambda i: -tasks[i].cost):
            lightest = loads.index(min(loads))
            batches[lightest].append(index)
            loads[lightest] += max(tasks[index].cost, 1e-9)
        return batches

    def submit(self, shared: _Shared, tasks: Sequence[Task]) -> "Future[Any]":
        """A future of the tasks' results, or of the exception that one of them raised.

        Raises InputError if the work cannot be sent to the workers.
        """
        outcome: Future[Any] = Future()
        if self.runs_here:
            outcome.set_result(run_batch(ORIGIN, Sealed(shared.context), Sealed(tasks)))
        elif isinstance(self._executor, ThreadPoolExecutor):
            with blaming_the_executor():
                return self._executor.submit(
                    run_batch, ORIGIN, Sealed(shared.context), Sealed(tasks)
                )
        else:
            packed = Packed.of(tasks)
            shared.handle = shared.handle or self._handle(Packed.of(shared.context))
            with blaming_the_executor():
                if self._is_dask:
                    self._send_to_dask(shared, packed, tasks[0].function.__name__, outcome)
                else:
                    self._send(shared, packed, outcome, whole=shared.sent < self.capacity())
        return outcome

    def _handle(self, context: Packed) -> Any:
        if not self._is_dask:
            return context
        # A task can be run again when its worker dies; scattered data would be lost.
        with blaming_the_executor(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(hold, context, key=f"data-{uuid.uuid4().hex}")

    def _send_to_dask(
        self, shared: _Shared, tasks: Packed, name: str, outcome: "Future[Any]"
    ) -> None:
        key = f"{name.strip('_')}-{uuid.uuid4().hex}"
        future = self._executor.submit(run_batch, ORIGIN, shared.handle, tasks, key=key)

        # A result that is lost with its worker is computed again. Waiting for that on the client's
        # own loop leaves the driver free to hear a signal.
        async def fetch() -> None:
            with _settling(outcome):
                outcome.set_result(await future)

        self._executor.loop.add_callback(fetch)
        _cancel_with(outcome, future)

    def _send(self, shared: _Shared, tasks: Packed, outcome: "Future[Any]", whole: bool) -> None:
        """A worker keeps the contexts that it has seen, and asks for one that it has not."""
        shared.sent += 1
        context = shared.handle if whole else shared.handle.by_name()
        future = self._executor.submit(run_batch, ORIGIN, context, tasks)

        def arrive(_: Any) -> None:
            with _settling(outcome):
                if (results := future.result()) is None:
                    self._send(shared, tasks, outcome, whole=True)
                else:
                    outcome.set_result(results)

        future.add_done_callback(arrive)
        _cancel_with(outcome, future)


@contextmanager
def _settling(outcome: "Future[Any]") -> Iterator[None]:
    """Passes a fault within the block to whoever still waits for the `outcome`."""
    try:
        yield
    except BaseException as error:
        lost = error if isinstance(error, Exception) else ExecutorLostError("The cluster closed.")
        with suppress(InvalidStateError):
            outcome.set_exception(lost)


def _cancel_with(outcome: "Future[Any]", future: Any) -> None:
    # Weakly, since Dask keeps a result for as long as its future lives.
    alive = weakref.ref(future)

    def cancel(_: Any) -> None:
        if outcome.cancelled() and (sent := alive()) is not None:
            with suppress(Exception):
                sent.cancel()

    outcome.add_done_callback(cancel)


class LatePool(Pool):
    """Runs tasks here until they have taken `patience` seconds, and only then calls for workers.

    Starting worker processes takes longer than a small fit does.
    """

    def __init__(self, start: Callable[[], Pool], patience: float) -> None:
        super().__init__()
        self._start, self._patience = start, patience

    def submit(self, shared: _Shared, tasks: Sequence[Task]) -> "Future[Any]":
        if self.runs_here and self._patience <= 0:
            with blaming_the_executor():
                started = self._start()
            super().__init__(started._executor, started._workers, started.condition)
        began = time.monotonic()
        outcome = super().submit(shared, tasks)
        self._patience -= time.monotonic() - began
        return outcome
