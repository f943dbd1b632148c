"""A batch of tasks on its way to a worker, and what the worker does with it."""

import pickle
import threading
import uuid
from collections import OrderedDict
from contextvars import ContextVar
from dataclasses import dataclass
from os import getpid
from typing import Any

import evofuzzy
from evofuzzy.errors import InputError
from evofuzzy.threads import one_thread

_KEPT_CONTEXTS = 8
_contexts: OrderedDict[str, Any] = OrderedDict()
_contexts_lock = threading.Lock()
#: Whether the task that is running has been sent here by another process.
on_a_worker: ContextVar[bool] = ContextVar("on_a_worker", default=False)


@dataclass(frozen=True)
class Origin:
    """Who sends a batch. A forked worker has its driver's `token`, but not its process id."""

    version: str
    token: str
    process: int


ORIGIN = Origin(evofuzzy.__version__, uuid.uuid4().hex, getpid())


class Sealed:
    """Hides a value from Dask, which would otherwise search it for keys and rebuild its parts."""

    def __init__(self, value: Any) -> None:
        self.value = value


class Packed:
    """A value as bytes, under a `name` by which a worker that has seen it can find it again."""

    def __init__(self, name: str, data: bytes | None) -> None:
        self.name, self.data = name, data

    @classmethod
    def of(cls, value: Any) -> "Packed":
        import cloudpickle

        try:
            return cls(uuid.uuid4().hex, cloudpickle.dumps(value))
        except Exception as error:
            raise InputError(
                f"The work cannot be sent to the workers: {str(error).rstrip('.')}. Open files, locks "
                "and connections within the objective, and not before it."
            ) from error

    def by_name(self) -> "Packed":
        return Packed(self.name, None)


def hold(context: Packed) -> Sealed:
    """The task whose result keeps a context on a Dask worker."""
    return Sealed(pickle.loads(context.data or b""))


def _opened(context: Sealed | Packed) -> Sealed | None:
    if isinstance(context, Sealed):
        return context
    with _contexts_lock:
        if context.name not in _contexts:
            if context.data is None:
                return None
            _contexts[context.name] = hold(context)
            if len(_contexts) > _KEPT_CONTEXTS:
                _contexts.popitem(last=False)
        _contexts.move_to_end(context.name)
        opened: Sealed = _contexts[context.name]
        return opened


def run_batch(
    origin: Origin, context: Sealed | Packed, tasks: Sealed | Packed
) -> list[Any] | Exception | None:
    """The tasks' results, or None if the context came by a name that is not known here.

    A task's exception is returned, so that one which is raised means a broken executor.
    """
    if origin.version != evofuzzy.__version__:
        raise InputError(
            f"a worker has evofuzzy {evofuzzy.__version__}, but the driver has {origin.version}. "
            "Install the same version on every worker"
        )
    if (opened := _opened(context)) is None:
        return None
    sent = isinstance(tasks, Packed)
    batch = (hold(tasks) if isinstance(tasks, Packed) else tasks).value
    before = on_a_worker.set(sent and (origin.token, origin.process) != (ORIGIN.token, getpid()))
    try:
        with one_thread():
            return [task.function(opened.value, *task.arguments) for task in batch]
    except Exception as error:
        return error
    finally:
        on_a_worker.reset(before)
