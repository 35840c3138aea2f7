"""Data drawn from a model, and studies of how well an estimator recovers it."""
