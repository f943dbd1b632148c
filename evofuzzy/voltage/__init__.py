"""Voltage control: networks, power flow, controllers, and the studies that compare them."""
