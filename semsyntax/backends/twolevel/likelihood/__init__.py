"""The normal likelihood of rows in clusters, as a function of the moments of both levels."""
