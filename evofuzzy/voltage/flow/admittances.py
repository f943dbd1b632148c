"""A network's admittance matrix, and the flows that voltages drive through it."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from evofuzzy.arrays import Flags, Floats, Integers, Phasors
from evofuzzy.compiling import kernel
from evofuzzy.voltage.networks.network import Network


class Configuration(NamedTuple):
    """Each branch's tap ratio, and each bus's shunt admittance."""

    ratios: Floats
    shunts: Phasors


class Admittances:
    """The matrix as `entries` at `rows` and `columns`, which add up where they coincide.

    `corners` is (4, branches): from-from, from-to, to-from and to-to. The shunts follow those.
    """

    def __init__(self, network: Network, configuration: Configuration) -> None:
        self.network, self.configuration = network, configuration
        branches, every = network.branches, np.arange(network.size)
        near, far = branches.ends
        self.rows = np.concatenate([near, near, far, far, every])
        self.columns = np.concatenate([near, far, near, far, every])
        self.sides = np.where(branches.tapped_end == [[0], [1]], configuration.ratios, 1.0)
        self.corners = self._corners(branches.charging)
        self.entries = np.concatenate([*self.corners, configuration.shunts])

    def _corners(self, charging: Phasors) -> Phasors:
        series, (near, far) = self.network.branches.series, self.sides
        turns, own = near * self.network.branches.turns, series + charging
        across = -series / (far * np.array([turns.conj(), turns]))
        return np.array([own[0] / abs(turns) ** 2, *across, own[1] / far**2])

    def matrix(self, entries: Phasors | None = None) -> csc_array:
        entries = self.entries if entries is None else entries
        return csc_array((entries, (self.rows, self.columns)), shape=(self.network.size,) * 2)

    def unloaded(self, held: Flags) -> Phasors:
        """The voltages if no current left the branches. They have the right ratios and angles."""
        network = self.network
        bare = self._corners(0 * network.branches.charging)
        matrix = self.matrix(np.concatenate([*bare, np.zeros(network.size)]))
        voltages = network.start / abs(network.start)
        for fixed in network.reference, held:
            voltages[fixed] *= network.held[fixed] / abs(voltages[fixed])
            if len(free := np.flatnonzero(~fixed)):
                pull = matrix[free] @ (voltages * fixed)
                voltages[free] = -splu(csc_array(matrix[free][:, free])).solve(pull)
        return voltages

    def loadings(self, voltages: Phasors) -> tuple[Floats, Floats]:
        """Each branch's share of its rating, (branches, steps), and each step's losses in MW."""
        branches = self.network.branches
        loadings, losses = _loadings(
            branches.ends,
            self.corners,
            np.ascontiguousarray(branches.ratings),
            branches.rated_by_current,
            np.ascontiguousarray(voltages),
        )
        return loadings, losses * self.network.base_mva

    def delivered(self, rows: Integers, ends: Integers, voltages: Phasors) -> Phasors:
        """The MVA that each of these branches gives to the bus at its end 0 or 1, (rows, steps)."""
        near, far = voltages[self.network.branches.ends[:, rows]]
        currents = self.corners[2 * ends, rows, None] * near
        currents += self.corners[2 * ends + 1, rows, None] * far
        return np.asarray(
            -np.where(ends[:, None], far, near) * currents.conj() * self.network.base_mva
        )


@kernel
def _loadings(
    ends: Integers, corners: Phasors, ratings: Floats, by_current: bool, voltages: Phasors
) -> tuple[Floats, Floats]:
    steps = voltages.shape[1]
    loadings, losses = np.empty((ends.shape[1], steps)), np.zeros(steps)
    for branch in range(ends.shape[1]):
        a, b, c, d = corners[:, branch]
        first, second = ratings[0, branch] ** -2, ratings[1, branch] ** -2
        for step in range(steps):
            near, far = voltages[ends[0, branch], step], voltages[ends[1, branch], step]
            out, back = a * near + b * far, c * near + d * far
            sent, returned = near * out.conjugate(), far * back.conjugate()
            losses[step] += sent.real + returned.real
            if not by_current:
                out, back = sent, returned
            loadings[branch, step] = np.sqrt(
                max(first * (out.real**2 + out.imag**2), second * (back.real**2 + back.imag**2))
            )
    return loadings, losses
