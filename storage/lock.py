"""Keeps a second driver out of a run, without letting a dead one block it.

On a local disk the operating system holds a lock, and drops it when the process dies. That does
not reach an object store, or every shared file system, so the driver also keeps a lease: a file
that names it and that it rewrites every few seconds. A lease is dead once its process is gone, or,
where that cannot be seen, once it stops changing.
"""

import errno
import json
import os
import socket
import sys
import threading
import time
import uuid
from contextlib import ExitStack, suppress
from typing import Any, BinaryIO, Self

import psutil

from evofuzzy.errors import EvofuzzyError, InputError, warn
from storage.folder import RunFolder

LEASE = "lease.json"
LOCK = ".lock"
_RENEW_SECONDS = 5.0
_EXPIRY_SECONDS = 40.0
# Long enough for a rival's write, sent at the same moment, to land and be seen.
_SETTLE_SECONDS = 0.5


def _lock(file: BinaryIO) -> bool:
    """False where the file system has no locks. Raises BlockingIOError if another process has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike flock, this lock does not pass to the processes that an objective forks.
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError from None
        return False
    return True


def _lease(folder: RunFolder) -> dict[str, Any] | None:
    lease = folder.read_json(LEASE)
    keys = {"host", "process", "started", "token", "renewed"}
    return lease if isinstance(lease, dict) and keys <= set(lease) else None


def holder(folder: RunFolder) -> dict[str, Any] | None:
    """The lease of the driver that seems to be running, with its `host` and `process`; or None."""
    lease = _lease(folder)
    if lease is None:
        return None
    if lease["host"] != socket.gethostname():
        return lease if time.time() - lease["renewed"] < _EXPIRY_SECONDS else None
    try:
        process = psutil.Process(lease["process"])
        same = abs(process.create_time() - lease["started"]) < 2
        return lease if same and process.status() != psutil.STATUS_ZOMBIE else None
    except psutil.Error:
        return None


def is_frozen(lease: dict[str, Any]) -> bool:
    """Whether a driver that still exists has stopped renewing its lease."""
    return bool(time.time() - lease["renewed"] > _EXPIRY_SECONDS)


class RunLock:
    """Held for the length of a `with` block."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self.token = uuid.uuid4().hex
        self._released = threading.Event()
        self._renewed = 0.0
        self._renewing = threading.Lock()
        self._taken = False

    def __enter__(self) -> Self:
        with ExitStack() as held:
            locked = False
            if self._folder.local is not None:
                self._folder.local.mkdir(parents=True, exist_ok=True)
                try:
                    locked = _lock(held.enter_context((self._folder.local / LOCK).open("ab")))
                except BlockingIOError:
                    raise self._busy(_lease(self._folder)) from None
            self._await_expiry()
            self._write_lease()
            if not locked:
                time.sleep(_SETTLE_SECONDS)
                if self._rival():
                    raise self._busy(self._rival())
            held.callback(self._remove_lease)
            renewer = threading.Thread(target=self._keep_renewing, daemon=True)
            renewer.start()
            held.callback(renewer.join)
            held.callback(self._released.set)
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def check(self) -> None:
        """Raise if another driver has taken over, as it may while this one is suspended."""
        if time.time() - self._renewed > _EXPIRY_SECONDS / 2:
            self._renew()
        if self._taken:
            raise EvofuzzyError(f"Another driver has taken over {self._folder}, so this one stops.")

    def _busy(self, lease: dict[str, Any] | None) -> InputError:
        who = f"process {lease['process']} on {lease['host']}" if lease else "another process"
        return InputError(
            f"{self._folder} is already being run by {who}. Follow it with `evofuzzy status`, "
            "or stop it with `evofuzzy cancel`."
        )

    def _await_expiry(self) -> None:
        lease = _lease(self._folder)
        if lease is None:
            return
        if lease["host"] == socket.gethostname():
            if holder(self._folder):
                raise self._busy(lease)
            return
        # Clocks differ between hosts, so watch for a renewal even if the lease looks old.
        left = _EXPIRY_SECONDS - (time.time() - lease["renewed"])
        patience = min(max(left, 1.5 * _RENEW_SECONDS), _EXPIRY_SECONDS)
        message = (
            f"Waiting up to {patience:.0f} s to see if the driver on {lease['host']} is alive."
        )
        warn(message)
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            time.sleep(_RENEW_SECONDS / 10)
            now = _lease(self._folder)
            if now is None:
                return
            if now != lease:
                raise self._busy(now)

    def _rival(self) -> dict[str, Any] | None:
        lease = _lease(self._folder)
        return lease if lease and lease["token"] != self.token else None

    def _write_lease(self) -> None:
        lease = {
            "host": socket.gethostname(),
            "process": os.getpid(),
            "started": psutil.Process().create_time(),
            "token": self.token,
            "renewed": time.time(),
        }
        self._folder.write(LEASE, json.dumps(lease), durable=False)
        self._renewed = time.time()

    def _renew(self) -> None:
        with self._renewing:
            self._taken = self._taken or self._rival() is not None
            if not self._taken:
                self._write_lease()

    def _keep_renewing(self) -> None:
        while not self._released.wait(_RENEW_SECONDS):
            # A fault that lasts is met again by `check`, in the thread that can report it.
            with suppress(Exception):
                self._renew()

    def _remove_lease(self) -> None:
        with suppress(OSError):
            if not self._rival():
                self._folder.remove(LEASE)
