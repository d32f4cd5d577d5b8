"""The tables that pass between the packages, their pandera checks, and their export as JSON Schema."""
