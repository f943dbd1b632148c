"""Relays that see only their own measurements, and how they are tuned."""
