"""The ask/tell protocol, and plans that chain searches.

A *search* is state plus two pure steps. A *plan* is a generator that yields searches, wrapped as
stages, and is sent their final states. Neither knows where tasks run or how states are stored. To
resume, the loop simply runs the plan again and answers finished stages from their checkpoints, so
code between two yields must be deterministic, and should be quick.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from evofuzzy.errors import InputError

# Numeric arrays and JSON values, nested in dicts and lists. A few large arrays store faster than
# many small ones. By convention `history` holds the best score after each step, lower being
# better, and `scores` holds the current population's.
State = dict[str, Any]
#: Under this key a state may have a list of arrays that only ever grows. Each is stored just once.
ARCHIVE = "archive"


@dataclass(frozen=True)
class Task:
    """Runs as `function(context, *arguments)`, anywhere, perhaps more than once.

    `function` is defined at the top level of a module. `cost` is a guess at the running time,
    relative to the step's other tasks, and only guides how they are batched.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    cost: float = 1.0


class Search(Protocol):
    """What every search provides. No method changes its arguments or the search itself.

    It may also have `ahead(state, skipped)`: the tasks of the steps from the next one on, but for the
    first `skipped`, as far as no result can change them. Idle workers then start on those. And it may
    have `progress(state)`, the share of its work that is done, if `steps` says little of that.
    """

    @property
    def context(self) -> Any:
        """Read-only data that every task needs. It travels to each worker once."""

    @property
    def steps(self) -> int:
        """The most ask/tell steps that the search can take."""

    def start(self) -> State:
        """The state before any work."""

    def ask(self, state: State) -> Sequence[Task]:
        """The next independent tasks; none once the search has finished."""

    def tell(self, state: State, results: Sequence[Any]) -> State:
        """The next state, given the results of `ask(state)` in order."""


@dataclass(frozen=True)
class Stage:
    """A search under a name that is unique in its plan and safe as a folder name.

    Shared stages of the same name are run once for all plans, so such a name must hold a digest of
    everything that determines the result.
    """

    name: str
    search: Search
    shared: bool = False


Result = TypeVar("Result")

# A plan yields a Stage and is sent its final State, or yields named plans, which then run side by
# side, and is sent their results under the same names. A task's exception is raised at the yield.
Plan = Generator["Stage | Mapping[str, Plan[Any]]", Any, Result]


def generator(seed: int, *address: int) -> np.random.Generator:
    """The random numbers that belong to an address, usually (generation, index)."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=address))


def seed_from(random_state: Any) -> int:
    """A whole number is the seed itself. A NumPy generator gives one; None, the global one does."""
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int((random_state or np.random).randint(2**31 - 1))
    raise InputError(f"random_state must be a whole number from 0 up, not {random_state!r}.")


@dataclass(frozen=True)
class _OneStep:
    context: Any
    tasks: Sequence[Task]
    steps: int = 1

    def start(self) -> State:
        return {"results": []}

    def ask(self, state: State) -> Sequence[Task]:
        return [] if state["results"] else self.tasks

    def tell(self, state: State, results: Sequence[Any]) -> State:
        return {"results": list(results)}


def gather(
    name: str, context: Any, tasks: Sequence[Task], *, shared: bool = False
) -> Plan[list[Any]]:
    """Run `tasks` once, as one checkpointed step. Their results must be storable, like a State."""
    state = yield Stage(name, _OneStep(context, tasks), shared)
    return list(state["results"])
