"""Run folders and zarr checkpoints."""
