"""What every package shares: errors, periods, names, formatting, the SQL loader and type aliases.

Import from the modules themselves: this file stays empty so that `solve` and `--help` never load polars.
"""
