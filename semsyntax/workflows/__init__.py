"""What fits a model more than once."""
