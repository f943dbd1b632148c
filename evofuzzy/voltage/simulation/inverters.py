"""Inverters that answer their own bus's voltage, by volt-var and volt-watt curves."""

import numpy as np

from evofuzzy.arrays import Floats, Integers, Phasors
from evofuzzy.voltage.simulation.study import Powers, Study

_VOLT_WATT_WIDTH = 0.01


class Curves:
    """What the inverters of each bus do at some steps, as far as the study's devices include them."""

    def __init__(self, study: Study, powers: Powers) -> None:
        grid, plants, devices = study.grid, study.injections, study.control.devices
        self._buses = np.unique(plants.plant_buses)
        places, (low, high) = plants.plant_places[self._buses], grid.limits[:, self._buses, None]
        reactive = grid.settings.reactive * ("inverter" in devices)
        self._most = (places @ plants.capacities)[:, None] * reactive
        self._offered = (places @ powers.offered).clip(0) * ("dg" in devices)
        quarter = (high - low) / 4
        self._volt_var = grid.settings.volt_var or (low, low + quarter, high - quarter, high)
        self._volt_watt = grid.settings.volt_watt or (high - _VOLT_WATT_WIDTH, high)

    @staticmethod
    def apply_in(study: Study) -> bool:
        return bool({"inverter", "dg"} & set(study.control.devices))

    def __call__(self, magnitudes: Floats, steps: Integers) -> Phasors:
        """The change of each bus's injection, in p.u., at these columns of the powers."""
        own, (full, none, begun, absorbed) = magnitudes[self._buses], self._volt_var
        reactive = _ramp(own, none, full) - _ramp(own, begun, absorbed)
        changes = np.zeros(magnitudes.shape, complex)
        curtailed = self._offered[:, steps] * _ramp(own, *self._volt_watt)
        changes[self._buses] = 1j * self._most * reactive - curtailed
        return changes


def _ramp(voltages: Floats, zero: Floats | float, one: Floats | float) -> Floats:
    return np.clip((voltages - zero) / (one - zero + 1e-300), 0, 1)
