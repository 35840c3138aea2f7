"""Fit measures, under lavaan's names with `_` for `.`."""
