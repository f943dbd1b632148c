"""Forecasts that look one fixed lag ahead, as the published methods do."""
