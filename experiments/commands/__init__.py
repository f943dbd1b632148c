"""The subcommands of `evofuzzy`. Each imports its heavy parts only when it runs."""
