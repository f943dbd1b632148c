"""What a strand does: which method it starts, and which it takes up each time that one finishes."""

from typing import Any

from evofuzzy.arrays import Floats
from evofuzzy.search.problem import Problem
from evofuzzy.search.protocol import State
from evofuzzy.search.strands import cma, coordinates, differential, newton, nsga
from evofuzzy.search.strands.method import Method, Random

METHODS: dict[str, Method] = {
    "cma": cma,
    "de": differential,
    "nsga2": nsga,
    "newton": newton,
    "coordinates": coordinates,
}
#: The methods that have two batches under way.
OVERLAPPING = ("de", "nsga2")
_WIDE_STEP = 0.2
_MOST_DOUBLINGS = 8


def next_method(
    problem: Problem, strand: State, best: Floats | None, random: Random
) -> tuple[str, Any]:
    """Its name and first state. `best` is the best point of all strands so far, in the unit cube.

    A strand has its `programme`, its `size` of population, and has finished `runs` methods. The
    `leading` ones begin at the problem's starting point.
    """
    programme, runs, size, variables = (
        strand["programme"],
        strand["runs"],
        strand["size"],
        len(problem.lower),
    )
    first = None
    if problem.initial is not None and strand["leading"] and not runs:
        first = problem.in_cube(problem.initial[0])
    anywhere = random.uniform(0.1, 0.9, variables) if first is None else first
    if programme == "nsga2":
        return programme, nsga.start(variables, problem.objectives, size, first, random)
    if programme == "de":
        return programme, differential.start(
            variables, int(size * 1.5 ** min(runs, _MOST_DOUBLINGS)), first, random
        )
    if programme == "cma":
        return programme, cma.start(anywhere, _WIDE_STEP, size * 2 ** min(runs, _MOST_DOUBLINGS))
    middle = 0.5 + (anywhere - 0.5) / 5 if first is None else first
    if problem.whole.any():
        return _with_whole_numbers(problem, strand, middle if best is None else best)
    if not runs or best is None:
        return "newton", newton.start(middle)
    if problem.constrained:
        if runs % 24 == 0:
            return "cma", cma.start(best, 0.05, size)
        return "newton", newton.start(best if runs % 4 == 1 else anywhere)
    if runs == 1:
        return "coordinates", coordinates.start(best)
    if runs == 2:
        return "cma", cma.start(best, 0.01, size)
    if runs % 6:
        return "newton", newton.start(anywhere, thorough=False)
    return "cma", cma.start(anywhere, _WIDE_STEP * 0.01 ** random.random(), size)


def _with_whole_numbers(problem: Problem, strand: State, best: Floats) -> tuple[str, Any]:
    """In turn: steps on the lattice, the real variables from where those ended, and CMA-ES."""
    turns = ["lattice", *["real"] * bool(len(newton.free_variables(problem, False))), "cma"]
    turn = turns[strand["runs"] % len(turns)]
    if turn == "cma":
        return "cma", cma.start(best, 0.05, strand["size"])
    if turn == "real":
        return "newton", newton.start(strand["own"]["centre"], thorough=False)
    return "newton", newton.start(best, thorough=False, lattice=True)
