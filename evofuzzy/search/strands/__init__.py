"""Searches whose work runs in strands: CMA-ES, differential evolution, NSGA-II, and their blend."""
