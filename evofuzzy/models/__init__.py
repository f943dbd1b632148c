"""The learning methods, one file each, and their registry."""
