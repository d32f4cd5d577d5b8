"""The probability distributions of up and repair times."""
