"""Rotation of a loading matrix, and what it does to the table of a model with `efa()` blocks."""
