"""Batch systems such as Slurm: profiles, job scripts, and workers that run as jobs."""
