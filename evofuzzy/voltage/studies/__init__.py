"""Studies that put controllers side by side, and their results."""
