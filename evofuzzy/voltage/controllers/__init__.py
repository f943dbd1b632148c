"""The voltage controllers, one file each, and their registry."""
