"""The normal likelihood of complete and incomplete data, and its saturated model."""
