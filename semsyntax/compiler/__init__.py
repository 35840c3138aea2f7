"""From a parameter table and a sample to a numerical problem, and the choice of a backend for it."""
