"""Calls a function in a process of its own, so that it may crash, hang or start processes."""
