"""Everything that turns load, calendars and weather into the inputs of a model."""
