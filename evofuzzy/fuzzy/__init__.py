"""Fuzzy sets, systems, type reducers and their compiled kernels."""
