"""What users configure: `plantrel.toml`, and the stations' maintenance plans."""
