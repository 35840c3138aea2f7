"""The tables and the summary of an exploratory factor analysis."""
