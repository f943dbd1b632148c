"""Forecasts that use all that is known at the issue, at every lead: the default."""
