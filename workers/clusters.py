"""Where tasks run: this process, local Dask workers, a running scheduler, or batch jobs."""

import logging
import math
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from evofuzzy import __version__
from evofuzzy.errors import InputError
from evofuzzy.search.isolation.caller import release
from evofuzzy.search.pool import Condition, ExecutorLostError, LatePool, Pool
from workers.batch.profile import ClusterProfile
from workers.local import local_cluster
from workers.watching import Listener, UnusableClusterError

_RECOUNT_SECONDS = 2.0
_WORKERS_PER_CORE = 16
_PATIENCE_SECONDS = 6.0
# Local workers that have all been gone this long are not coming back.
_DESERTED_SECONDS = 60.0
_DASK_SETTINGS: dict[str, Any] = {
    # A task is blamed for every worker that dies while holding it, and workers may die often.
    "distributed.scheduler.allowed-failures": 20,
    # Dask would strike a worker off for good if it took a while to restart.
    "distributed.deploy.lost-worker-timeout": "1000d",
    "distributed.worker.daemon": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "4GB",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask would have every large array mapped afresh, and the page faults slow the kernels down.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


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
        if self.profile is not None:
            self.profile.require_memory()


@contextmanager
def connect(place: Place, listener: Listener, late: bool = False) -> Iterator[Pool]:
    """A pool of workers for the length of the block.

    With `late`, workers that nobody asked for start only if the work turns out to be long.
    """
    with ExitStack() as stack:
        stack.callback(release)
        if place.workers == 0:
            yield Pool()
        elif late and place == Place():
            yield LatePool(lambda: _dask_pool(place, listener, stack), _PATIENCE_SECONDS)
        else:
            yield _dask_pool(place, listener, stack)


def _dask_pool(place: Place, listener: Listener, stack: ExitStack) -> Pool:
    import dask
    import distributed

    stack.enter_context(dask.config.set(_DASK_SETTINGS))
    stack.enter_context(_quiet("distributed"))
    profile, keeper = place.profile, None
    if place.scheduler is not None:
        try:
            client = distributed.Client(place.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UnusableClusterError(
                f"No Dask scheduler answers at {place.scheduler} ({error}). "
                "Check the address, or use --workers."
            ) from None
    else:
        if profile is not None and (profile.has_worker_jobs or (profile.nodes or 1) > 1):
            from workers.batch.cluster import batch_cluster

            cluster, keeper = stack.enter_context(batch_cluster(profile, listener))
        else:
            count = profile.cores if profile else place.workers
            cluster = stack.enter_context(local_cluster(count, secure=profile is not None))
        client = distributed.Client(cluster, set_as_default=False)
    stack.callback(_close, client)
    if keeper is None:
        _refuse_other_versions(client)
    extra = " (it needs the extra `dashboard`, or `pip install bokeh`)"
    extra *= not (find_spec("bokeh") or place.scheduler)
    listener.say(f"Dask dashboard: {client.dashboard_link}{extra}")
    if keeper is not None:
        # Jobs are asked for only as there is work for them, so the work is split for all that may be.
        return Pool(client, lambda: keeper.most_workers, keeper.condition)
    census = _Census(client, math.inf if place.scheduler else _DESERTED_SECONDS)
    return Pool(client, census.count, census.condition)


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
        part.close(timeout=3)


class _Census:
    """Counts a client's workers now and then, and waits up to `patience` seconds for one."""

    def __init__(self, client: Any, patience: float) -> None:
        self._client, self._patience = client, patience
        self._count, self._counted, self._seen = 0, -math.inf, time.monotonic()
        self._answers, self._began = True, False

    def count(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            try:
                threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=2)
                self._count, self._answers = sum(threads.values()), True
            except Exception:
                self._answers = False
            self._counted = time.monotonic()
            if self._count:
                self._seen, self._began = self._counted, True
        return self._count

    def condition(self) -> Condition:
        count = self.count()
        if not self._answers:
            return Condition("unknown", "the Dask scheduler does not answer")
        if count:
            return Condition("running", f"{count} worker(s)")
        if self._counted - self._seen > self._patience:
            raise ExecutorLostError(
                f"Every worker has died, and none restarted in {self._patience:.0f} s."
            )
        return Condition("stalled" if self._began else "starting", "no worker is connected")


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
