"""AC power flow, for one step or for many at once."""
