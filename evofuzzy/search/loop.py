"""The one loop that drives every plan: it asks, farms out, tells and checkpoints."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from evofuzzy.search.pool import Pool, blaming_the_executor
from evofuzzy.search.protocol import Plan, Result, Search, Stage, State, Task
from evofuzzy.threads import one_thread

_POLL_SECONDS = 0.1
# Enough stages at once to keep every worker busy, and few enough that they finish in turn.
_STAGES_PER_WORKER = 2
# In a step shorter than this, scheduling a second batch costs more than an idle worker does.
_BRIEF_SECONDS = 0.5
# Tasks that overlap with later steps travel one by one, unless they are quicker than this.
_BRIEF_TASK_SECONDS = 0.008


@dataclass(frozen=True)
class Checkpoint:
    """A stage's state after `step` steps.

    `after` counts the steps of the stages that came before it in its plan. If one of those is
    extended, the count changes, which marks this checkpoint as outdated.
    """

    state: State
    step: int
    after: int


class Journal:
    """Where the loop keeps and reports its progress. This one does neither."""

    def load(self, key: str) -> Checkpoint | None:
        """The newest checkpoint of a stage."""
        return None

    def save(self, key: str, checkpoint: Checkpoint) -> None:
        """Keep a checkpoint."""

    def report(self, key: str, checkpoint: Checkpoint, steps: int) -> None:
        """Hear that a stage has started or moved on. It is finished when its step is `steps`."""

    def fork(self, scope: str, names: Sequence[str]) -> None:
        """Hear that the plan at `scope` waits for others, each at `scope` + its name + "/"."""

    def join(self, scope: str) -> None:
        """Hear that one of those has ended."""

    def check(self) -> None:
        """Called between tasks and while waiting. Raise to stop the loop."""


@dataclass
class _Branch:
    """A plan under way."""

    plan: Plan[Any]
    scope: str
    after: int
    finish: Callable[["_Branch", Any], None]


@dataclass
class _Step:
    """One step's tasks on their way. `error` is the first that one of them raised."""

    results: list[Any]
    futures: set[Any] = field(default_factory=set)
    error: Exception | None = None


@dataclass
class _Running:
    """A stage under way, and the plans that wait for it. `steps` has the next one first."""

    key: str
    search: Search
    after: int
    waiting: list[_Branch]
    checkpoint: Checkpoint = field(init=False)
    shared: Any = None
    steps: deque[_Step] = field(default_factory=deque)
    asked_at: float = -math.inf
    #: The seconds that a task has lately taken.
    pace: float = 0.0

    def cancel(self) -> None:
        while self.steps:
            futures = self.steps.pop().futures
            while futures:
                futures.pop().cancel()


