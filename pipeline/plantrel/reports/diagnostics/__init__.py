"""The report's parts on fitted distributions, trends, dependence, multi-state units and forecasts."""
