"""Statistics on single events: distribution fits, confidence intervals, trends, dependence and forecasts."""
