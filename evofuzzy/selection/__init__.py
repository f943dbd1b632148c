"""Nearest-neighbour mutual information and feature selectors."""
