"""Changes to the text that identify a model."""
