"""Where tasks run: this process, local Dask workers, a running scheduler, or batch jobs."""

import logging
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from evofuzzy import __version__
from evofuzzy.errors import InputError
from evofuzzy.search.pool import LatePool, Pool
from workers.profile import ClusterProfile

_RECOUNT_SECONDS = 2.0
_WORKERS_PER_CORE = 16
_PATIENCE_SECONDS = 6.0
_DASK_SETTINGS = {
    # A task is blamed for every worker that dies while holding it, and workers may die often.
    "distributed.scheduler.allowed-failures": 20,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "4GB",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask would have every large array mapped afresh, and the page faults slow the kernels down.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


class UnusableClusterError(InputError):
    """The workers that were asked for cannot be used. The run itself is sound."""


@dataclass(frozen=True)
class Place:
    """At most one of the three is given. With none, there is a local worker for each core."""

    workers: int | None = None
    scheduler: str | None = None
    profile: ClusterProfile | None = None

    def __post_init__(self) -> None:
        most = _WORKERS_PER_CORE * (os.cpu_count() or 1)
        if self.workers is not None and not 0 <= self.workers <= most:
            raise InputError(f"workers must be from 0 to {most} here, not {self.workers}.")


@contextmanager
def connect(place: Place, tell: Callable[[str], None], late: bool = False) -> Iterator[Pool]:
    """A pool of workers for the length of the block. `tell` hears what the user should know.

    With `late`, workers that nobody asked for start only if the work turns out to be long.
    """
    if late and place == Place():
        with ExitStack() as stack:
            yield LatePool(lambda: stack.enter_context(connect(place, tell)), _PATIENCE_SECONDS)
        return
    if place.workers == 0:
        yield Pool()
        return
    import dask
    import distributed

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        stack.enter_context(_quiet("distributed"))
        expected = 0
        if place.scheduler is not None:
            try:
                client = distributed.Client(place.scheduler, timeout=10, set_as_default=False)
            except (OSError, ValueError) as error:
                raise UnusableClusterError(
                    f"No Dask scheduler answers at {place.scheduler} ({error}). "
                    "Check the address, or use --workers."
                ) from None
        else:
            if place.profile is not None and place.profile.max_jobs:
                from workers.jobqueue import batch_cluster

                cluster = stack.enter_context(batch_cluster(place.profile))
                expected = place.profile.max_jobs * place.profile.cores
            else:
                count = place.profile.cores if place.profile else place.workers
                cluster = _local_cluster(count, secure=place.profile is not None)
                stack.callback(_close, cluster)
            client = distributed.Client(cluster, set_as_default=False)
        stack.callback(_close, client)
        _refuse_other_versions(client)
        count_workers = _counter(client, expected)
        extra = (
            ""
            if find_spec("bokeh") or place.scheduler
            else " (it needs the extra `dashboard`, or `pip install bokeh`)"
        )
        tell(f"Dask dashboard: {client.dashboard_link}{extra}")
        if not client.nthreads():
            tell("Waiting for the first worker to join.")
        yield Pool(client, count_workers)


def _local_cluster(workers: int | None, secure: bool) -> Any:
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    with _children_ignore_interrupts():
        return LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            processes=True,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
            **({"security": True, "protocol": "tls://"} if secure else {}),
        )


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process on the terminal, but only the driver should act on it.

    A new process inherits the blocked signal, and this one gets it once it is unblocked.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs a traceback for each fault that it recovers from. We report the ones that last."""
    # Some of its modules' loggers have levels of their own.
    names = [known for known in list(logging.root.manager.loggerDict) if known.startswith(name)]
    levels = {logger: logger.level for logger in map(logging.getLogger, [name, *names])}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _close(part: Any) -> None:
    # The work is stored by now, and a scheduler that has gone cannot be taken leave of.
    with suppress(Exception):
        part.close(timeout=10)


def _counter(client: Any, expected: int) -> Callable[[], int]:
    """Counts the workers now and then. An adaptive cluster grows only if it is given more work."""
    count, counted = 0, -_RECOUNT_SECONDS

    def count_workers() -> int:
        nonlocal count, counted
        if not expected and time.monotonic() - counted > _RECOUNT_SECONDS:
            with suppress(Exception):
                count = sum(client.nthreads().values())
            counted = time.monotonic()
        return expected or count

    return count_workers


def _refuse_other_versions(client: Any) -> None:
    # Defined here so that it travels by value, and runs even where evofuzzy is missing.
    def version() -> str:
        try:
            import evofuzzy
        except ImportError:
            return "no evofuzzy"
        return f"evofuzzy {evofuzzy.__version__}"

    for worker, found in client.run(version, on_error="ignore").items():
        if found != f"evofuzzy {__version__}":
            raise UnusableClusterError(
                f"The worker at {worker} has {found}, but this is evofuzzy {__version__}. "
                "Install the same version on every worker."
            )
