"""A run: its record in a folder, its driver, and how it is started, stopped and queued."""
