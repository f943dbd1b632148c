"""A controller on a grid, one time step after another."""
