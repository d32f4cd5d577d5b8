"""Model files in and out: TOML to a spec, and a spec to TOML. Rates for `from_log` are passed in."""
