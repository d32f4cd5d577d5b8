"""The public functions, which the command line and the dashboard also call."""
