"""Features, forecasters, intervals, backtests and metrics."""
