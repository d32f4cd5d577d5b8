"""Gathering what a report says from the store. Nothing here solves a model."""
