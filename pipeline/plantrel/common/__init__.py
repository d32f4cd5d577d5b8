"""What a record, spell, finding, setting and error are.

Import from the modules themselves: this file stays empty so that `solve` and `--help` never load polars.
"""
