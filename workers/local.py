"""Dask workers as processes on this machine."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def local_cluster(workers: int | None, secure: bool) -> Iterator[Any]:
    """By default there is a worker for each core. One that dies is started again."""
    cluster = _start(workers, secure)
    try:
        yield cluster
    finally:
        # The work is stored by now, and a worker would wait for a task that may never end.
        for nanny in list(cluster.workers.values()):
            with suppress(Exception):
                _kill(nanny)
        with suppress(Exception):
            cluster.close(timeout=5)


def _kill(nanny: Any) -> None:
    import psutil
    from distributed import Status

    # Only a nanny that is running restarts its worker.
    nanny.status = Status.closing_gracefully
    psutil.Process(nanny.pid).kill()


def _start(workers: int | None, secure: bool) -> Any:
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
