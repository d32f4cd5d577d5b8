"""From the text of a cell to its value: dates, durations, numbers, zones and outage types."""
