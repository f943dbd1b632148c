"""Finds readings that look wrong, each judged by what was known at the time."""
