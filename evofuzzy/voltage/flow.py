"""AC power flow by Newton's method, and the voltages' sensitivities.

The fast solver keeps its matrices' pattern, and reuses one factorised Jacobian for as long as that
converges quickly, which after a small change it does. PYPOWER's `runpf` is the reference.
"""

import warnings
from typing import Any

import numpy as np
from pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, SHIFT, T_BUS, TAP
from pypower.idx_bus import BS, BUS_TYPE, GS, PD, PV, QD, REF, VA, VM
from pypower.idx_gen import GEN_BUS, PG, QG, VG
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from evofuzzy.arrays import Floats, Integers
from evofuzzy.compiling import kernel
from evofuzzy.voltage.network import Network

Phasors = Any
_TOLERANCE = 1e-9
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
) -> tuple[Phasors, Floats, float]:
    """The voltages, the excess of P and Q in the order of `unknown`, and the largest excess."""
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
        if not abs(excess[place]) <= worst:
            worst = abs(excess[place]) if abs(excess[place]) < np.inf else np.inf
    return voltages, excess, worst


class PowerFlow:
    """`ratios` has an entry per branch row, and `injections` one per bus, in complex p.u.

    Generators hold their voltage, without reactive limits. A result depends slightly, within the
    tolerance, on the calls before it, so equal results need equal sequences of calls.
    """

    def __init__(self, network: Network, solver: str = "fast") -> None:
        self._network, self._solver = network, solver
        bus, branch, buses = network.bus, network.branch, len(network.bus)
        self._from, self._to = branch[:, F_BUS].astype(int), branch[:, T_BUS].astype(int)
        live = branch[:, BR_STATUS] > 0
        self._series = live / np.where(live, branch[:, BR_R] + 1j * branch[:, BR_X], 1)
        self._own = self._series + 0.5j * live * branch[:, BR_B]
        self._turn = np.exp(1j * np.radians(branch[:, SHIFT]))
        self._shunts = (bus[:, GS] + 1j * bus[:, BS]) / network.base_mva
        every = np.arange(buses)
        self._rows = np.concatenate([self._from, self._from, self._to, self._to, every])
        self._columns = np.concatenate([self._from, self._to, self._from, self._to, every])

        targets = held_voltages(network)
        held = ~np.isnan(targets)
        magnitudes = np.where(held, targets, bus[:, VM])
        # The state is all angles, then all magnitudes; the equations are all P, then all Q.
        self._cold = np.concatenate(
            [np.radians(bus[:, VA]), np.where(magnitudes > 0, magnitudes, 1)]
        )
        self._unknown = np.flatnonzero(np.concatenate([~(held & (bus[:, BUS_TYPE] == REF)), ~held]))
        self._places = np.full(2 * buses, -1)
        self._places[self._unknown] = range(len(self._unknown))
        self._lay_out_jacobian(buses)
        self._polar, self._factors = self._cold, None
        self._ratios = np.full(len(branch), np.nan)

    def _lay_out_jacobian(self, buses: int) -> None:
        rows, columns = np.tile(self._rows, 2), np.concatenate([self._columns, self._rows])
        rows = self._places[np.concatenate([rows, rows, rows + buses, rows + buses])]
        columns = self._places[np.concatenate([columns, columns + buses] * 2)]
        self._used = (rows >= 0) & (columns >= 0)
        size = len(self._unknown)
        cells, self._slots = np.unique((columns * size + rows)[self._used], return_inverse=True)
        starts = np.searchsorted(cells, np.arange(size + 1) * size)
        self._jacobian = csc_array((np.zeros(len(cells)), cells % size, starts), (size, size))

    def _set_ratios(self, ratios: Floats) -> None:
        if not np.array_equal(ratios, self._ratios):
            across = -self._series / ratios
            parts = self._own / ratios**2, across * self._turn, across / self._turn, self._own
            self._ratios, self._admittances = ratios.copy(), np.concatenate([*parts, self._shunts])

    def _factorise(self, voltages: Phasors) -> Any:
        near, far = voltages[self._rows], voltages[self._columns]
        flows = near * np.conj(self._admittances * far)
        by_angle = np.concatenate([-1j * flows, 1j * flows])
        by_size = np.concatenate([flows / np.abs(far), flows / np.abs(near)])
        entries = np.concatenate([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
        self._jacobian.data[:] = np.bincount(self._slots, entries[self._used])
        return splu(self._jacobian, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})

    def solve(self, ratios: Floats, injections: Phasors) -> Phasors | None:
        """Each bus's complex voltage, or None if the flow diverges."""
        if self._solver == "pypower":
            return self._reference(ratios, injections)
        self._set_ratios(ratios)
        voltages = self._newton(self._polar, injections)
        if voltages is None:
            self._factors = None
            voltages = self._newton(self._cold, injections)
        return voltages

    def _newton(self, start: Floats, injections: Phasors) -> Phasors | None:
        polar, before, factorisations = start.copy(), np.inf, 0
        entries = self._rows, self._columns, self._admittances
        while True:
            voltages, excess, worst = _mismatch(*entries, polar, injections, self._unknown)
            if worst < _TOLERANCE and polar[len(voltages) :].min() > 0:
                self._polar = polar
                return voltages
            if self._factors is None or not worst < _QUICK * before:
                factorisations += 1
                if factorisations > _MOST_FACTORISATIONS or not worst < 1e8:
                    return None
                try:
                    self._factors = self._factorise(voltages)
                except RuntimeError:
                    return None
            polar[self._unknown] -= self._factors.solve(excess)  # type: ignore[attr-defined,unused-ignore]
            before = worst

    def _reference(self, ratios: Floats, injections: Phasors) -> Phasors | None:
        from pypower.ppoption import ppoption
        from pypower.runpf import runpf

        network = self._network
        bus, gen, branch = network.bus.copy(), network.gen.copy(), network.branch.copy()
        branch[:, TAP], gen[:, [PG, QG]] = ratios, 0.0
        bus[:, PD], bus[:, QD] = -network.base_mva * np.array([injections.real, injections.imag])
        case = {
            "version": "2",
            "baseMVA": network.base_mva,
            "bus": bus,
            "gen": gen,
            "branch": branch,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=_TOLERANCE))
        return (
            result["bus"][:, VM] * np.exp(1j * np.radians(result["bus"][:, VA]))
            if converged
            else None
        )

    def losses(self, ratios: Floats, voltages: Phasors) -> float:
        """In the branches, in MW."""
        self._set_ratios(ratios)
        flows = voltages[self._rows] * np.conj(self._admittances * voltages[self._columns])
        return float(flows[: -len(voltages)].real.sum() * self._network.base_mva)

    def sensitivities(
        self,
        ratios: Floats,
        voltages: Phasors,
        branches: Integers,
        buses: Integers,
        powers: Phasors,
    ) -> Floats:
        """The voltage magnitudes' derivatives, (buses, controls).

        The controls are the ratio of each of `branches`, and then an injection of each of `powers`
        at the matching one of `buses`.
        """
        self._set_ratios(ratios)
        count, taps = len(voltages), np.arange(len(branches))
        near, far = voltages[self._from[branches]], voltages[self._to[branches]]
        own, forth, back = self._admittances[: 3 * len(ratios)].reshape(3, -1)[:, branches]
        pushes = np.zeros((count, len(branches) + len(buses)), complex)
        pushes[self._from[branches], taps] = (
            near * np.conj(2 * own * near + forth * far) / ratios[branches]
        )
        pushes[self._to[branches], taps] = far * np.conj(back * near) / ratios[branches]
        pushes[buses, len(branches) + np.arange(len(buses))] = powers
        changes = np.zeros((2 * count, pushes.shape[1]))
        stacked = np.vstack([pushes.real, pushes.imag])[self._unknown]
        changes[self._unknown] = self._factorise(voltages).solve(stacked)
        return changes[count:]


def held_voltages(network: Network) -> Floats:
    """The voltage at which a generator holds each bus; NaN where none does."""
    voltages = np.full(len(network.bus), np.nan)
    voltages[network.gen[:, GEN_BUS].astype(int)] = network.gen[:, VG]
    return np.where(np.isin(network.bus[:, BUS_TYPE], (PV, REF)), voltages, np.nan)


def case_ratios(network: Network) -> Floats:
    """MATPOWER writes 0 for a line's ratio of 1."""
    return np.where(network.branch[:, TAP] == 0, 1.0, network.branch[:, TAP])


def case_powers(network: Network) -> tuple[Phasors, Phasors]:
    """Each bus's load and generation, in complex p.u."""
    generation = np.zeros(len(network.bus), complex)
    np.add.at(
        generation,
        network.gen[:, GEN_BUS].astype(int),
        network.gen[:, PG] + 1j * network.gen[:, QG],
    )
    load = network.bus[:, PD] + 1j * network.bus[:, QD]
    return load / network.base_mva, generation / network.base_mva
