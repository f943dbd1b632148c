"""The experiment file: its TOML, its settings and sweeps, and the input files that it names."""