class _Loop:
    def __init__(self, pool: Pool, journal: Journal) -> None:
        self.pool = pool
        self.journal = journal
        self.ready: deque[Callable[[], None]] = deque()
        self.unstarted: deque[_Branch] = deque()
        self.running: dict[str, _Running] = {}
        self.finished_shared: dict[str, Checkpoint] = {}
        self.arrived: queue.SimpleQueue[tuple[_Running, _Step, list[int], Any]] = (
            queue.SimpleQueue()
        )

    def run(self, plan: Plan[Result]) -> Result:
        outcome: list[Any] = []
        self.unstarted.append(_Branch(plan, "", 0, lambda _, result: outcome.append(result)))
        try:
            while not outcome:
                self.journal.check()
                self._turn()
        finally:
            for run in self.running.values():
                run.cancel()
        if isinstance(outcome[0], _Raised):
            raise outcome[0].error
        return outcome[0]

    def _turn(self) -> None:
        if self.ready:
            self.ready.popleft()()
        elif self.unstarted and self._has_room():
            self._advance(self.unstarted.popleft(), None)
        else:
            try:
                arrival = self.arrived.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                return
            self._collect(*arrival)

    def _has_room(self) -> bool:
        room = 1 if self.pool.runs_here else _STAGES_PER_WORKER * self.pool.capacity()
        return len(self.running) < room

    def _advance(self, branch: _Branch, answer: Any) -> None:
        try:
            if isinstance(answer, _Raised):
                request = branch.plan.throw(answer.error)
            else:
                request = branch.plan.send(answer)
        except StopIteration as stop:
            branch.finish(branch, stop.value)
        except Exception as error:
            branch.finish(branch, _Raised(error))
        else:
            if isinstance(request, Stage):
                self._enter(branch, request)
            else:
                self._fork(branch, request)

    def _answer(self, branch: _Branch, answer: Any) -> None:
        self.ready.append(partial(self._advance, branch, answer))

    def _fork(self, parent: _Branch, plans: Mapping[str, Plan[Any]]) -> None:
        results: dict[str, Any] = {}
        before = parent.after

        def join(name: str, child: _Branch, result: Any) -> None:
            results[name] = result
            self.journal.join(child.scope)
            parent.after += child.after - before
            if len(results) == len(plans):
                ordered = {name: results[name] for name in plans}
                errors = (value for value in ordered.values() if isinstance(value, _Raised))
                self._answer(parent, next(errors, ordered))

        if not plans:
            self._answer(parent, {})
            return
        self.journal.fork(parent.scope, list(plans))
        self.unstarted.extendleft(
            _Branch(plans[name], f"{parent.scope}{name}/", before, partial(join, name))
            for name in reversed(list(plans))
        )

    def _enter(self, branch: _Branch, stage: Stage) -> None:
        key = f"shared/{stage.name}" if stage.shared else branch.scope + stage.name
        if key in self.finished_shared:
            self._release(branch, self.finished_shared[key])
        elif key in self.running:
            self.running[key].waiting.append(branch)
        else:
            after = 0 if stage.shared else branch.after
            run = self.running[key] = _Running(key, stage.search, after, [branch])
            stored = self.journal.load(key)
            if stored is None or stored.after != after:
                stored = Checkpoint(stage.search.start(), 0, after)
            run.checkpoint = stored
            self._ask(run)

    def _release(self, branch: _Branch, checkpoint: Checkpoint) -> None:
        branch.after += checkpoint.step
        self._answer(branch, checkpoint.state)

    def _ask(self, run: _Running) -> None:
        try:
            tasks = run.search.ask(run.checkpoint.state)
        except Exception as error:
            self._fail(run, error)
            return
        steps = max(run.search.steps, run.checkpoint.step + 1) if tasks else run.checkpoint.step
        if tasks and (progress := getattr(run.search, "progress", None)):
            share = progress(run.checkpoint.state)
            steps = math.floor(run.checkpoint.step / share) + 1 if share else steps
        self.journal.report(run.key, run.checkpoint, steps)
        if tasks:
            self._start(run, tasks)
            return
        run.cancel()
        del self.running[run.key]
        if run.key.startswith("shared/"):
            self.finished_shared[run.key] = run.checkpoint
        for branch in run.waiting:
            self._release(branch, run.checkpoint)

    def _start(self, run: _Running, tasks: Sequence[Task]) -> None:
        """Send the next step unless it is under way, and any that the search knows of after it."""
        if run.shared is None:
            run.shared = self.pool.share(run.search.context)
        before, run.asked_at = run.asked_at, time.monotonic()
        taken, ahead = run.asked_at - before, getattr(run.search, "ahead", None)
        if ahead is None or self.pool.runs_here:
            # A stage of one step is spread widely, as it cannot take up workers that fall idle later.
            rivals = len(self.running) if run.search.steps > 1 else 1
            self._send(run, tasks, self.pool.split(tasks, rivals, brief=taken < _BRIEF_SECONDS))
            return
        run.pace = 0.7 * run.pace + 0.3 * min(taken * self.pool.capacity() / len(tasks), 1.0)
        for step in ahead(run.checkpoint.state, len(run.steps)):
            singly = [[index] for index in range(len(step))]
            self._send(
                run,
                step,
                self.pool.split(step, brief=True) if run.pace < _BRIEF_TASK_SECONDS else singly,
            )
        self.ready.append(partial(self._go_on, run))

    def _send(self, run: _Running, tasks: Sequence[Task], batches: list[list[int]]) -> None:
        run.steps.append(step := _Step([None] * len(tasks)))
        for batch in batches:
            self.journal.check()
            future = self.pool.submit(run.shared, [tasks[index] for index in batch])
            step.futures.add(future)
            future.add_done_callback(partial(self._arrive, run, step, batch))
            if self.pool.runs_here and isinstance(future.result(), Exception):
                return

    def _arrive(self, run: _Running, step: _Step, batch: list[int], future: Any) -> None:
        self.arrived.put((run, step, batch, future))

    def _collect(self, run: _Running, step: _Step, batch: list[int], future: Any) -> None:
        if future not in step.futures:
            return
        step.futures.remove(future)
        with blaming_the_executor():
            results = future.result()
        if isinstance(results, Exception):
            step.error = step.error or results
        else:
            for index, result in zip(batch, results):
                step.results[index] = result
        self._go_on(run)

    def _go_on(self, run: _Running) -> None:
        """If the next step has ended. A later one waits for its turn."""
        if run.steps and run.steps[0].error is not None:
            self._fail(run, run.steps[0].error)
        elif run.steps and not run.steps[0].futures:
            self._tell(run, run.steps.popleft().results)

    def _tell(self, run: _Running, results: list[Any]) -> None:
        try:
            state = run.search.tell(run.checkpoint.state, results)
        except Exception as error:
            self._fail(run, error)
            return
        run.checkpoint = Checkpoint(state, run.checkpoint.step + 1, run.after)
        self.journal.save(run.key, run.checkpoint)
        self._ask(run)

    def _fail(self, run: _Running, error: Exception) -> None:
        run.cancel()
        del self.running[run.key]
        for branch in run.waiting:
            self._answer(branch, _Raised(error))


@dataclass(frozen=True)
class _Raised:
    """An exception on its way to a plan, as opposed to one that a plan returns."""

    error: Exception


def drive(plan: Plan[Result], pool: Pool | None = None, journal: Journal | None = None) -> Result:
    """Run `plan` to its end and return its result: by default here, and without checkpoints."""
    with one_thread():
        return _Loop(pool or Pool(), journal or Journal()).run(plan)
