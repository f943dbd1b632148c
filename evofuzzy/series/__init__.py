"""Reading load files, time grids, calendars and generated series."""
