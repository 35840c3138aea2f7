"""Data drawn from a model, and studies of how well an estimator recovers it."""

from semsyntax.workflows.simulation.draw import simulate
from semsyntax.workflows.simulation.study import MonteCarlo, monte_carlo

__all__ = ["MonteCarlo", "monte_carlo", "simulate"]
