"""Electrical networks, and the files and libraries that they come from."""
