"""One step's power flow by Newton's method, and the voltages' sensitivities.

The solver keeps its matrices' pattern, and reuses one factorised Jacobian for as long as that
converges quickly, which after a small change it does.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from evofuzzy.arrays import Flags, Floats, Integers, Phasors
from evofuzzy.compiling import kernel
from evofuzzy.voltage.flow.admittances import Admittances

TOLERANCE = 1e-9
# Rounding alone leaves a mismatch of about this share of a bus's admittances.
_ROUNDING = 2e-15
_MOST_FACTORISATIONS = 12
# An old Jacobian is kept while each step cuts the mismatch to this share.
_QUICK = 0.1


@kernel
def _mismatch(
    rows: Integers,
    columns: Integers,
    admittances: Phasors,
    polar: Floats,
    wanted: Phasors,
    unknown: Integers,
    tolerances: Floats,
) -> tuple[Phasors, Floats, float]:
    """The voltages, the excess of P and Q in the order of `unknown`, and the largest excess as a
    multiple of its bus's tolerance.
    """
    buses = len(wanted)
    voltages, currents = np.empty(buses, np.complex128), np.zeros(buses, np.complex128)
    for bus in range(buses):
        voltages[bus] = polar[buses + bus] * complex(np.cos(polar[bus]), np.sin(polar[bus]))
    for entry in range(len(rows)):
        currents[rows[entry]] += admittances[entry] * voltages[columns[entry]]
    excess, worst = np.empty(len(unknown)), 0.0
    for place in range(len(unknown)):
        bus = unknown[place] % buses
        power = voltages[bus] * currents[bus].conjugate() - wanted[bus]
        excess[place] = power.real if unknown[place] < buses else power.imag
        size = abs(excess[place]) / tolerances[bus]
        if not size <= worst:
            worst = size if size < np.inf else np.inf
    return voltages, excess, worst


class Newton:
    """For one set of buses whose voltage is `held`.

    A result depends slightly, within the tolerance, on the calls before it, so equal results need
    equal sequences of calls.
    """

    def __init__(self, admittances: Admittances, held: Flags) -> None:
        network, self._held = admittances.network, held
        self._rows, self._columns, buses = admittances.rows, admittances.columns, network.size
        # The state is all angles, then all magnitudes; the equations are all P, then all Q.
        self._unknown = np.flatnonzero(np.concatenate([~network.reference, ~held]))
        self._places = np.full(2 * buses, -1)
        self._places[self._unknown] = range(len(self._unknown))
        self._lay_out_jacobian(buses)
        sizes = np.bincount(self._rows, np.abs(admittances.entries))
        self._tolerances = TOLERANCE + _ROUNDING * sizes
        self._polar: Floats | None = None
        self._factors: Any = None

    def _lay_out_jacobian(self, buses: int) -> None:
        rows, columns = np.tile(self._rows, 2), np.concatenate([self._columns, self._rows])
        rows = self._places[np.concatenate([rows, rows, rows + buses, rows + buses])]
        columns = self._places[np.concatenate([columns, columns + buses] * 2)]
        self._used = (rows >= 0) & (columns >= 0)
        size = len(self._unknown)
        cells, self._slots = np.unique((columns * size + rows)[self._used], return_inverse=True)
        starts = np.searchsorted(cells, np.arange(size + 1) * size)
        self._jacobian = csc_array(
            (np.zeros(len(cells)), cells % max(size, 1), starts), (size, size)
        )

    def _factorise(self, admittances: Admittances, voltages: Phasors) -> Any:
        near, far = voltages[self._rows], voltages[self._columns]
        flows = near * np.conj(admittances.entries * far)
        by_angle = np.concatenate([-1j * flows, 1j * flows])
        by_size = np.concatenate([flows / np.abs(far), flows / np.abs(near)])
        entries = np.concatenate([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
        self._jacobian.data[:] = np.bincount(self._slots, entries[self._used])
        return splu(self._jacobian, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})

    def solve(
        self, admittances: Admittances, injections: Phasors, guess: Phasors | None = None
    ) -> Phasors | None:
        """Each bus's complex voltage, or None if the flow diverges from every start."""
        for start in self._starts(admittances, injections, guess):
            if (voltages := self._iterate(admittances, start, injections)) is not None:
                return voltages
            self._factors = None
        return None

    def _starts(
        self, admittances: Admittances, injections: Phasors, guess: Phasors | None
    ) -> Iterator[Floats]:
        """The last solution, and then the other guesses, the closest first."""
        if self._polar is not None:
            yield self._polar
        network = admittances.network
        guesses = [network.start] + ([] if guess is None else [guess])
        with suppress(RuntimeError), np.errstate(all="ignore"):
            guesses.append(admittances.unloaded(self._held))
        starts = [
            np.concatenate([np.angle(each), np.where(self._held, network.held, np.abs(each))])
            for each in guesses
        ]
        yield from sorted(starts, key=lambda start: self._check(admittances, start, injections)[2])

    def _check(
        self, admittances: Admittances, polar: Floats, injections: Phasors
    ) -> tuple[Phasors, Floats, float]:
        matrix = self._rows, self._columns, admittances.entries
        return _mismatch(*matrix, polar, injections, self._unknown, self._tolerances)

    def _iterate(
        self, admittances: Admittances, start: Floats, injections: Phasors
    ) -> Phasors | None:
        polar, before, factorisations = start.copy(), np.inf, 0
        while True:
            voltages, excess, worst = self._check(admittances, polar, injections)
            if worst < 1 and polar[len(voltages) :].min() > 0:
                self._polar = polar
                return voltages
            if self._factors is None or not worst < _QUICK * before:
                factorisations += 1
                if factorisations > _MOST_FACTORISATIONS or not worst < 1e17:
                    return None
                try:
                    self._factors = self._factorise(admittances, voltages)
                except RuntimeError:
                    return None
            polar[self._unknown] -= self._factors.solve(excess)
            before = worst

    def responses(self, admittances: Admittances, voltages: Phasors, pushes: Phasors) -> Floats:
        """How each magnitude changes with each column of extra injections, (buses, columns)."""
        changes = np.zeros((2 * len(voltages), pushes.shape[1]))
        stacked = np.vstack([pushes.real, pushes.imag])[self._unknown]
        changes[self._unknown] = self._factorise(admittances, voltages).solve(stacked)
        return changes[len(voltages) :]
