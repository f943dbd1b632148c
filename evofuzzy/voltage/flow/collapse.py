"""Why a power flow has no solution."""

import numpy as np

from evofuzzy.arrays import Phasors
from evofuzzy.voltage.flow.admittances import Configuration
from evofuzzy.voltage.flow.power_flow import PowerFlow
from evofuzzy.voltage.networks.network import Network

_HALVINGS = 8


def cause_of_divergence(
    network: Network, configuration: Configuration, injections: Phasors, q_limits: bool
) -> str:
    """Finds how much of one step's power the network can carry, and where it then gives way."""
    flow = PowerFlow(network, q_limits=q_limits)
    admittances = flow.admittances(configuration)

    def magnitudes(share: float, flow: PowerFlow = flow) -> np.ndarray:
        return np.asarray(np.abs(flow.solve(admittances, share * injections[:, None]))[:, 0])

    if np.isfinite(magnitudes(1.0)[0]):
        return "the inverters' curves are too steep to settle"
    if q_limits and np.isfinite(magnitudes(1.0, PowerFlow(network))[0]):
        return "the generators run out of reactive power"
    carried, beyond, voltages = 0.0, 1.0, magnitudes(0.0)
    if np.isnan(voltages[0]):
        return "it has no solution even without load, so check its impedances, ratios and shunts"
    for _ in range(_HALVINGS):
        share = (carried + beyond) / 2
        if np.isfinite((tried := magnitudes(share))[0]):
            carried, voltages = share, tried
        else:
            beyond = share
    weakest = int(voltages.argmin())
    return (
        f"the network carries only about {100 * carried:.0f} % of that step's power, and "
        f"{network.label(weakest)} is then at {voltages[weakest]:.2f} p.u."
    )
