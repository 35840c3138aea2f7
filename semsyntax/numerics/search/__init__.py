"""The constrained optimizer, and the search from several starts."""
