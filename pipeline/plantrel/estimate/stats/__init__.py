"""What the single events of a log say beyond constant rates and independent units, and how sure it is."""
