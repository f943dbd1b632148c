"""What a user launches: the command line, experiment files, runs and reports."""
