"""The power flow that the rest of the package calls. It picks the method."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from evofuzzy.arrays import Flags, Floats, Integers, Phasors
from evofuzzy.voltage.flow.admittances import Admittances, Configuration
from evofuzzy.voltage.flow.fixed_point import FixedPoint
from evofuzzy.voltage.flow.newton import Newton
from evofuzzy.voltage.flow.reference import by_pypower
from evofuzzy.voltage.networks.network import Network

#: What devices add to the injections, given the voltage magnitudes at these columns of them.
Response = Callable[[Floats, Integers], Phasors]
Kept = TypeVar("Kept")
_MOST_KEPT = 64
# For fewer steps than this, factorising the matrix does not pay.
_FEWEST_AT_ONCE = 4
_MOST_ROUNDS = 2000
# As a share of the largest response.
_SETTLED = 1e-7
# In p.u.
_LEAST_RESPONSE = 1e-10
_REACTIVE_ROUNDING = 1e-7


def _dot(a: Phasors, b: Phasors) -> Floats:
    """For each step."""
    return np.asarray((a * b.conj()).real.sum(axis=0))


class PowerFlow:
    """Injections and voltages are complex p.u., (buses, steps). A step that diverges is all NaN.

    With `q_limits`, a generator that would pass a reactive limit stays at it for that step, and lets
    its voltage go. Reference buses have no such limit.
    """

    def __init__(self, network: Network, solver: str = "fast", q_limits: bool = False) -> None:
        self.network, self._solver, self._q_limits = network, solver, q_limits
        self._held = ~np.isnan(network.held)
        self._generators = self._held & ~network.reference
        self.solves_many_at_once = (
            solver == "fast" and not self._generators.any() and not self._held.all()
        )
        self._kept: dict[tuple[Any, ...], Any] = {}

    def _keep(self, key: tuple[Any, ...], make: Callable[[], Kept]) -> Kept:
        """What was made under this key, if that was lately."""
        self._kept[key] = found = self._kept.pop(key, None) or make()
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return found

    def admittances(self, configuration: Configuration) -> Admittances:
        key = configuration.ratios.tobytes(), configuration.shunts.tobytes()
        return self._keep(key, lambda: Admittances(self.network, configuration))

    def solve(
        self, admittances: Admittances, injections: Phasors, response: Response | None = None
    ) -> Phasors:
        voltages = self._solve(admittances, injections)
        if response is None and self.network.dependence is None:
            return voltages

        def whole_response(magnitudes: Floats, steps: Integers) -> Phasors:
            extra = self._of_loads(injections[:, steps], magnitudes)
            return extra if response is None else extra + response(magnitudes, steps)

        return self._settle(admittances, injections, voltages, whole_response)

    def _of_loads(self, injections: Phasors, magnitudes: Floats) -> Phasors:
        """As in pandapower, a bus's shares of constant current and impedance apply to all of it."""
        if self.network.dependence is None:
            return np.zeros(injections.shape, complex)
        current, impedance = self.network.dependence[:, :, None]
        growth = current * (magnitudes - 1) + impedance * (magnitudes**2 - 1)
        return np.asarray(injections.real * growth.real + 1j * injections.imag * growth.imag)

    def _settle(
        self, admittances: Admittances, injections: Phasors, voltages: Phasors, response: Response
    ) -> Phasors:
        """Moves each step's extra injections a share of the way to what its voltages ask for.

        A whole move would overshoot on a steep curve. The share comes from how the last one changed
        what was lacking, and its ceiling falls whenever a move has overshot by more than that.
        """
        steps, extra = np.arange(injections.shape[1]), np.zeros(injections.shape, complex)
        lacking = response(np.nan_to_num(np.abs(voltages), nan=1.0), steps)
        enough = _SETTLED * np.abs(lacking).max(axis=0) + _LEAST_RESPONSE
        shares, ceilings = np.full(len(steps), 0.5), np.ones(len(steps))
        for rounds in range(_MOST_ROUNDS):
            # A steep curve magnifies the solver's own tolerance, so less and less is demanded.
            open_ = np.abs(lacking).max(axis=0) > enough[steps] * (1 + (rounds / 20) ** 2)
            if not open_.any():
                return voltages
            steps, before = steps[open_], lacking[:, open_]
            extra[:, steps] += shares[steps] * before
            voltages[:, steps] = solved = self._solve(
                admittances, injections[:, steps] + extra[:, steps]
            )
            lacking = response(np.abs(solved), steps) - extra[:, steps]
            change = before - lacking
            overshot = (_dot(lacking, before) < 0) & (_dot(lacking, lacking) > _dot(before, before))
            ceilings[steps] = np.minimum(ceilings[steps] * np.where(overshot, 0.6, 1.1), 1.0)
            secant = np.abs(_dot(before, change)) / (_dot(change, change) + 1e-300)
            shares[steps] = np.clip(shares[steps] * secant, 0.02 * ceilings[steps], ceilings[steps])
        voltages[:, steps] = np.nan
        return voltages

    def _solve(self, admittances: Admittances, injections: Phasors) -> Phasors:
        voltages, key = None, (admittances,)
        if self.solves_many_at_once and (
            injections.shape[1] >= _FEWEST_AT_ONCE or key in self._kept
        ):
            with suppress(RuntimeError):
                voltages = self._keep(key, lambda: FixedPoint(admittances)).solve(injections)
        if voltages is None:
            voltages = np.full(injections.shape, np.nan, complex)
        for step in np.flatnonzero(np.isnan(voltages[0])):
            solved = self._solve_one(admittances, np.ascontiguousarray(injections[:, step]))
            voltages[:, step] = np.nan if solved is None else solved
        return voltages

    def _newton(self, admittances: Admittances, held: Flags) -> Newton:
        return self._keep((held.tobytes(),), lambda: Newton(admittances, held))

    def _solve_one(self, admittances: Admittances, injections: Phasors) -> Phasors | None:
        held, voltages = self._held, None
        while True:
            if self._solver == "pypower":
                voltages = by_pypower(admittances, held, injections)
            else:
                voltages = self._newton(admittances, held).solve(admittances, injections, voltages)
            if voltages is None or not self._q_limits:
                return voltages
            given, beyond = self.reactive_outputs(
                admittances, injections[:, None], voltages[:, None]
            )
            if not (passing := held & (beyond[:, 0] != 0)).any():
                return voltages
            injections, held = injections + 1j * passing * (given - beyond)[:, 0], held & ~passing

    def reactive_outputs(
        self, admittances: Admittances, injections: Phasors, voltages: Phasors
    ) -> tuple[Floats, Floats]:
        """What each bus's generators give, and how far that is beyond their limits, with its sign."""
        matrix = self._keep(("matrix", admittances), lambda: (admittances.matrix().tocsr(),))[0]
        given = (voltages * (matrix @ voltages).conj() - injections).imag
        low, high = self.network.reactive_limits[:, :, None]
        beyond = given - np.fmin(np.fmax(given, low), high)
        return given, np.where(
            self._generators[:, None] & (abs(beyond) > _REACTIVE_ROUNDING), beyond, 0
        )

    @property
    def ignores_reactive_limits(self) -> bool:
        return bool(self._generators.any()) and not self._q_limits

    def sensitivities(
        self, admittances: Admittances, voltages: Phasors, branches: Integers, pushes: Phasors
    ) -> Floats:
        """One step's derivatives of the voltage magnitudes, (buses, controls).

        The controls are the ratio of each of `branches`, and then each column of injections.
        """
        network, columns = self.network, np.arange(len(branches))
        tapped = network.branches.tapped_end[branches]
        own_bus, other_bus = (network.branches.ends[end, branches] for end in (tapped, 1 - tapped))
        near, far, corners = voltages[own_bus], voltages[other_bus], admittances.corners
        own, forth, back = (corners[k, branches] for k in (3 * tapped, 1 + tapped, 2 - tapped))
        ratios, by_tap = (
            admittances.configuration.ratios[branches],
            np.zeros((network.size, len(branches)), complex),
        )
        by_tap[own_bus, columns] = near * np.conj(2 * own * near + forth * far) / ratios
        by_tap[other_bus, columns] = far * np.conj(back * near) / ratios
        holding = np.abs(np.abs(voltages) - network.held) < 1e-9
        newton = self._newton(admittances, holding | network.reference)
        return newton.responses(admittances, voltages, np.hstack([by_tap, pushes]))
