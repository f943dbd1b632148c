"""Many series at once: a model for each, their daily forecasts, and their totals."""
