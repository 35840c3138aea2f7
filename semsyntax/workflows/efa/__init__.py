"""Exploratory factor analysis: writes the model's text, and fits it."""
