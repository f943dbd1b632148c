"""Ending a run from outside, and clearing away what a killed driver has left on a cluster."""

import json
import os
import signal
import socket
import sys
import time
from contextlib import suppress
from typing import Any

from storage.folder import RunFolder
from storage.lock import RunLock, holder

_STOP = "stop"
_LEFTOVERS = "workers.json"
_PATIENCE_SECONDS = 12.0


def is_cancelled(folder: RunFolder, lock: RunLock) -> bool:
    """Whether the holder of this lock has been asked to stop."""
    return bool(folder.read_json(_STOP) == lock.token)


def stop_driver(folder: RunFolder, lease: dict[str, Any]) -> bool:
    """Ask the driver to stop, and say whether it has. One on this machine is killed if it does not."""
    here = lease["host"] == socket.gethostname()
    # The mark reaches other hosts, and spares a driver on Windows, where any signal kills.
    folder.write(_STOP, json.dumps(lease["token"]), durable=False)
    if here and sys.platform != "win32":
        with suppress(ProcessLookupError):
            os.kill(lease["process"], signal.SIGTERM)
    if not has_ended(folder, lease) and here:
        with suppress(ProcessLookupError):
            os.kill(lease["process"], getattr(signal, "SIGKILL", signal.SIGTERM))
    if ended := has_ended(folder, lease, 2.0):
        folder.remove(_STOP)
    return ended


def has_ended(
    folder: RunFolder, lease: dict[str, Any], patience: float = _PATIENCE_SECONDS
) -> bool:
    deadline = time.monotonic() + patience
    while (now := holder(folder)) and now["token"] == lease["token"]:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


def remember_leftovers(folder: RunFolder, leftovers: dict[str, Any] | None) -> None:
    with suppress(OSError):
        if leftovers is None:
            folder.remove(_LEFTOVERS)
        else:
            folder.write(_LEFTOVERS, json.dumps(leftovers) + "\n", durable=False)


def clear_leftovers(folder: RunFolder) -> int:
    """Cancel the worker jobs of a driver that is gone, and delete its keys. Returns how many."""
    if not isinstance(leftovers := folder.read_json(_LEFTOVERS), dict):
        return 0
    from workers.batch.cluster import clear_away

    clear_away(leftovers)
    folder.remove(_LEFTOVERS)
    return len(leftovers["jobs"])
