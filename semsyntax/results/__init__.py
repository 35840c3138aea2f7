"""The Fit: tables, fit measures, summaries and pictures."""
