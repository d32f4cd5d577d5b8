"""The station model that is fitted from a log, and its check against that log."""
