"""Hours, counts, rates, indices and confidence intervals, computed from spells. The formulas are in `sql/`."""
