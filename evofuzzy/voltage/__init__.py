"""Networks, power flow, devices, controllers and trials."""
