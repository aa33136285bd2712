"""Compares two builds of msdecode. scripts/compare starts it."""
