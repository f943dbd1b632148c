"""Many steps' power flows at once, where only reference buses hold their voltage.

The voltages are those without load, plus what the loads' currents drive through the network. Those
currents depend on the voltages, so this is repeated. The matrix is factorised once for all steps,
and the innermost loops run over steps, which the processor takes several at a time.
"""

import numpy as np
from scipy.sparse import csc_array, tril, triu
from scipy.sparse.linalg import splu

from evofuzzy.arrays import Floats, Integers, Phasors
from evofuzzy.compiling import bare_kernel, kernel
from evofuzzy.voltage.flow.admittances import Admittances

_STEPS_AT_ONCE = 32
_TOLERANCE = 1e-9
_MOST_ITERATIONS = 30


class FixedPoint:
    """For one configuration. Raises RuntimeError if its matrix is singular."""

    def __init__(self, admittances: Admittances) -> None:
        network, matrix = admittances.network, admittances.matrix()
        free = np.flatnonzero(~network.reference)
        factors = splu(
            csc_array(matrix[free][:, free]),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            options={"SymmetricMode": True},
        )
        held = network.held * network.start / abs(network.start)
        self._unloaded = np.where(network.reference, held, 0)
        self._unloaded[free] = -factors.solve(matrix[free] @ self._unloaded)
        # Substitution is a list of "this row loses that multiple of another", in this order.
        diagonal = factors.U.diagonal()
        lower, upper = (part.tocsc().tocoo() for part in (tril(factors.L, -1), triu(factors.U, 1)))
        self._pairs = np.hstack([[lower.row, lower.col], [upper.row[::-1], upper.col[::-1]]])
        self._multiples = np.concatenate([lower.data, (upper.data / diagonal[upper.col])[::-1]])
        self._buses = np.array([free, factors.perm_r, factors.perm_c], np.int64)
        self._scales = 1 / diagonal

    def solve(self, injections: Phasors) -> Phasors:
        """(buses, steps), with NaN at the steps that do not settle."""
        factors = self._pairs.astype(np.int64), self._multiples, self._scales
        voltages: Phasors = _iterate(
            self._buses, *factors, self._unloaded, np.ascontiguousarray(injections)
        )
        return voltages


@kernel
def _iterate(
    buses: Integers,
    pairs: Integers,
    multiples: Phasors,
    scales: Phasors,
    unloaded: Phasors,
    injections: Phasors,
) -> Phasors:
    """`buses` is (3, unknown): each one's row in the network, and in the factors before and after."""
    count, steps = buses.shape[1], injections.shape[1]
    result = np.empty(injections.shape, np.complex128)
    for bus in range(len(unloaded)):
        result[bus] = unloaded[bus]
    # Real parts, then imaginary ones.
    powers, voltages, currents = np.zeros((3, count, 2, _STEPS_AT_ONCE))
    changes = np.zeros(_STEPS_AT_ONCE)
    for first in range(0, steps, _STEPS_AT_ONCE):
        width = min(_STEPS_AT_ONCE, steps - first)
        for place in range(count):
            for step in range(_STEPS_AT_ONCE):
                power = injections[buses[0, place], first + min(step, width - 1)]
                powers[place, 0, step], powers[place, 1, step] = power.real, power.imag
                voltages[place, 0, step] = unloaded[buses[0, place]].real
                voltages[place, 1, step] = unloaded[buses[0, place]].imag
        for _ in range(_MOST_ITERATIONS):
            for place in range(count):
                _draw(powers[place], voltages[place], currents[buses[1, place]])
            for entry in range(len(multiples)):
                _subtract(currents[pairs[0, entry]], multiples[entry], currents[pairs[1, entry]])
            changes[:] = 0.0
            for place in range(count):
                row, base = buses[2, place], unloaded[buses[0, place]]
                _renew(voltages[place], base, scales[row], currents[row], changes)
            if changes.max() < _TOLERANCE**2:
                break
        for place in range(count):
            for step in range(width):
                voltage = complex(voltages[place, 0, step], voltages[place, 1, step])
                result[buses[0, place], first + step] = voltage
        for step in range(width):
            if not changes[step] < _TOLERANCE**2:
                result[:, first + step] = np.nan
    return result


@bare_kernel
def _draw(power: Floats, voltage: Floats, current: Floats) -> None:
    for step in range(power.shape[1]):
        p, q, x, y = power[0, step], power[1, step], voltage[0, step], voltage[1, step]
        inverse = 1.0 / (x * x + y * y)
        current[0, step], current[1, step] = (p * x + q * y) * inverse, (p * y - q * x) * inverse


@bare_kernel
def _subtract(target: Floats, multiple: complex, source: Floats) -> None:
    for step in range(target.shape[1]):
        x, y = source[0, step], source[1, step]
        target[0, step] -= multiple.real * x - multiple.imag * y
        target[1, step] -= multiple.real * y + multiple.imag * x


@bare_kernel
def _renew(voltage: Floats, base: complex, scale: complex, solved: Floats, changes: Floats) -> None:
    for step in range(voltage.shape[1]):
        x = base.real + scale.real * solved[0, step] - scale.imag * solved[1, step]
        y = base.imag + scale.real * solved[1, step] + scale.imag * solved[0, step]
        changes[step] += (x - voltage[0, step]) ** 2 + (y - voltage[1, step]) ** 2
        voltage[0, step], voltage[1, step] = x, y
