"""Two hard ways to drive a plan, for the contract suites."""

import pickle
from concurrent.futures import Future

from evofuzzy.search.loop import Journal, drive
from evofuzzy.search.pool import Pool
from storage.encoding import MANIFEST, decode, encode


def _travelled(value):
    buffers = []
    head = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(head, buffers=[bytes(buffer.raw()) for buffer in buffers])


class _CopyingExecutor:
    _max_workers = 3

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(_travelled(function(*_travelled(arguments))))
        return future


class Copying(Pool):
    """Tasks run in batches, and everything travels as it does to a worker and back."""

    def __init__(self):
        super().__init__(_CopyingExecutor())


class _StoppedError(BaseException):
    pass


class _Stopping(Journal):
    def __init__(self):
        self.stored = {}

    def load(self, key):
        return self.stored.get(key)

    def save(self, key, checkpoint):
        files, manifest = encode(checkpoint)
        self.stored[key] = decode({**files, MANIFEST: manifest}.__getitem__)
        raise _StoppedError


def resumed(make_plan):
    """The result of a plan that is stopped after each step, and goes on from the stored bytes."""
    journal = _Stopping()
    while True:
        try:
            return drive(make_plan(), journal=journal)
        except _StoppedError:
            continue
