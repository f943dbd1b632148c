"""One step's power flow by PYPOWER, to check ours against."""

import warnings

import numpy as np
from pypower import idx_brch as line
from pypower.idx_bus import BS, BUS_I, BUS_TYPE, GS, PD, PQ, PV, QD, VA, VM
from pypower.idx_gen import GEN_BUS, GEN_STATUS, QMAX, QMIN, VG

from evofuzzy.arrays import Flags, Phasors
from evofuzzy.errors import InputError
from evofuzzy.voltage.flow.admittances import Admittances
from evofuzzy.voltage.flow.newton import TOLERANCE


def by_pypower(admittances: Admittances, held: Flags, injections: Phasors) -> Phasors | None:
    from pypower.ppoption import ppoption
    from pypower.runpf import runpf

    network, branches = admittances.network, admittances.network.branches
    if not np.array_equal(*branches.series):
        raise InputError("PYPOWER has no branches that differ by direction. Use --solver fast.")
    live, (near, far) = branches.series[0] != 0, admittances.sides
    impedances, turns = (
        far[live] ** 2 / branches.series[0, live],
        (near * branches.turns / far)[live],
    )
    branch = np.zeros((live.sum(), 13))
    branch[:, [line.F_BUS, line.T_BUS]], branch[:, line.BR_STATUS] = branches.ends[:, live].T, 1
    branch[:, line.BR_R], branch[:, line.BR_X] = impedances.real, impedances.imag
    branch[:, line.TAP], branch[:, line.SHIFT] = abs(turns), np.angle(turns, deg=True)

    shunts, start = admittances.configuration.shunts.copy(), admittances.unloaded(held)
    np.add.at(
        shunts, branches.ends, branches.charging / abs(np.array([near * branches.turns, far])) ** 2
    )
    bus = np.ones((network.size, 13))
    bus[:, BUS_I], bus[:, BUS_TYPE] = (
        range(network.size),
        np.where(held, PV + network.reference, PQ),
    )
    bus[:, PD], bus[:, QD] = -injections.real, -injections.imag
    bus[:, GS], bus[:, BS] = shunts.real, shunts.imag
    bus[:, VM], bus[:, VA] = abs(start), np.angle(start, deg=True)
    gen = np.zeros((held.sum(), 21))
    gen[:, GEN_BUS], gen[:, VG] = np.flatnonzero(held), network.held[held]
    gen[:, [GEN_STATUS, QMIN, QMAX]] = 1, -1, 1

    case = {"version": "2", "baseMVA": 1.0, "bus": bus, "gen": gen, "branch": branch}
    tolerance = TOLERANCE + 1e-14 * abs(admittances.entries).max()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=tolerance))
    return (
        result["bus"][:, VM] * np.exp(1j * np.radians(result["bus"][:, VA])) if converged else None
    )
