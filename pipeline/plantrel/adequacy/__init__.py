"""From estimates to station models and what they predict."""
