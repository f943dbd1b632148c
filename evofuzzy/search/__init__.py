"""The ask/tell protocol, the loop that drives it, and the searches."""
